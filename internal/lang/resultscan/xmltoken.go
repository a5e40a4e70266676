package resultscan

import (
	"bytes"
	"errors"
	"strconv"
	"unicode/utf8"

	"github.com/sparqlgate/sparqlgate/internal/lang/syntax"
)

var (
	errMisplacedText = errors.New("text stands where only elements can")

	xmlNameStop    = syntax.SetOf(syntax.Spaces + `<>/="'`)
	xmlTextStop    = syntax.SetOf("<&")
	xmlQuotStop    = syntax.SetOf(`<&"`)
	xmlAposStop    = syntax.SetOf(`<&'`)
	xmlDoctypeStop = syntax.SetOf(`"'[]>`)
	notInEntity    = syntax.AllBut(syntax.Letters + syntax.Digits + "#")
)

// xmlScanner scans the XML that answers are written in. Unlike encoding/xml it keeps a CR and admits
// control characters, because Virtuoso and Oxigraph write both as data. It expands no declared entity.
type xmlScanner struct {
	*Scanner
	// names holds the qualified names of the open elements end to end, and starts says where each starts.
	names  []byte
	starts []int

	// Of the last start tag: its local name, whether it ended in "/>", and the attributes that matter.
	local, name               []byte
	empty                     bool
	datatype, lang, direction string
	// place has the start of the last tag, and the place of its attribute "name".
	place Cell
	text  []byte
}

// textMode says what becomes of the text between tags.
type textMode uint8

const (
	noText textMode = iota // Only white space may stand there.
	skipText
	keepText
)

func (m textMode) wanted() string {
	if m == keepText {
		return "text or an end tag"
	}
	return "an XML tag"
}

// child moves into the next child of the open element, or past that element's end.
func (s *xmlScanner) child(mode textMode) bool {
	if s.empty {
		s.pop()
		return false
	}
	for in := s.in; ; {
		switch mode {
		case noText:
			in.SkipSpace()
		case skipText:
			in.SkipToByte('<')
		case keepText:
			s.characters(xmlTextStop)
		}
		if in.Next() != '<' {
			in.Reject(errMisplacedText)
			in.Unexpected(mode.wanted())
		}
		s.place.Start = in.Offset()
		switch c := in.At(1); {
		case c == '/' && len(s.starts) > 0:
			s.endTag()
			return false
		case c == '?' || c == '!':
			s.declaration(mode)
		default:
			if mode == keepText {
				s.refuseNext(mode.wanted())
			}
			s.startTag()
			return true
		}
	}
}

// skip moves past the end of the open element.
func (s *xmlScanner) skip(mode textMode) {
	for s.child(mode) {
		s.skip(skipText)
	}
}

// content returns the text of the open element, and moves past its end.
func (s *xmlScanner) content() string {
	s.text = s.text[:0]
	s.skip(keepText)
	return string(s.text)
}

// endDocument scans what follows the root.
func (s *xmlScanner) endDocument() {
	for more := true; more; {
		more = s.in.SkipSpace() == '<' && s.comment()
	}
	s.end()
}

// comment moves past a comment or a processing instruction, if one comes next.
func (s *xmlScanner) comment() bool {
	return s.section("<!--", "-->", false) || s.section("<?", "?>", false)
}

// declaration moves past markup that is no tag.
func (s *xmlScanner) declaration(mode textMode) {
	switch in := s.in; {
	case s.comment():
	case in.Has(0, "<![CDATA[") && len(s.starts) > 0:
		if mode == noText {
			s.refuseNext(mode.wanted())
		}
		s.section("<![CDATA[", "]]>", mode == keepText)
	case in.At(2) >= 'A' && in.At(2) != '[' && len(s.starts) == 0:
		s.refuse("an answer cannot have a DOCTYPE; this may be a web page: %s", syntax.Quote(in.Ahead()))
		s.skipDoctype()
	default:
		in.Unexpected(mode.wanted())
	}
}

// section moves past a stretch between two markers, if one comes next. It may add the inside to text.
func (s *xmlScanner) section(opener, closer string, keep bool) bool {
	if !s.in.Accept(opener) {
		return false
	}
	for !s.in.Accept(closer) {
		switch {
		case s.in.Next() == syntax.End:
			s.in.Expected(0, strconv.Quote(closer))
		case keep:
			s.addText(1)
		default:
			s.in.Skip(1)
		}
	}
	return true
}

// skipDoctype also moves past the internal subset, in square brackets, where RDF/XML declares entities.
func (s *xmlScanner) skipDoctype() {
	for inSubset := false; ; {
		c := s.in.SkipTo(xmlDoctypeStop)
		if c == syntax.End {
			s.in.Expected(0, `">"`)
		}
		switch s.in.Skip(1); {
		case c == '"' || c == '\'':
			s.skipValue(c)
		case c != '>':
			inSubset = c == '['
		case !inSubset:
			return
		}
	}
}

