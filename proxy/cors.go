package proxy

import (
	"net/http"
	"strings"

	"github.com/sparqlgate/sparqlgate/internal/lang/telemetry"
)

const (
	allowedMethods = "GET, HEAD, POST, OPTIONS"
	exposedHeaders = "Cache-Status, Sparqlgate-Rounds, Sparqlgate-Warning, Sparqlgate-Strata, Age, ETag, Retry-After, Preference-Applied, X-SPARQL-MaxRows, X-SQL-State, X-SQL-Message"
)

// allowOrigin lets a page read the answer. Only an origin that is named may send the browser's cookies.
func (r *request) allowOrigin() {
	origin, header := r.http.Request.Header.Peek("Origin"), &r.http.Response.Header
	if len(origin) == 0 {
		return
	}
	for _, allowed := range r.dataset.CORSOrigins {
		named := strings.EqualFold(allowed, string(origin)) && allowed != "*"
		if !named && allowed != "*" {
			continue
		}
		header.Set("Access-Control-Expose-Headers", exposedHeaders)
		if named {
			header.SetBytesV("Access-Control-Allow-Origin", origin)
			header.Set("Access-Control-Allow-Credentials", "true")
			return
		}
		header.Set("Access-Control-Allow-Origin", "*")
	}
}

// preflight answers an OPTIONS request, and reports whether it did. It allows any header, since those that are not
// forwarded with a query do nothing. Under a mount it leaves to the server all that cannot be about a query.
func (r *request) preflight(mounted bool) (answered bool) {
	c, header := r.http, &r.http.Response.Header
	if !c.IsOptions() {
		return false
	}
	method := telemetry.Method(c.Request.Header.Peek("Access-Control-Request-Method"))
	if mounted && method != http.MethodGet && method != http.MethodHead && method != http.MethodPost {
		return false
	}
	r.allowOrigin()
	header.Add("Vary", r.dataset.Forwarding.Vary)
	c.SetStatusCode(http.StatusNoContent)
	header.Set("Allow", allowedMethods)
	if len(header.Peek("Access-Control-Allow-Origin")) == 0 {
		return true
	}
	header.Set("Access-Control-Allow-Methods", allowedMethods)
	header.Set("Access-Control-Max-Age", "7200")
	if asked := c.Request.Header.Peek("Access-Control-Request-Headers"); len(asked) > 0 {
		header.SetBytesV("Access-Control-Allow-Headers", asked)
	}
	return true
}
