package proxy

import (
	"context"

	"github.com/sparqlgate/sparqlgate/sparql"
	"github.com/sparqlgate/sparqlgate/sparql/algebra"
	"github.com/sparqlgate/sparqlgate/upstream"
)

// maxAskedPrefixes bounds the questions to the endpoint that one text can cause.
const maxAskedPrefixes = 32

// prefixResolver reads one text with the prefixes that the endpoint predefines.
type prefixResolver struct {
	proxy *Proxy
	// asker is called only if the endpoint has to be asked.
	asker func() (context.Context, upstream.Caller)
	asked map[string]string
	// open says that the endpoint could not be asked, so that the same text may yet be read otherwise.
	open bool
}

func (p *Proxy) prefixesFor(r *request) *prefixResolver {
	return &prefixResolver{proxy: p, asker: func() (context.Context, upstream.Caller) {
		return p.context(r), p.forwarding.caller(r.http)
	}}
}

func (pr *prefixResolver) parse(text string) (*algebra.Query, error) {
	return sparql.Parse(text, sparql.Options{Prefix: pr.resolve})
}

// scan gives relative IRIs a base, because which one they have does not change what kind of text it is.
func (pr *prefixResolver) scan(text string) sparql.Outline {
	return sparql.Scan(text, sparql.Options{Base: "http://relative.invalid/", Prefix: pr.resolve})
}

func (pr *prefixResolver) resolve(name string) (namespace string, ok bool) {
	if namespace, ok = pr.proxy.cfg.Prefixes[name]; ok {
		return namespace, true
	}
	namespace, ok = pr.asked[name]
	if !ok && !pr.open && len(pr.asked) < maxAskedPrefixes {
		ctx, caller := pr.asker()
		var err error
		namespace, err = pr.proxy.upstream.Prefix(ctx, caller, name)
		pr.open = err != nil
		if pr.asked == nil {
			pr.asked = map[string]string{}
		}
		pr.asked[name] = namespace
	}
	return namespace, namespace != ""
}
