package touched

import (
	"net/http"
	"strings"
	"testing"

	"github.com/sparqlgate/sparqlgate/internal/testkit/binary"
	"github.com/sparqlgate/sparqlgate/internal/testkit/engine"
	"github.com/sparqlgate/sparqlgate/internal/testkit/must"
	"github.com/sparqlgate/sparqlgate/internal/testkit/relay"
)

const (
	prologue = "PREFIX : <http://e/> "
	csv      = "text/csv"
	ofAnn    = "SELECT ?age { :ann :age ?age }"
	ofBob    = "SELECT ?age { :bob :age ?age }"
	reached  = "WITH RECURSIVE :t AS { CONSTRUCT { ?a :to ?c } { { ?a :knows ?c } UNION { GRAPH :t { ?a :to ?b } ?b :knows ?c } } } SELECT ?c { GRAPH :t { :ann :to ?c } }"
)

// world is an engine with a few people, behind a relay.
type world struct {
	*testing.T
	engine *engine.Engine
	relay  *relay.Relay
}

func newWorld(t *testing.T) *world {
	t.Helper()
	t.Parallel()
	w := &world{T: t, engine: engine.Start(t, engine.Oxigraph, engine.Options{})}
	w.relay = relay.Start(t, w.engine.URL)
	w.around("INSERT DATA { :ann :age 30 ; :knows :bob . :bob :age 40 }")
	return w
}

func (w *world) serve(args ...string) *binary.Proxy {
	w.Helper()
	return binary.Serve(w, append([]string{"--upstream", w.relay.URL, "--engine", "oxigraph", "--invalidate", "touched"}, args...)...)
}

func (w *world) sharing() []string {
	w.Helper()
	return []string{"--redis", engine.StartRedis(w).URL, "--cache-namespace", "people", "--redis-timeout", "30s"}
}

// around writes behind the proxy's back.
func (w *world) around(update string) {
	w.Helper()
	must.Pass(w, w.engine.Update(w.Context(), prologue+update))
}

func update(t *testing.T, p *binary.Proxy, text string) {
	t.Helper()
	if r, err := p.Update(t.Context(), prologue+text); err != nil || r.Status >= http.StatusMultipleChoices {
		t.Errorf("%s: got %+v, %v", text, r, err)
	}
}

// expect wants a hit or a miss whose answer holds a text.
func expect(t *testing.T, p *binary.Proxy, query, result, holds string, header ...string) {
	t.Helper()
	accept := csv
	if strings.HasPrefix(query, "DESCRIBE") {
		accept = "text/turtle"
	}
	if r := p.Ask(t, prologue+query, accept, header...); !strings.Contains(r.CacheStatus(), result) || !strings.Contains(r.Body, holds) {
		t.Errorf("%s: got %s with %q, want a %s with %q", query, r.CacheStatus(), r.Body, result, holds)
	}
}

func awaitAge(t *testing.T, p *binary.Proxy, age string) {
	t.Helper()
	engine.Await(t, "Ann to be "+age, func() bool { return strings.Contains(p.Ask(t, prologue+ofAnn, csv).Body, age) })
}

func metric(t *testing.T, p *binary.Proxy, name string) float64 {
	t.Helper()
	value, err := p.Metric(t.Context(), "sparqlgate_"+name)
	must.Pass(t, err)
	return value
}
