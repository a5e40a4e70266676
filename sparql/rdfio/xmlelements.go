package rdfio

import (
	"cmp"
	"encoding/xml"
	"slices"
	"strings"

	"github.com/sparqlgate/sparqlgate/internal/lang/syntax"
)

const xmlNamespace = "http://www.w3.org/XML/1998/namespace"

// elements reads XML with its namespaces.
type elements struct {
	xmlTokens
	// open has the names of the open elements, and bindings the prefixes that they declare.
	open       []openElement
	bindings   []binding
	namespaces map[string]string
}

type openElement struct {
	name     xml.Name
	bindings int
}

// binding is a prefix, with the namespace that it had before it was declared.
type binding struct{ prefix, before string }

func newElements(in *syntax.Window) *elements {
	return &elements{xmlTokens: xmlTokens{in: in, entities: map[string]string{}}, namespaces: map[string]string{"xml": xmlNamespace}}
}

// token returns the next one, or nil at the proper end.
func (x *elements) token() xml.Token {
	token := x.scan()
	switch t := token.(type) {
	case nil:
		if len(x.open) > 0 {
			x.failf("the text is cut short: <%s> is never closed", spelled(x.open[len(x.open)-1].name))
		}
	case xml.StartElement:
		x.enter(t)
	case xml.EndElement:
		x.leave(t)
	}
	return token
}

func spelled(name xml.Name) string {
	if name.Space == "" {
		return name.Local
	}
	return name.Space + ":" + name.Local
}

// declared returns the prefix that an attribute declares, if it does.
func declared(a xml.Attr) (prefix string, declares bool) {
	if a.Name.Space == "xmlns" {
		return a.Name.Local, true
	}
	return "", a.Name == xml.Name{Local: "xmlns"}
}

func (x *elements) enter(start xml.StartElement) {
	if len(x.open) == syntax.MaxDepth {
		x.failf("elements nest deeper than the limit of %d", syntax.MaxDepth)
	}
	x.open = append(x.open, openElement{start.Name, len(x.bindings)})
	for _, a := range start.Attr {
		if prefix, declares := declared(a); declares {
			x.bindings = append(x.bindings, binding{prefix, x.namespaces[prefix]})
			x.namespaces[prefix] = a.Value
		}
	}
}

func (x *elements) leave(end xml.EndElement) {
	if len(x.open) == 0 || x.open[len(x.open)-1].name != end.Name {
		x.failf("</%.60s> does not close the element that is open", spelled(end.Name))
	}
	first := x.open[len(x.open)-1].bindings
	for _, b := range slices.Backward(x.bindings[first:]) {
		x.namespaces[b.prefix] = b.before
	}
	x.open, x.bindings = x.open[:len(x.open)-1], x.bindings[:first]
}

// iri returns the one that a name stands for.
func (x *elements) iri(name xml.Name) string {
	namespace := x.namespaces[name.Space]
	if x.count(len(namespace)); namespace == "" {
		x.failf("%.60q is in no namespace, so this is not RDF/XML", spelled(name))
	}
	return namespace + name.Local
}

// child returns the next child of the open element, and the text before it. At the element's end it reports false.
func (x *elements) child() (start xml.StartElement, text string, found bool) {
	var all strings.Builder
	for {
		switch t := x.token().(type) {
		case xml.StartElement:
			return t, all.String(), true
		case xml.EndElement, nil:
			return start, all.String(), false
		case xml.CharData:
			if all.Write(t); all.Len() > syntax.MaxToken {
				x.failf("this text is longer than the limit of %d MiB", syntax.MaxToken>>20)
			}
		}
	}
}

// next is child where no text may stand.
func (x *elements) next() (xml.StartElement, bool) {
	if !x.closing {
		x.in.SkipSpace()
	}
	start, text, found := x.child()
	x.refuseText(text)
	return start, found
}

func (x *elements) refuseText(text string) {
	if text = strings.Trim(text, syntax.Spaces); text != "" {
		x.failf("expected an element, found the text %.60q", text)
	}
}

var (
	textEscapes      = strings.NewReplacer("&", "&amp;", "<", "&lt;", ">", "&gt;", "\r", "&#xD;")
	attributeEscapes = strings.NewReplacer("&", "&amp;", "<", "&lt;", `"`, "&quot;", "\t", "&#x9;", "\n", "&#xA;", "\r", "&#xD;")
)

// literal writes the rest of the open element as exclusive canonical XML. written has the namespaces that out declares there.
func (x *elements) literal(out *strings.Builder, written map[string]string) {
	for {
		switch t := x.token().(type) {
		case xml.StartElement:
			var before []binding
			attributes, prefixes := slices.DeleteFunc(t.Attr, func(a xml.Attr) bool { _, declares := declared(a); return declares }), []string{t.Name.Space}
			for _, a := range attributes {
				if a.Name.Space != "" && a.Name.Space != "xml" {
					prefixes = append(prefixes, a.Name.Space)
				}
			}
			out.WriteString("<" + spelled(t.Name))
			for _, prefix := range slices.Sorted(slices.Values(prefixes)) {
				if namespace := x.namespaces[prefix]; written[prefix] != namespace {
					before, written[prefix] = append(before, binding{prefix, written[prefix]}), namespace
					x.count(len(namespace))
					out.WriteString(" " + strings.TrimSuffix("xmlns:"+prefix, ":") + `="` + attributeEscapes.Replace(namespace) + `"`)
				}
			}
			slices.SortFunc(attributes, func(a, b xml.Attr) int {
				return cmp.Or(strings.Compare(x.attributeNamespace(a), x.attributeNamespace(b)), strings.Compare(a.Name.Local, b.Name.Local))
			})
			for _, a := range attributes {
				out.WriteString(" " + spelled(a.Name) + `="` + attributeEscapes.Replace(a.Value) + `"`)
			}
			out.WriteString(">")
			x.literal(out, written)
			out.WriteString("</" + spelled(t.Name) + ">")
			for _, b := range before {
				written[b.prefix] = b.before
			}
		case xml.CharData:
			out.WriteString(textEscapes.Replace(string(t)))
		case xml.Comment:
			out.WriteString("<!--" + string(t) + "-->")
		case xml.ProcInst:
			out.WriteString("<?" + string(t.Inst) + "?>")
		case xml.EndElement:
			return
		}
	}
}

// attributeNamespace is empty for one without a prefix, which the default namespace does not reach.
func (x *elements) attributeNamespace(a xml.Attr) string {
	if a.Name.Space == "" {
		return ""
	}
	return x.namespaces[a.Name.Space]
}
