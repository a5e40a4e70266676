package dataset

import (
	"io"
	"net/http"
	"strings"
	"testing"
	"time"

	"github.com/sparqlgate/sparqlgate/cache"
	"github.com/sparqlgate/sparqlgate/internal/gate/compute"
	"github.com/sparqlgate/sparqlgate/internal/gate/embedded"
	"github.com/sparqlgate/sparqlgate/internal/gate/outcome"
	"github.com/sparqlgate/sparqlgate/internal/gate/protocol"
	"github.com/sparqlgate/sparqlgate/internal/lang/telemetry"
	"github.com/sparqlgate/sparqlgate/internal/testkit/must"
	"github.com/sparqlgate/sparqlgate/sparql/eval"
	"github.com/sparqlgate/sparqlgate/sparql/rdf"
	"github.com/sparqlgate/sparqlgate/upstream"
)

// open returns a dataset whose one triple has its name as the object.
func open(t *testing.T, name string, store *cache.Cache, budget *compute.Budget) *Dataset {
	t.Helper()
	data := eval.NewStore()
	data.Add(rdf.Quad{Triple: rdf.Triple{S: rdf.NewIRI("urn:s"), P: rdf.NewIRI("urn:p"), O: rdf.NewIRI("urn:" + name)}})
	client, err := upstream.New(upstream.Config{Handler: embedded.New(data, eval.Options{}), Engine: upstream.Embedded})
	must.Pass(t, err)
	d, err := New(Config{
		Upstream: client, Cache: store, Namespace: name, Freshness: Freshness{TTL: time.Hour}, Compute: compute.Config{Budget: budget},
	})
	must.Pass(t, err)
	t.Cleanup(func() {
		d.Close()
		client.Close()
		store.Close()
	})
	return d
}

func openTwo(t *testing.T, budget *compute.Budget) (books, people *Dataset) {
	t.Helper()
	store, err := cache.New(t.Context(), cache.Config{Namespace: "books"})
	must.Pass(t, err)
	return open(t, "books", store, budget), open(t, "people", store.Open(t.Context(), "people"), budget)
}

func request(text string) *Request {
	return &Request{Request: protocol.RequestOf(upstream.Query(upstream.Caller{}, text, "text/csv", nil)), Now: time.Now()}
}

func expect(t *testing.T, d *Dataset, text string, want outcome.Result) {
	t.Helper()
	reply := d.Answer(t.Context(), request(text))
	resp, err := reply.Response()
	must.Pass(t, err)
	defer resp.Body.Close()
	if body, _ := io.ReadAll(resp.Body); reply.Result != want || !strings.Contains(string(body), "urn:"+d.Namespace) {
		t.Errorf("%s got a %v with %q, want a %v with its own data", d.Namespace, reply.Result, body, want)
	}
}

func TestDatasetsShareMemoryAndNothingElse(t *testing.T) {
	const text = "SELECT ?o { ?s ?p ?o }"
	books, people := openTwo(t, nil)
	expect(t, books, text, outcome.Miss)
	expect(t, people, text, outcome.Miss)
	books.Invalidate(t.Context(), "a test", 0)
	expect(t, books, text, outcome.Miss)
	expect(t, people, text, outcome.Hit)
}

func TestDatasetsShareTheBudgetForComputing(t *testing.T) {
	const text = "WITH RECURSIVE <urn:t> AS { CONSTRUCT WHERE { ?s ?p ?o } } SELECT ?o FROM <urn:t> { ?s ?p ?o }"
	const budget = 1 << 20
	books, people := openTwo(t, compute.NewBudget(telemetry.NewRegistry(nil), compute.Limits{SharedBytes: budget}))
	// A local caller holds its answer's memory until it closes the reply.
	var held []Reply
	for len(held) == 0 || held[len(held)-1].Err == nil {
		r := request(text)
		r.CacheControl.NoStore, r.Local = true, &Local{}
		r.Local.Parsed.Query = must.Parse(t, text)
		if held = append(held, books.Answer(t.Context(), r)); len(held) > budget/64 {
			t.Fatal("the budget is never used up")
		}
	}
	reply := people.Answer(t.Context(), request(text))
	if reply.StatusCode() != http.StatusServiceUnavailable || !strings.Contains(reply.Err.Error(), "--compute-memory") {
		t.Errorf("with the budget used up by another dataset, got %d %v", reply.StatusCode(), reply.Err)
	}
	for _, reply := range held {
		reply.Close()
	}
	expect(t, people, text, outcome.Miss)
}
