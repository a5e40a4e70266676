package prepare

import (
	"github.com/sparqlgate/sparqlgate/internal/lang/grammar"
	"github.com/sparqlgate/sparqlgate/internal/lang/vendorsyntax"
	"github.com/sparqlgate/sparqlgate/sparql"
)

// maxAskedPrefixes bounds the questions to the endpoint that one text can cause.
const maxAskedPrefixes = 32

// prefixes resolves a text's undeclared prefixes, from the settings or else by asking the endpoint.
func (p *Preparer) prefixes(t *Text) func(name string) (string, bool) {
	return func(name string) (namespace string, ok bool) {
		if namespace, ok = p.settings.Prefixes[name]; ok {
			return namespace, true
		}
		if namespace, ok = t.asked[name]; !ok && !t.unsettled && len(t.asked) < maxAskedPrefixes {
			var err error
			namespace, err = t.AskPrefix(name)
			if t.unsettled = err != nil; t.asked == nil {
				t.asked = map[string]string{}
			}
			t.asked[name] = namespace
		}
		return namespace, namespace != ""
	}
}

// scan gives relative IRIs a base, because which one they have does not change what kind of text it is.
func (p *Preparer) scan(t *Text, text string) *sparql.Outline {
	if t.outline == nil || t.scanned != text {
		wanted := func(iri string) bool { return p.views.Has(iri) || vendorsyntax.Random(iri) }
		t.outline, t.scanned = new(sparql.Outline(grammar.ScanFor(text, grammar.Options{Base: "http://relative.invalid/", Prefix: p.prefixes(t)}, wanted))), text
	}
	return t.outline
}
