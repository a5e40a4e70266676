package mounts

import (
	"net/http"
	"os/exec"
	"strings"
	"testing"

	"github.com/sparqlgate/sparqlgate/internal/testkit/engine"
	"github.com/sparqlgate/sparqlgate/internal/testkit/relay"
)

// curl returns the last status, Cache-Status and the body.
func (g gate) curl(path string, args ...string) string {
	g.t.Helper()
	args = append(args, "--silent", "--noproxy", "*", "-H", "Accept: "+jsonType, "--write-out", "\n%{http_code} %header{cache-status}", g.origin.String()+path)
	output, err := exec.CommandContext(g.t.Context(), engine.Program(g.t, "curl", "test/clients/install adds it"), args...).Output()
	if err != nil {
		g.t.Fatalf("curl %q: %v", args, err)
	}
	return string(output)
}

func (g gate) expectCurl(output string, parts ...string) {
	g.t.Helper()
	for _, part := range parts {
		if !strings.Contains(output, part) {
			g.t.Errorf("want %q in %s", part, output)
		}
	}
}

func TestDigestOnVirtuoso(t *testing.T) {
	origin := originOf(t, engines.Get(t, engine.Virtuoso).URL).String()
	g := serve(t, "--upstream", origin+"/sparql-auth", "--mount=/v="+origin)
	login := func(args ...string) []string { return append(args, "--digest", "-u", "dba:dba") }
	for _, path := range []string{"/sparql", "/v/sparql-auth"} {
		g.expectCurl(g.curl(path, login("-d", "update=INSERT DATA { GRAPH <urn:digest> { <urn:s> <urn:p> '"+path+"' } }")...), "\n200")
		for _, way := range []string{"--get", "--no-get", "--no-get"} {
			g.expectCurl(g.curl(path, login(way, "--data-urlencode", "query=SELECT * { GRAPH <urn:digest> { ?s ?p ?o } }")...), path, "\n200", "detail=digest")
		}
		g.expectCurl(g.curl(path, login("--data-urlencode", "query="+closure)...), "Digest", "--upstream-auth", "\n403")
		g.expectCurl(g.curl(path, "--digest", "-u", "dba:wrong", "-d", "query=ASK{}"), "\n401")
	}
	split := serve(t, "--upstream", origin+"/sparql", "--upstream-update", origin+"/sparql-auth")
	split.expectCurl(split.curl("/sparql", login("-d", "update=CLEAR GRAPH <urn:digest>")...), "\n200")

	own := serve(t, "--mount=/="+origin, "--upstream-auth=dba:dba")
	own.expect(own.query("/sparql-auth", closure), http.StatusOK, "stored", "http://e/b")
	own.expect(own.get("/sparql-graph-crud-auth?graph=urn:default"), http.StatusUnauthorized)
	own.expectCurl(own.curl("/sparql-auth", login("-d", "query=ASK{}")...), "\n200")
}

func TestDigestOnAStrictServer(t *testing.T) {
	s := standIn(t, relay.RequireDigest("u", "p", passToJena(t)).ServeHTTP)
	g := serve(t, "--upstream", s.URL+"/sparql", "--mount=/ds="+s.URL+"/ds", "--mount=/renamed="+s.URL+"/ds")
	login := func(args ...string) []string { return append(args, "--digest", "-u", "u:p") }
	for _, path := range []string{"/sparql", "/ds/query"} {
		g.expectCurl(g.curl(path+"?a=%7e&query=ASK%20%7b%7d", login()...), "true", "\n200")
		g.expectCurl(g.curl(path, login("-H", "Content-Type: application/sparql-query", "-d", "ASK {}")...), "true", "\n200")
	}
	g.expectCurl(g.curl("/ds/data?graph=urn:strict", login("-H", "Content-Type: text/turtle", "-d", "<urn:s> <urn:p> 1 .")...), "\n201")
	g.expectCurl(g.curl("/renamed/query", login("-d", "query=ASK{}")...), "its own path", "\n401")
	g.expectCurl(g.curl("/ds/query", login("--get", "--data-urlencode", "query="+closure)...), "Digest", "\n403")
	used := map[string]bool{}
	for _, r := range s.take() {
		if login := r.Header.Get("Authorization"); login != "" && used[login] {
			t.Errorf("sent twice: %s", login)
		} else {
			used[login] = true
		}
	}
}

func TestBasicAndBearerAreKeptApart(t *testing.T) {
	jena := passToJena(t)
	s := standIn(t, func(w http.ResponseWriter, r *http.Request) {
		if login := r.Header.Get("Authorization"); login == "Bearer t" || login == "Basic dTpw" {
			jena.ServeHTTP(w, r)
			return
		}
		w.Header().Set("WWW-Authenticate", `Basic realm="data"`)
		w.WriteHeader(http.StatusUnauthorized)
	})
	g := serve(t, "--mount=/ds="+s.URL+"/ds")
	for _, login := range [][]string{{"--anyauth", "-u", "u:p"}, {"--oauth2-bearer", "t"}} {
		for _, want := range []string{"stored", "hit"} {
			g.expectCurl(g.curl("/ds/query", append(login, "--data-urlencode", "query="+closure)...), "http://e/b", want)
		}
		g.expectCurl(g.curl("/ds/data?default", login...), "road", "\n200")
	}
	g.expect(g.query("/ds/query", closure), http.StatusUnauthorized)
}
