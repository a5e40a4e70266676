package mounts

import (
	"fmt"
	"net/http"
	"net/url"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/sparqlgate/sparqlgate/internal/testkit/engine"
	"github.com/sparqlgate/sparqlgate/internal/testkit/must"
)

type request struct {
	line, body string
	header     []string
}

func (r request) send(g gate) int {
	g.t.Helper()
	method, path, _ := strings.Cut(r.line, " ")
	return g.do(method, "/a"+path, r.body, r.header...).Status
}

func typed(contentType string) []string { return []string{"Content-Type", contentType} }

var (
	writes = []request{
		{"PUT /data?default", "<a> <b> <c> .", typed("text/turtle")},
		{"POST /data" + ask, "<a> <b> <c> .", typed("text/turtle")},
		{"POST /upload", "--x--", typed("multipart/form-data; boundary=x")},
		{"POST /update", "update=CLEAR+ALL", typed(formType)},
		{"POST /statements", "CLEAR ALL", typed("application/sparql-update")},
		{"POST /sparql", "uri=http://e/file", typed(formType)},
		{"POST /sparql", "\x1f\x8b", append(typed("application/sparql-update"), "Content-Encoding", "gzip")},
		{"POST /transactions", "", nil},
		{"POST /transactions/1", "query=ASK{}", typed(formType)},
		{"PUT /transactions/1?action=QUERY", "ASK {}", typed("application/sparql-query")},
		{"GET /transactions/1?query=CLEAR+ALL", "", nil},
		{"DELETE /sparql" + ask, "", nil},
		{"PATCH /data", "A <a> <b> <c> .", nil},
		{"GET /?cmd=clear-delta-triples", "", nil},
		{"GET /sparql?query=CLEAR+ALL", "", nil},
		{"GET /sparql?a;update=CLEAR+ALL", "", nil},
		{"GET /sparql", "update=CLEAR+ALL", typed(formType)},
		{"GET /data", "", []string{"X-HTTP-Method-Override", "DELETE"}},
	}
	reads = []request{{"GET /data?graph=g", "", nil}, {"HEAD /size", "", nil}, {"OPTIONS /data", "", nil}, {"POST /query", "query=ASK{}", typed(formType)}}
)

func TestEveryWriteIsSeen(t *testing.T) {
	s := standIn(t, func(w http.ResponseWriter, r *http.Request) {
		if status, err := strconv.Atoi(r.Header.Get("Status")); err == nil {
			w.WriteHeader(status)
		}
		sayYes(w, r)
	})
	args := []string{"--engine=jena", "--mount=/a=" + s.URL + "/a", "--mount=/ab=" + s.URL + "/ab", "--upstream", s.URL + "/a/sparql",
		"--mount=/all=" + strings.Replace(s.URL, "127.0.0.1", "localhost", 1)}
	g, readOnly := serve(t, args...), serve(t, append(args, "--read-only")...)
	paths := []string{"/a", "/a/query", "/ab", "/sparql", "/all"}
	after := func(r request, want string) {
		t.Helper()
		if status := r.send(g); g.cached(paths...) != want {
			t.Errorf("after %v with status %d, want just %s cached", r, status, want)
		}
	}
	g.cached(paths...)
	for _, r := range writes {
		after(r, "/ab")
		if s.take(); r.send(readOnly) != http.StatusForbidden || len(s.take()) > 1 {
			t.Errorf("%v is not refused by --read-only", r)
		}
	}
	for _, r := range reads {
		if after(r, strings.Join(paths, " ")); r.send(readOnly) != http.StatusOK {
			t.Errorf("%v is refused by --read-only", r)
		}
	}
	after(request{"PUT /data", "<a> <b> <c> .", []string{"Status", "401"}}, strings.Join(paths, " "))
	after(request{"PUT /data", "<a> <b> <c> . broken", []string{"Status", "400"}}, "/ab")

	for params, want := range map[string]string{"?dataset=/ab": "/a /a/query /sparql /all", "?dataset=/x": strings.Join(paths, " "), "": ""} {
		r, err := g.Send(t.Context(), http.MethodPost, g.Admin+"/purge"+params, "")
		must.Pass(t, err)
		if got := g.cached(paths...); got != want || (r.Status == http.StatusNotFound) != (params == "?dataset=/x") {
			t.Errorf("/purge%s gave %d, and left %s", params, r.Status, got)
		}
	}
}

func TestNoReplicaIsStaleAfterAGraphStoreWrite(t *testing.T) {
	const lag = 200 * time.Millisecond
	virtuoso, other := originOf(t, engines.Get(t, engine.Virtuoso).URL), standIn(t, nil)
	args := []string{
		"--mount=/=" + virtuoso.String(), "--mount=/other=" + other.URL, "--redis", engine.StartRedis(t).URL, "--cache-namespace=n", "--max-lag", lag.String(),
	}
	replicas := []gate{serve(t, args...), serve(t, args...)}
	read := "/sparql?format=json&query=" + url.QueryEscape("SELECT ?o { GRAPH <urn:replicas> { ?s ?p ?o } }")
	for round := range 4 {
		writer, reader, value := replicas[round%2], replicas[1-round%2], fmt.Sprintf(`"round %d"`, round)
		engine.Await(t, "both have the answer cached", func() bool { return writer.get(read).Hit() && reader.get(read).Hit() })
		if r := writer.do(http.MethodPut, "/sparql-graph-crud?graph=urn:replicas", "<urn:s> <urn:p> "+value+" .", typed("text/turtle")...); r.Status >= 300 {
			t.Fatalf("the write got %v", r)
		}
		writer.expect(writer.get(read), http.StatusOK, value)
		time.Sleep(lag)
		reader.expect(reader.get(read), http.StatusOK, value)
	}
	engine.Await(t, "the other dataset is cached", func() bool { return replicas[0].cached("/other") != "" })
	replicas[0].do(http.MethodDelete, "/sparql-graph-crud?graph=urn:replicas", "")
	time.Sleep(lag)
	engine.Await(t, "Redis has confirmed the other dataset", func() bool {
		r := replicas[1].get("/other" + ask)
		if strings.Contains(r.CacheStatus(), "miss") {
			t.Fatal("a write to one dataset has emptied another")
		}
		return r.Hit()
	})
}
