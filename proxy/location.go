package proxy

import (
	"net/url"
	"slices"
	"strings"

	"github.com/sparqlgate/sparqlgate/internal/gate/dataset"
)

// mapBack turns a server's reference to itself into one to the proxy, if some mount reaches what it names. An absolute
// one stays so, as RDF4J's client needs for its transactions.
func (p *Proxy) mapBack(r *request, location string) string {
	reference, err := url.Parse(location)
	if err != nil || !r.dataset.Mount.Subtree {
		return location
	}
	host, absolute := string(r.http.Host()), reference.Host != ""
	if absolute && r.dataset.Mount.Transparent() && strings.EqualFold(reference.Host, host) { // It was told that name.
		reference.Scheme, reference.Host = "", ""
	}
	target := r.dataset.Mount.Resolve(string(r.Path), reference)
	for _, d := range slices.Concat([]*dataset.Dataset{r.dataset}, p.datasets.All()) {
		if mapped := d.Mount.Unmap(target); mapped != nil {
			if absolute && host != "" {
				mapped.Scheme, mapped.Host = r.scheme(), host
			}
			return mapped.String()
		}
	}
	return location
}

// scheme is the one that the client has used, which a trusted proxy may tell.
func (r *request) scheme() string {
	if r.http.IsTLS() || r.trusts(r.peer()) && string(r.http.Request.Header.Peek("X-Forwarded-Proto")) == "https" {
		return "https"
	}
	return "http"
}