// skipValue moves past a closing quote.
func (s *xmlScanner) skipValue(quote int) {
	if !s.in.SkipToByte(byte(quote)) {
		s.in.Unexpected("a closing quote")
	}
	s.in.Skip(1)
}

// tagName returns the name at an offset, and its end. A long name is clipped, which bounds the stack of names.
func (s *xmlScanner) tagName(from int) (name []byte, end int) {
	end = s.in.Until(from, xmlNameStop)
	return s.in.Bytes(from, min(end, from+syntax.MaxName)), end
}

func (s *xmlScanner) openName() []byte { return s.names[s.starts[len(s.starts)-1]:] }

func (s *xmlScanner) pop() {
	last := len(s.starts) - 1
	s.names, s.starts, s.empty = s.names[:s.starts[last]], s.starts[:last], false
}

func (s *xmlScanner) startTag() {
	in := s.in
	if len(s.starts) == syntax.MaxDepth {
		in.Reject(errTooDeep)
		in.Failf(0, "elements nest deeper than the limit of %d", syntax.MaxDepth)
	}
	name, end := s.tagName(len("<"))
	s.starts, s.names = append(s.starts, len(s.names)), append(s.names, name...)
	if s.local = s.openName()[bytes.IndexByte(name, ':')+1:]; len(name) == 0 || len(s.local) == 0 && !in.Checking {
		in.Expected(end, "the name of an element")
	}
	in.Skip(end)
	s.name, s.datatype, s.lang, s.direction = s.name[:0], "", "", ""
	for {
		switch c := in.SkipSpace(); {
		case c == '>':
			in.Skip(1)
			return
		case c == '/' && in.Accept("/>"):
			s.empty = true
			return
		case c == '/' || c == '<' || c == syntax.End:
			in.Unexpected("an attribute or the end of the tag")
		}
		s.attribute()
	}
}

func (s *xmlScanner) attribute() {
	in := s.in
	key := in.Take(in.Until(0, xmlNameStop))
	isEmpty, isName := len(key) == 0, string(key) == "name"
	isDatatype, isLang, isDirection := string(key) == "datatype", string(key) == "xml:lang", string(key) == "its:dir"
	c := in.SkipSpace()
	if isEmpty || c != '=' {
		s.refuseNext("an attribute or the end of the tag")
	}
	if c == '=' {
		in.Skip(1)
	}
	quote, stop := in.SkipSpace(), xmlQuotStop
	if quote == '\'' {
		stop = xmlAposStop
	} else if quote != '"' {
		s.refuseNext("a quoted value")
		return
	}
	if in.Skip(1); in.Checking && (!isName || s.Marker == nil) {
		s.skipValue(quote)
		return
	}
	start := in.Offset()
	s.text = s.text[:0]
	if s.characters(stop); in.Next() != quote {
		s.refuseNext("a closing quote")
	}
	switch {
	case isName:
		s.name, s.place.NameStart, s.place.NameEnd = append(s.name[:0], s.text...), start, in.Offset()
	case isDatatype:
		s.datatype = in.Intern(s.text)
	case isLang:
		s.lang = in.Intern(s.text)
	case isDirection:
		s.direction = in.Intern(s.text)
	}
	s.skipValue(quote)
}

func (s *xmlScanner) endTag() {
	name, end := s.tagName(len("</"))
	matches := bytes.Equal(name, s.openName())
	for matches && syntax.Space.Has(byte(s.in.At(end))) {
		end++
	}
	if !matches || s.in.At(end) != '>' {
		if s.in.Checking {
			s.in.Skip(end)
		}
		s.in.Unexpected("</" + string(s.openName()) + ">")
	}
	s.in.Skip(end + 1)
	s.pop()
}

// addText moves n bytes from the stream to text.
func (s *xmlScanner) addText(n int) {
	if len(s.text)+n > syntax.MaxToken {
		s.in.Failf(0, "this text is longer than the limit of %d MiB", syntax.MaxToken>>20)
	}
	s.text = append(s.text, s.in.Take(n)...)
}

// characters adds to text what comes before the next byte of stop that starts no reference.
func (s *xmlScanner) characters(stop *syntax.Set) {
	in := s.in
	for s.addText(in.Until(0, stop)); in.Next() == '&'; s.addText(in.Until(0, stop)) {
		end := in.Until(1, notInEntity)
		char, known := syntax.XMLCharacter(in.Bytes(1, end))
		if in.At(end) != ';' || !known {
			s.refuseNext("a character reference or one of XML's five entities")
			end = 0
		}
		s.text = utf8.AppendRune(s.text, char)
		in.Skip(end + 1)
	}
}
