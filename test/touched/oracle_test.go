package touched

import (
	"fmt"
	"net/http"
	"strings"
	"testing"

	"github.com/sparqlgate/sparqlgate/internal/testkit/binary"
	"github.com/sparqlgate/sparqlgate/internal/testkit/compare"
	"github.com/sparqlgate/sparqlgate/internal/testkit/engine"
	"github.com/sparqlgate/sparqlgate/internal/testkit/gen"
	"github.com/sparqlgate/sparqlgate/internal/testkit/must"
)

const queriesPerSeed, updatesPerSeed = 10, 10

// writer makes random queries and updates over the terms of gen's data, and a few that it lacks.
type writer struct {
	*gen.Generator
	// unnamed is the graph that stands in for the default graph of an update, where an engine needs one.
	unnamed string
}

// fill replaces each placeholder in a text with a term of its kind.
func (w writer) fill(text string) string {
	for placeholder, choices := range map[string][]string{
		"NODE": {":a", ":b", ":c", ":d", ":e", ":new"}, "LINK": {":p", ":q", ":r"}, "NAME": {":g1", ":g2", ":g3"},
	} {
		text = strings.ReplaceAll(text, placeholder, "\x00"+strings.Join(choices, "|")+"\x00")
	}
	parts := strings.Split(text, "\x00")
	for i := 1; i < len(parts); i += 2 {
		parts[i] = w.Pick(strings.Split(parts[i], "|")...)
	}
	return gen.Prologue + strings.Join(parts, "")
}

// query returns a lookup of one resource, any query, or one of the traps. A fifth of them read everything.
func (w writer) query() string {
	if w.Chance(35) {
		return w.fill(w.Pick("SELECT * { NODE ?p ?o }", "SELECT * { NODE LINK ?o }", "SELECT * { ?s ?p NODE }"))
	} else if w.Chance(40) {
		return w.Query().Text()
	}
	return w.fill(w.Pick(
		"SELECT * { NODE ?p ?o }", "SELECT * { ?s LINK NODE }", "SELECT * { NODE LINK ?o OPTIONAL { ?o :n ?n } }", "ASK { NODE LINK NODE }",
		"SELECT * { ?s :n 1 }", "SELECT * { GRAPH NAME { ?s ?p ?o } }", "SELECT * { GRAPH ?g { NODE LINK ?o } }", "SELECT * FROM NAME { ?s LINK ?o }",
		"SELECT * { GRAPH ?g { } }", "ASK { GRAPH NAME { } }", "SELECT * { GRAPH NAME { OPTIONAL { NODE LINK ?o } } }",
		"SELECT * { GRAPH NAME { ?s LINK ?o FILTER NOT EXISTS { ?o LINK ?x } } }", "SELECT * { GRAPH NAME { SELECT ?s { ?s LINK ?o } } }",
		"SELECT * { :new LINK* ?o }", "SELECT * { ?s LINK? :new }", "SELECT * { ?s LINK? ?o }", "SELECT * { NODE LINK/LINK* ?o }", "SELECT * { NODE !LINK ?o }",
		"DESCRIBE NODE", "DESCRIBE NODE", "DESCRIBE ?o { NODE LINK ?o }",
		"SELECT * FROM { CONSTRUCT { ?a :to ?c } { ?a LINK ?b . ?b LINK ?c FILTER(isIRI(?a) && isIRI(?c)) } } { NODE ?p ?o }",
		"WITH RECURSIVE :t AS { CONSTRUCT { ?a :to ?c } { { ?a LINK ?c } UNION { GRAPH :t { ?a :to ?b } ?b LINK ?c } FILTER(isIRI(?a) && isIRI(?c)) } } SELECT * { GRAPH :t { NODE ?p ?o } }",
	))
}

func (w writer) update() string {
	in := func(triples string) string {
		if graph := w.Pick(w.unnamed, w.unnamed, "NAME"); graph != "" {
			return "{ GRAPH " + graph + " { " + triples + " } }"
		}
		return "{ " + triples + " }"
	}
	triple := func() string {
		return w.Pick("NODE LINK NODE", "NODE LINK NODE", "NODE :n "+w.Pick("1", "01", "1.0", "2"), `NODE :s "x"`, "NODE :v NODE",
			"NODE :other NODE", ":far LINK :away", `:far :label "x"`)
	}
	switch {
	case w.Chance(70):
		return w.fill(w.Pick("INSERT", "INSERT", "DELETE") + " DATA " + in(triple()))
	case w.Chance(80):
		pattern := w.Pick("NODE LINK ?o", "NODE ?p ?o", "?s LINK NODE")
		return w.fill(w.Pick(
			"DELETE WHERE "+in(pattern), "DELETE DATA "+in(triple())+" ; INSERT DATA "+in(triple()),
			"INSERT "+in("NODE LINK [ :n 7 ]")+" WHERE { }", "INSERT "+in("?o :n 3")+" WHERE { NODE LINK ?o }",
			"WITH NAME DELETE { ?s LINK ?o } INSERT { ?o LINK ?s } WHERE { ?s LINK ?o }",
			"INSERT { GRAPH ?g { NODE LINK ?o } } WHERE { GRAPH ?g { NODE LINK ?o } }",
			"WITH NAME INSERT { GRAPH NAME { ?s :v ?o } } WHERE { ?s LINK ?o }"))
	}
	return w.fill(w.Pick("CLEAR SILENT GRAPH NAME", "DROP SILENT GRAPH NAME", "CREATE SILENT GRAPH NAME", "COPY SILENT NAME TO NAME",
		"MOVE SILENT NAME TO NAME", "ADD SILENT NAME TO NAME"))
}

