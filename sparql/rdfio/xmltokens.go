package rdfio

import (
	"bytes"
	"encoding/xml"
	"regexp"
	"strconv"
	"strings"

	"github.com/sparqlgate/sparqlgate/internal/lang/syntax"
)

// The limits on entities. All that they add to a document is at most syntax.MaxToken and maxGrowth times its size.
const maxEntityBytes, maxEntities, maxGrowth = 64 << 10, 10_000, 100

var (
	nameStop      = syntax.SetOf(syntax.Spaces + `<>/="'&;`)
	textStop      = syntax.SetOf("<&\r")
	attributeStop = syntax.SetOf("<&\r\n\t\"'")
	markupStop    = syntax.SetOf(">")
	doctypeStop   = syntax.SetOf(`"'[]<>`)

	entityDeclaration = regexp.MustCompile(`<!ENTITY\s+([^\s%]\S*)\s+(?:"([^"]*)"|'([^']*)'|(SYSTEM|PUBLIC))`)
	entityReference   = regexp.MustCompile(`&[^;&]*;`)
)

// xmlTokens scans XML, and expands the entities that it declares itself. encoding/xml is slower than loading may be, and
// cannot bound that expansion. At a fault it calls syntax.Abort.
type xmlTokens struct {
	in       *syntax.Window
	entities map[string]string
	// added counts the bytes that entities, namespaces and bases have added.
	added int
	text  []byte
	// last is the name of the last start tag, and closing says that it ended in "/>".
	last    xml.Name
	closing bool
}

func (x *xmlTokens) failf(format string, args ...any) { x.in.Failf(0, format, args...) }

func (x *xmlTokens) count(bytes int) {
	if x.added += bytes; x.added > syntax.MaxToken+maxGrowth*x.in.Offset() {
		x.failf("entities and namespaces make the document more than %d times as large", maxGrowth)
	}
}

// scan returns the next token, whose bytes last until the one after it, or nil at the end.
func (x *xmlTokens) scan() xml.Token {
	switch in := x.in; {
	case x.closing:
		x.closing = false
		return xml.EndElement{Name: x.last}
	case in.Next() == syntax.End:
		in.CheckSource()
		return nil
	case in.Next() != '<':
		return xml.CharData(x.characters(textStop, '<'))
	case in.Accept("</"):
		end := xml.EndElement{Name: x.name()}
		x.expect('>')
		return end
	case in.At(1) != '!' && in.At(1) != '?':
		return x.startTag()
	case in.Accept("<!--"):
		return xml.Comment(x.until("-->"))
	case in.Accept("<![CDATA["):
		return xml.CharData(x.until("]]>"))
	case in.Accept("<?"):
		return xml.ProcInst{Inst: x.until("?>")}
	case !in.Accept("<!DOCTYPE"):
		in.Unexpected("an XML tag")
	}
	x.declareEntities(x.doctype())
	return xml.Directive{}
}

func (x *xmlTokens) expect(c int) {
	if x.in.SkipSpace() != c {
		x.in.Unexpected(strconv.Quote(string(rune(c))))
	}
	x.in.Skip(1)
}

func (x *xmlTokens) name() xml.Name {
	name := x.in.Intern(x.in.Take(x.in.Until(0, nameStop)))
	prefix, local, qualified := strings.Cut(name, ":")
	if !qualified {
		prefix, local = "", name
	}
	if local == "" {
		x.in.Unexpected("an XML name")
	}
	return xml.Name{Space: prefix, Local: local}
}

func (x *xmlTokens) startTag() (start xml.StartElement) {
	x.in.Skip(len("<"))
	for start.Name = x.name(); x.in.SkipSpace() != '>' && x.in.Next() != '/'; x.in.Skip(1) {
		name := x.name()
		x.expect('=')
		quote := x.in.SkipSpace()
		if quote != '"' && quote != '\'' || len(start.Attr) == syntax.MaxColumns {
			x.in.Unexpected("a value in quotes")
		}
		x.in.Skip(1)
		start.Attr = append(start.Attr, xml.Attr{Name: name, Value: string(x.characters(attributeStop, quote))})
		if x.in.Next() != quote {
			x.in.Unexpected("a closing quote")
		}
	}
	x.last, x.closing = start.Name, x.in.Accept("/")
	x.expect('>')
	return start
}

