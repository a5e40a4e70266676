package mounts

import (
	"net/http"
	"net/url"
	"strings"
	"testing"

	"github.com/sparqlgate/sparqlgate/internal/testkit/engine"
)

func TestLongestPrefixWins(t *testing.T) {
	s := standIn(t, nil)
	g := serve(t, "--engine=jena", "--upstream", s.URL+"/one", "--mount=/="+s.URL+"/root/", "--mount=/ds="+s.URL+"/a", "--mount=/ds/b/="+s.URL+"/b?key=k")
	for path, want := range map[string]string{
		"/": "/root/?", "/ds": "/a?", "/ds/": "/a/?", "/dsx/y": "/root/dsx/y?", "/ds/bc": "/a/bc?", "/ds/b/c%20d": "/b/c%20d?key=k&",
		"/sparql": "/one?", "/sparql/x": "/root/sparql/x?", "/explain": "/root/explain?", "/%64s/./q": "/a/q?",
	} {
		g.expect(g.get(path+ask), http.StatusOK, "miss")
		if seen := s.take(); len(seen) != 1 || seen[0].RequestURI != want+ask[1:] {
			t.Errorf("%s reached %v, want %s", path, seen, want)
		}
	}
	g.expect(g.get("/sparql/"+ask), http.StatusOK, "hit")
	g.expect(g.get("/_sparqlgate/"), http.StatusOK, "<title>sparqlgate")
	g.expect(g.get("/_sparqlgate/console/endpoints.json"), http.StatusOK, `{"dataset":"/ds/b","path":"/ds/b","mounted":true}`)
	g.expect(g.get("/_sparqlgate/explain"+ask+"&dataset=/ds/query"), http.StatusOK, `"forward"`)
	g.expect(g.get("/_sparqlgate/other"), http.StatusNotFound)
	if seen := s.take(); len(seen) > 0 {
		t.Errorf("the server got %s", seen[0].URL)
	}
}

func TestNothingOutsideIsReached(t *testing.T) {
	s := standIn(t, func(w http.ResponseWriter, r *http.Request) {
		if to := r.FormValue("to"); to != "" && r.URL.Path == "/ds/moved" {
			http.Redirect(w, r, to, http.StatusTemporaryRedirect)
		} else {
			sayYes(w, r)
		}
	})
	g := serve(t, "--engine=jena", "--mount=/ds="+s.URL+"/ds")
	for path := range strings.FieldsSeq(`/secret /ds2 /ds/../secret /ds/%2e%2e/secret /ds/.%2E/secret /ds/..%2fsecret /ds%2f..%2fsecret //secret
		/ds//../secret /ds/..;/secret /ds;x/../secret /ds/..\secret /ds/..%5csecret /ds/%252e%252e/secret /ds/%c0%ae%c0%ae/secret /ds/..%20/secret
		/ds/x%00/../../secret http://h/ds/../secret /ds/$/x /ds/%24/x * ds/../secret`) {
		for _, request := range []string{"GET " + path, "GET " + path + ask, "DELETE " + path} {
			if r := g.receive(g.dial(request + " HTTP/1.1\r\nHost: h\r\n\r\n")); r.Status < http.StatusBadRequest || r.Status > http.StatusNotFound {
				t.Errorf("%s got %d", request, r.Status)
			}
		}
	}
	if seen := s.take(); len(seen) > 0 {
		t.Errorf("the server got %s", seen[0].URL)
	}
	g.expect(g.get("/ds/moved"+ask+"&to=/ds/query"), http.StatusOK)
	for _, to := range []string{"/secret", "/ds/$/x", "/ds/%2e%2e/secret", "/ds/..;/secret"} {
		g.expect(g.get("/ds/moved"+ask+"&to="+url.QueryEscape(to)), http.StatusTemporaryRedirect)
	}
}

func TestAdminRoutesNeedTheFlag(t *testing.T) {
	s := standIn(t, nil)
	closed, open := serve(t, "--mount=/="+s.URL), serve(t, "--mount=/="+s.URL, "--mount-admin", "--read-only")
	for _, path := range []string{"/$/datasets", "/%24/server" + ask, "/x/../conductor/", "/rest/security"} {
		closed.expect(closed.get(path), http.StatusForbidden, "--mount-admin")
	}
	closed.expect(closed.get("/$/ping"), http.StatusOK)
	open.expect(open.get("/$/datasets"), http.StatusOK)
	open.expect(open.query("/$/compact/ds", "ASK {}"), http.StatusForbidden, "--read-only")
	if seen := s.take(); len(seen) != 2 {
		t.Errorf("the server got %d requests", len(seen))
	}
}

func TestPiecesGoToTheClientsPath(t *testing.T) {
	jena := passToJena(t)
	s := standIn(t, func(w http.ResponseWriter, r *http.Request) {
		if r.URL.Path == "/ds/query" {
			jena.ServeHTTP(w, r)
		} else {
			_, _ = w.Write([]byte("<html>"))
		}
	})
	g := serve(t, "--mount=/="+s.URL, "--access-log=-")
	g.get("/index.html" + ask) // This is no endpoint, and must not decide which engine the server has.
	engine.Await(t, "the engine is recognised", func() bool {
		g.get("/ds/query" + ask)
		status, _ := g.Send(t.Context(), http.MethodGet, g.Admin+"/status", "")
		return strings.Contains(status.Body, `"engine":"jena"`)
	})
	s.take()
	g.expect(g.query("/ds/query", closure), http.StatusOK, "stored", "http://e/b")
	g.expect(g.query("/ds/query", strings.ReplaceAll(closure, "?c", "?to")), http.StatusOK, "hit", `"to"`)
	for _, r := range s.take() {
		if r.URL.Path != "/ds/query" {
			t.Errorf("a piece went to %s", r.URL)
		}
	}
	if hits, err := g.Metric(t.Context(), `sparqlgate_requests_total{cache="hit",dataset="/",kind="recursive"}`); hits != 1 || !strings.Contains(g.Log(), `"dataset":"/"`) {
		t.Errorf("the metrics have %v hits (%v), or the log does not name the dataset", hits, err)
	}
}