// ask returns a reply with its answer, or nil if there is none.
func ask(t *testing.T, c binary.Client, query string, header ...string) (*binary.Response, compare.Answer) {
	t.Helper()
	accept := compare.Accept
	if strings.Contains(query, "\nDESCRIBE") || strings.Contains(query, "\nCONSTRUCT") {
		accept = "text/turtle"
	}
	r, err := c.Query(t.Context(), query, accept, header...)
	if err != nil || r.Status != http.StatusOK {
		return nil, compare.Answer{}
	}
	answer, err := compare.Read(r.Header.Get("Content-Type"), []byte(r.Body))
	if err != nil {
		return nil, answer
	}
	return r, answer
}

// TestOracle checks, after each update, every answer that either replica still has against the endpoint's own.
func TestOracle(t *testing.T) {
	t.Parallel()
	seeds := gen.Seeds(t, 6)
	for _, kind := range engine.Matrix() {
		if len(seeds) < 10 && kind != kind.Family() && kind != engine.Union {
			continue // The other stores and settings are for long runs.
		}
		t.Run(string(kind), func(t *testing.T) {
			e, redis := engine.Start(t, kind, engine.Options{}), engine.StartRedis(t)
			var replicas [2]*binary.Proxy
			for i := range replicas {
				replicas[i] = binary.Serve(t, "--upstream", e.URL, "--invalidate", "touched", "--update-settle", "0s",
					"--redis", redis.URL, "--cache-namespace", "oracle", "--max-lag", "1m", "--redis-timeout", "30s")
			}
			tally := gen.Tally{}
			for _, seed := range seeds {
				if err := runSeed(t, seed, e, replicas, tally); err != nil {
					t.Fatalf("seed %d: %v", seed, err)
				}
			}
			// "changed" counts the answers that a cache without invalidation would have got wrong.
			tally.Require(t, len(seeds), gen.Floors{"updates": 8000, "survived": 40_000, "changed": 2000})
			if len(seeds) >= 100 && tally["survived"] < tally["dropped"] {
				t.Error("fewer than half of the entries have survived the average update")
			}
		})
	}
}

func runSeed(t *testing.T, seed uint64, e *engine.Engine, replicas [2]*binary.Proxy, tally gen.Tally) error {
	w := writer{Generator: gen.New(seed, gen.Standard)}
	if w.Depth = 2; e.Kind.Family() == engine.Virtuoso {
		// It crashes on some of the rest.
		w.unnamed, w.Features = "<urn:default>", gen.Union|gen.Optional|gen.Filter|gen.VariablePredicates|gen.NamedGraphs|gen.BlankData|gen.VariedLiterals
	}
	must.Pass(t, e.Replace(t.Context(), w.Data()))
	// A replica asks Redis before it sends an update, even one that is refused.
	catchUp := func(p *binary.Proxy) {
		_, err := p.Update(t.Context(), "no update")
		must.Pass(t, err)
	}
	_, err := replicas[0].Purge(t.Context())
	must.Pass(t, err)
	catchUp(replicas[1])
	queries, last := make([]string, queriesPerSeed), map[string]compare.Answer{}
	for i := range queries {
		queries[i] = w.query()
	}
	var history []string
	for range updatesPerSeed + 1 {
		for _, query := range queries {
			if diff := check(t, e, replicas[w.IntN(2)], query, last, tally); diff != "" {
				return fmt.Errorf("%s\nis stale after\n%s\n%s", query, strings.Join(history, "\n"), diff)
			}
		}
		update, through := w.update(), w.IntN(2)
		r, err := replicas[through].Update(t.Context(), update)
		if must.Pass(t, err); r.Status < http.StatusMultipleChoices {
			tally["updates"]++
		} else if r.Status == http.StatusBadGateway {
			return fmt.Errorf("the engine no longer answers, after these queries and updates:\n%s\n%s\n%s", strings.Join(queries, "\n"), strings.Join(history, "\n"), update)
		}
		catchUp(replicas[1-through])
		history = append(history, strings.TrimPrefix(update, gen.Prologue))
	}
	return nil
}

// check asks a replica, and says how a hit differs from the endpoint's answer. last has the answers that were cached.
func check(t *testing.T, e *engine.Engine, replica *binary.Proxy, query string, last map[string]compare.Answer, tally gen.Tally) string {
	r, got := ask(t, replica.Client, query)
	before, cached := last[query]
	if delete(last, query); r == nil || !r.Hit() && !strings.Contains(r.CacheStatus(), "stored") {
		return ""
	}
	if last[query] = got; !r.Hit() {
		if cached {
			tally["dropped"]++
		}
		if cached && compare.Diff(got, before) != "" {
			tally["changed"]++
		}
		return ""
	}
	oracle := binary.Client{URL: e.URL, HTTP: replica.HTTP}
	if strings.Contains(query, "{ CONSTRUCT") {
		oracle = replica.Client
	}
	r, want := ask(t, oracle, query, "Cache-Control", "no-store")
	if r == nil {
		return ""
	}
	tally["survived"]++
	return compare.Diff(got, want)
}
