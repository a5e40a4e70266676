package proxy

import (
	"net/http"
	"net/url"
	"slices"
	"strings"
	"testing"

	"github.com/sparqlgate/sparqlgate/internal/gate/protocol"
	"github.com/sparqlgate/sparqlgate/internal/testkit/binary"
	"github.com/sparqlgate/sparqlgate/upstream"
)

func noCaching(s *setup) { s.Freshness.TTL = 0 }

func TestEachFormArrivesAsItCame(t *testing.T) {
	g := start(t, noCaching)
	want := g.direct.Ask(t, respelled, csvType).Body
	form, dataset := "query="+url.QueryEscape(respelled), "x=2&x=1"
	for _, c := range []struct{ method, params, contentType, body string }{
		{"GET", form + "&" + dataset, "", ""},
		{"POST", "", upstream.FormType, form + "&" + dataset},
		{"POST", dataset, upstream.FormType + "; charset=UTF-8", form},
		{"POST", dataset, protocol.QueryType, respelled},
		{"POST", dataset, "Application/SPARQL-Query ;charset=\"utf-8\"", respelled},
	} {
		got := g.send(c.method, g.URL+"?"+c.params, c.body, "Content-Type", c.contentType, "Accept", csvType)
		if g.expect(got, http.StatusOK, "fwd=bypass; detail=off").Body != want {
			t.Errorf("%v: got %q, want %q", c, got.Body, want)
		}
		sent := g.lastSent()
		mediaType, _, _ := strings.Cut(sent.Header.Get("Content-Type"), ";")
		if sent.Method != c.method || sent.Text() != respelled || !slices.Equal(sent.Params["x"], []string{"2", "1"}) ||
			!strings.HasPrefix(strings.ToLower(c.contentType), mediaType) {
			t.Errorf("%v arrived as %v", c, sent)
		}
	}
}

func TestLongRequests(t *testing.T) {
	g := start(t)
	g.stored(g.get(rivers+" #"+strings.Repeat("x", 60_000), "", "Accept", csvType))
	long := "ASK {} #" + strings.Repeat("x", 2<<20)
	if g.stored(g.ask(long)); g.lastSent().Text() != long {
		t.Error("a long body did not arrive whole")
	}
}

func TestTextsThatPassThrough(t *testing.T) {
	g := start(t)
	for _, text := range []string{
		"", " ", "SELECT", "\x00\xff",
		"  DEFINE input:inference 'rules' SELECT * { ?s ?p ?o }",
		"WITH %a AS { SELECT ?s { ?s ?p ?o } } SELECT * { INCLUDE %a }",
		"SELECT * WITH { SELECT ?s { ?s ?p ?o } } AS %a WHERE { INCLUDE %a }",
		"SELECT * { ?s ?p ?o . ?o bif:contains 'x' }",
		"SELECT ?s COUNT(*) { ?s ?p ?o }",
		"\uFEFF" + rivers,
		"\xFF\xFEA\x00S\x00K\x00{\x00}\x00",
		"ASK\r\n{\r}",
	} {
		want := must(g.direct.Query(t.Context(), text, csvType))(t)
		got := g.ask(text)
		if got.Status != want.Status || got.Body != want.Body || g.lastSent().Text() != text || got.CacheStatus() == "" {
			t.Errorf("%q was sent as %q and got %v, want %v", text, g.lastSent().Text(), got, want)
		}
	}
}

func TestBrokenExtensionGetsOurError(t *testing.T) {
	g := start(t)
	got := g.ask("WITH RECURSIVE <http://e/t> AS {\n CONSTRUCT { ?a ?b } WHERE {} } ASK {}")
	g.refused(got, http.StatusBadRequest, "^")
	g.sent(0)
}

func TestRulesNeverReachTheEndpointAsText(t *testing.T) {
	g := start(t)
	g.stored(g.send("POST", g.URL, rivers, "Content-Type", protocol.QueryType))
	if got := g.send("POST", g.URL, rivers, "Content-Type", protocol.RulesType); got.Status == http.StatusOK {
		t.Errorf("a query posted as rules got %v", got)
	}
	g.sent(1)
}

func TestBodiesAndHeadersComeBackUntouched(t *testing.T) {
	g := start(t)
	const body = "\x00\xff\xfe binary ł"
	g.answerAll(http.StatusOK, "application/x-binary-rdf-results-table", body)
	if g.stored(g.get(rivers, "")).Body != body || g.hit(g.get(rivers, "")).Body != body {
		t.Error("a binary body was changed")
	}

	g.relay.AddHeaders("X-Vendor", "a", "Sparqlgate-Rounds", "1;triples=2", "Connection", "X-Hop", "X-Hop", "1",
		"Access-Control-Allow-Origin", "http://elsewhere", "Vary", "Accept")
	for _, got := range []*binary.Response{g.stored(g.ask("ASK {}")), g.hit(g.ask("ask{}"))} {
		if h := got.Header; h.Get("X-Vendor") != "a" || h.Get("Sparqlgate-Rounds") == "" || h.Get("X-Hop") != "" ||
			h.Get("Access-Control-Allow-Origin") != "" || len(h["Vary"]) != 1 || !strings.HasPrefix(h.Get("Vary"), "Accept,") {
			t.Errorf("got the headers %v", h)
		}
	}
}

