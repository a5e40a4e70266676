package syntax

import (
	"cmp"
	"fmt"
	"io"
	"strings"
	"unicode/utf8"

	"github.com/sparqlgate/sparqlgate/sparql/rdf"
)

const hexDigits = "0123456789ABCDEF"

var (
	jsonEscaped = SetOf(Controls + `"\`)
	xmlEscaped  = SetOf(Controls + "<>&\"\xEF")
)

// CheckLang returns an error unless tag has the form that SPARQL and Turtle give a language tag, with any base direction.
func CheckLang(spelled string) error {
	tag := spelled
	if strings.HasSuffix(tag, "--ltr") || strings.HasSuffix(tag, "--rtl") {
		tag = tag[:len(tag)-len("--ltr")]
	}
	valid, first := tag != "" && tag[0] != '-' && tag[len(tag)-1] != '-', true
	for i := 0; valid && i < len(tag); i++ {
		if c := tag[i]; c == '-' {
			valid, first = tag[i-1] != '-', false
		} else {
			valid = Alphanumeric.Has(c) && (!first || c > '9')
		}
	}
	if !valid {
		return fmt.Errorf("%.60q is not a language tag, such as en, pt-BR or ar--rtl", spelled)
	}
	return nil
}

// CheckVariable returns an error for a name that would need escaping in some format. No name that SPARQL
// allows does, and neither does one that an engine makes up, such as "callret-0" or ".1".
func CheckVariable(name string) error {
	valid := name != ""
	for _, char := range name {
		valid = valid && (IsNameChar(char) || char == '.')
	}
	if !valid || !utf8.ValidString(name) {
		return fmt.Errorf("%.60q cannot be the name of a variable", name)
	}
	return nil
}

// CheckTerm returns an error for a term that no document can hold. It accepts an unbound one.
func CheckTerm(t *rdf.Term) error {
	switch {
	case t.Kind == rdf.TripleTerm && !t.Holds(rdf.Unbound):
		parts := t.Triple()
		return cmp.Or(CheckTerm(&parts.S), CheckTerm(&parts.P), CheckTerm(&parts.O))
	case t.Kind > rdf.Literal:
		return fmt.Errorf("the variable %.60q is not an RDF term", t.Value)
	case t.Kind != rdf.Blank && !utf8.ValidString(t.Value), t.Datatype != "" && !utf8.ValidString(t.Datatype):
		return fmt.Errorf("the term %.60q is not valid UTF-8", t.Value)
	case t.Lang != "":
		return CheckLang(t.Lang)
	}
	return nil
}

// IsBare reports whether SPARQL and Turtle read a literal's lexical form, without quotes, back as the same literal.
func IsBare(t rdf.Term) bool {
	if t.Datatype == rdf.XSDBoolean {
		return t.Value == "true" || t.Value == "false"
	}
	n, datatype := Number(t.Value)
	return n > 0 && n == len(t.Value) && datatype == t.Datatype
}

// AppendLabel appends a blank node's label in ASCII that every syntax allows after "_:". Labels that
// differ stay different: those that need escapes get a prefix, and so do those that have that prefix.
func AppendLabel(dst []byte, label string) []byte {
	const escaped = "x-"
	if label != "" && label[0] != '-' && !strings.HasPrefix(label, escaped) && Span(label, 0, inName) == len(label) {
		return append(dst, label...)
	}
	dst = append(dst, escaped...)
	for i := range len(label) {
		if c := label[i]; Alphanumeric.Has(c) {
			dst = append(dst, c)
		} else {
			dst = append(dst, '_', hexDigits[c>>4], hexDigits[c&15])
		}
	}
	return dst
}

// AppendTerm appends a checked term as N-Triples spells it.
func AppendTerm(dst []byte, t *rdf.Term) []byte {
	if t.Kind == rdf.Blank {
		return AppendLabel(append(dst, "_:"...), t.Value)
	}
	if t.Kind == rdf.TripleTerm {
		return t.Map(func(part rdf.Term) rdf.Term {
			if part.Kind == rdf.Blank {
				part.Value = string(AppendLabel(nil, part.Value))
			}
			return part
		}).Append(dst)
	}
	return t.Append(dst)
}

// AppendJSON appends text as a JSON string.
func AppendJSON(dst []byte, text string) []byte {
	dst = append(dst, '"')
	start := 0
	for i := Index(text, 0, jsonEscaped); i < len(text); i = Index(text, i+1, jsonEscaped) {
		c := text[i]
		dst, start = append(dst, text[start:i]...), i+1
		if short := strings.IndexByte("\"\\\n\r\t", c); short >= 0 {
			dst = append(dst, '\\', `"\nrt`[short])
		} else {
			dst = append(dst, '\\', 'u', '0', '0', hexDigits[c>>4], hexDigits[c&15])
		}
	}
	return append(append(dst, text[start:]...), '"')
}