// characters reads up to a closer or a tag. In an attribute, any white space becomes a blank.
func (x *xmlTokens) characters(stop *syntax.Set, closer int) []byte {
	for x.text = x.text[:0]; ; {
		x.text = append(x.text, x.in.Take(x.in.Until(0, stop))...)
		switch c := x.in.Next(); {
		case len(x.text) > syntax.MaxToken:
			x.failf("this text is longer than the limit of %d MiB", syntax.MaxToken>>20)
		case c == closer || c == '<' || c == syntax.End:
			return x.text
		case c == '&':
			end := x.in.Until(1, nameStop)
			if x.in.At(end) != ';' {
				x.in.Expected(end, `";" to end the entity, or else "&amp;" for the "&"`)
			}
			x.text = append(x.text, x.entity(string(x.in.Bytes(1, end)))...)
			x.in.Skip(end + 1)
		case x.in.Has(0, "\r\n"):
			x.in.Skip(1)
		default:
			if x.in.Skip(1); closer == '<' {
				c = '\n'
			} else if c < ' ' {
				c = ' '
			}
			x.text = append(x.text, byte(c))
		}
	}
}

// entity returns what a reference stands for.
func (x *xmlTokens) entity(name string) string {
	text, known := x.entities[name]
	if char, predefined := syntax.XMLCharacter(name); predefined {
		text, known = string(char), true
	}
	if x.count(len(text)); !known {
		x.failf("the entity %.60q is not declared before this", name)
	}
	return text
}

// until returns what comes before a closer, which ends in ">", and moves past that.
func (x *xmlTokens) until(closer string) []byte {
	for end := 0; ; {
		if end = x.in.Until(end, markupStop) + 1; x.in.At(end-1) == syntax.End {
			x.in.Expected(end-1, strconv.Quote(closer))
		} else if bytes.HasSuffix(x.in.Bytes(0, end), []byte(closer)) {
			return x.in.Take(end)[:end-len(closer)]
		}
	}
}

// doctype returns the rest of one, without its comments.
func (x *xmlTokens) doctype() string {
	var text strings.Builder
	for quote, inSubset := 0, false; text.Len() <= syntax.MaxToken; {
		text.Write(x.in.Take(x.in.Until(0, doctypeStop)))
		c := x.in.Next()
		switch {
		case c == syntax.End:
			x.in.Unexpected(`">"`)
		case quote == 0 && x.in.Accept("<!--"):
			x.until("-->")
			continue
		case c == quote:
			quote = 0
		case quote != 0:
		case c == '"' || c == '\'':
			quote = c
		case c == '[' || c == ']':
			inSubset = c == '['
		case c == '>' && !inSubset:
			x.in.Skip(1)
			return text.String()
		}
		text.Write(x.in.Take(1))
	}
	x.failf("the DOCTYPE is longer than the limit of %d MiB", syntax.MaxToken>>20)
	return ""
}

// declareEntities reads those of a DOCTYPE. Each may use the ones before it.
func (x *xmlTokens) declareEntities(doctype string) {
	for _, found := range entityDeclaration.FindAllStringSubmatch(doctype, maxEntities+1) {
		name, size := found[1], 0
		if found[4] != "" {
			x.failf("the entity %.60q is in another document, which is never fetched", name)
		}
		value := entityReference.ReplaceAllStringFunc(found[2]+found[3], func(reference string) string {
			text := x.entity(strings.Trim(reference, "&;"))
			if size += len(text); size > maxEntityBytes {
				x.failf("the entity %.60q is longer than the limit of %d KiB", name, maxEntityBytes>>10)
			}
			return text
		})
		if len(x.entities) >= maxEntities {
			x.failf("a document may declare %d entities", maxEntities)
		} else if _, earlier := x.entities[name]; !earlier {
			x.entities[name] = value
		}
	}
}