func TestErrorsPassAndAreNotStored(t *testing.T) {
	g := start(t)
	for i, status := range []int{400, 401, 404, 406, 429, 500, 503} {
		g.answerAll(status, "text/html", "<p>no</p>")
		if got := g.expect(g.ask(rivers), status, "fwd=miss"); got.Body != "<p>no</p>" || got.Header.Get("Content-Type") != "text/html" {
			t.Errorf("got %v", got)
		}
		g.sent(i + 1)
	}
}

func TestMalformedRequests(t *testing.T) {
	g := start(t)
	const ask = "query=ASK%7B%7D"
	for _, c := range []struct {
		method, params, contentType, body string
		status                            int
		says                              string
	}{
		{"GET", ask + "&" + ask, "", "", 400, "more than one"},
		{"GET", ask + "&%71uery=x", "", "", 400, "more than one"},
		{"GET", ask + "&Query=x", "", "", 400, "more than one"},
		{"POST", ask, upstream.FormType, ask, 400, "more than one"},
		{"POST", "", upstream.FormType, ask + "&update=x", 400, "more than one"},
		{"POST", "update=x", protocol.QueryType, "ASK {}", 400, "more than one"},
		{"POST", ask, protocol.RulesType, "?- [?s, ?p, ?o] .", 400, "more than one"},
		{"GET", "UPDATE=x", "", "", 400, "must be spelled"},
		{"POST", "", upstream.FormType, "x=1", 400, "no query"},
		{"POST", "", "text/turtle", "<a> <b> <c> .", 415, "Content-Type"},
		{"POST", "", protocol.QueryType + "; charset=utf-16", "ASK {}", 415, "UTF-8"},
		{"POST", "", upstream.FormType, ask + strings.Repeat("&x", 1000), 413, "parameters"},
		{"PUT", ask, "", "", 405, "GET and POST"},
		{"DELETE", "default", "", "", 405, "GET and POST"},
	} {
		g.refused(g.send(c.method, g.URL+"?"+c.params, c.body, "Content-Type", c.contentType), c.status, c.says)
	}
	g.sent(0)
}

func TestSemicolonHidesNoParameter(t *testing.T) {
	g := start(t)
	g.get(rivers, "&x=1;update=CLEAR+ALL")
	if got := g.lastSent().Params; got.Get("x") != "1;update=CLEAR ALL" {
		t.Errorf("the endpoint saw %v", got)
	}
}

func TestOnlyOnePathReachesTheEndpoint(t *testing.T) {
	g := start(t)
	root := strings.TrimSuffix(g.URL, "/sparql")
	for _, path := range []string{"/data", "/sparql/x", "/purge", "/metrics", "/healthz", "/status", "/?query=ASK%7B%7D"} {
		for _, method := range []string{"GET", "POST"} {
			g.refused(g.send(method, root+path, ""), http.StatusNotFound, "/sparql")
		}
	}
	if got := g.send("GET", root, ""); !strings.HasPrefix(got.Header.Get("Content-Type"), "text/html") {
		t.Errorf("/ is not the console: %v", got.Header)
	}
	g.sent(0)

	g.answerAll(http.StatusOK, "text/turtle", "[] a <http://e/Service> .")
	g.expect(g.send("GET", g.URL, ""), http.StatusOK, "fwd=bypass; detail=description")

	g = start(t, func(s *setup) { s.NoConsole = true })
	g.refused(g.send("GET", strings.TrimSuffix(g.URL, "sparql"), ""), http.StatusNotFound, "/sparql")
}

func TestCORS(t *testing.T) {
	const page = "https://page.example"
	for _, c := range []struct {
		origins              []string
		allowed, credentials string
	}{
		{[]string{"*"}, "*", ""},
		{[]string{"*", page}, page, "true"},
		{[]string{"https://other.example"}, "", ""},
		{nil, "", ""},
	} {
		g := start(t, func(s *setup) { s.CORSOrigins = c.origins })
		preflight := g.send("OPTIONS", g.URL, "", "Origin", page, "Access-Control-Request-Headers", "content-type")
		if got := preflight.Header.Get("Access-Control-Allow-Headers"); (got == "content-type") != (c.allowed != "") {
			t.Errorf("%v allows the headers %q", c.origins, got)
		}
		for _, got := range []*binary.Response{
			g.stored(g.ask(rivers, "Origin", page)), g.hit(g.ask(rivers, "Origin", page)), g.send("PUT", g.URL, "", "Origin", page),
		} {
			h := got.Header
			if h.Get("Access-Control-Allow-Origin") != c.allowed || h.Get("Access-Control-Allow-Credentials") != c.credentials ||
				strings.HasPrefix(h.Get("Access-Control-Expose-Headers"), "Cache-Status, Sparqlgate-Rounds") != (c.allowed != "") {
				t.Errorf("%v gave %v", c.origins, h)
			}
		}
	}
	if err := protocol.CheckOrigin("https://page.example/"); err == nil {
		t.Error("an origin with a path, which no browser sends, was accepted")
	}
}