// AppendXML appends text so that it reads back the same in an element or a quoted attribute.
// XML 1.0 has no way to write most control characters, U+FFFE or U+FFFF.
func AppendXML(dst []byte, text string) ([]byte, error) {
	start := 0
	for i := Index(text, 0, xmlEscaped); i < len(text); i = Index(text, i+1, xmlEscaped) {
		c := text[i]
		if c == 0xEF && !strings.HasPrefix(text[i:], "\uFFFE") && !strings.HasPrefix(text[i:], "\uFFFF") {
			continue
		}
		known := strings.IndexByte("<>&\"\t\n\r", c)
		if known < 0 {
			char, _ := utf8.DecodeRuneInString(text[i:])
			return dst, fmt.Errorf("XML cannot hold the character %U in %.60q: ask for another format", char, text)
		}
		entity := [...]string{"&lt;", "&gt;", "&amp;", "&quot;", "&#9;", "&#10;", "&#13;"}[known]
		dst, start = append(append(dst, text[start:i]...), entity...), i+1
	}
	return append(dst, text[start:]...), nil
}

// Output collects a document's text, and writes it in large pieces. Its first error is final, so that
// a document which lacks a row is never given a proper end.
type Output struct {
	Dst  io.Writer
	Text []byte
	Err  error
}

// Add appends markup.
func (o *Output) Add(markup string) { o.Text = append(o.Text, markup...) }

// AddJSON appends text as a JSON string.
func (o *Output) AddJSON(text string) { o.Text = AppendJSON(o.Text, text) }

// AddXML appends text, escaped for XML, between two pieces of markup.
func (o *Output) AddXML(before, text, after string) {
	var err error
	o.Text, err = AppendXML(append(o.Text, before...), text)
	o.Add(after)
	o.Fail(err)
}

// AddLabel appends a blank node's label between two pieces of markup.
func (o *Output) AddLabel(before, label, after string) {
	o.Text = append(AppendLabel(append(o.Text, before...), label), after...)
}

// AddJSONLanguage appends the members for a literal's language and its base direction, each after its key.
func (o *Output) AddJSONLanguage(t *rdf.Term, languageKey, directionKey string) {
	tag, direction := t.Language()
	o.Add(languageKey)
	if o.AddJSON(tag); direction != "" {
		o.Add(directionKey)
		o.AddJSON(direction)
	}
}

// ITS is the XML namespace of the attribute for a base direction.
const ITS = "http://www.w3.org/2005/11/its"

// AddXMLLiteral finishes a start tag with a literal's language or datatype, and appends its text.
func (o *Output) AddXMLLiteral(t *rdf.Term, datatypeAttribute string) {
	if t.Lang != "" {
		tag, direction := t.Language()
		if o.AddXML(` xml:lang="`, tag, `"`); direction != "" {
			o.AddXML(` xmlns:its="`+ITS+`" its:version="2.0" its:dir="`, direction, `"`)
		}
	} else if t.Datatype != "" {
		o.Add(datatypeAttribute)
		o.AddXML(`="`, t.Datatype, `"`)
	}
	o.AddXML(">", t.Value, "")
}

// Fail records err, unless there was an earlier one.
func (o *Output) Fail(err error) {
	if o.Err == nil {
		o.Err = err
	}
}

// Spill writes the text once there is enough of it.
func (o *Output) Spill() error {
	const enough = 32 << 10
	if o.Err == nil && len(o.Text) >= enough {
		o.flush()
	}
	return o.Err
}

// Close writes the rest of the text. Anything after it fails.
func (o *Output) Close() error {
	if o.Err == nil && len(o.Text) > 0 {
		o.flush()
	}
	err := o.Err
	o.Fail(io.ErrClosedPipe)
	return err
}

func (o *Output) flush() {
	_, o.Err = o.Dst.Write(o.Text)
	o.Text = o.Text[:0]
}

// BareMediaType returns the media type of a Content-Type header, in lower case and without parameters.
func BareMediaType(contentType string) string {
	mediaType, _, _ := strings.Cut(contentType, ";")
	return strings.ToLower(strings.TrimSpace(mediaType))
}
