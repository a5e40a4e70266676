package endtoend

import (
	"fmt"
	"net/http"
	"slices"
	"strings"
	"testing"

	"github.com/sparqlgate/sparqlgate/internal/testkit/binary"
	"github.com/sparqlgate/sparqlgate/internal/testkit/compare"
	"github.com/sparqlgate/sparqlgate/internal/testkit/engine"
	"github.com/sparqlgate/sparqlgate/internal/testkit/relay"
	"github.com/sparqlgate/sparqlgate/sparql/rdf"
)

const (
	wn       = "http://example.org/wordnet/"
	prefixes = "PREFIX wn: <" + wn + "> PREFIX rdfs: <http://www.w3.org/2000/01/rdf-schema#> PREFIX : <http://e/>\n"
	animal   = "n00015388"
	entity   = "n00001740"
	json     = "application/sparql-results+json"
)

// stack is one engine with all that stands in front of it.
type stack struct {
	engine        *engine.Engine
	relay         *relay.Relay
	first, second *binary.Proxy
}

func TestWordNet(t *testing.T) {
	file := engine.WordNet(t)
	questions, redis, scratch := knownAnswers(t, file), engine.StartRedis(t), engine.Start(t, engine.Oxigraph, engine.Options{})
	engine.Each(t, engine.Options{Files: []string{file}}, func(t *testing.T, e *engine.Engine) {
		s := stack{engine: e, relay: relay.Start(t, e.URL)}
		if e.Kind == engine.Jena {
			s.relay.AddHeaders(relay.Fuseki...)
			t.Run("with no flag but the endpoint", func(t *testing.T) {
				alone := stack{engine: e, relay: relay.Start(t, e.URL)}
				alone.relay.AddHeaders(relay.Fuseki...)
				alone.first = binary.Serve(t, "--upstream", alone.relay.URL)
				alone.second = alone.first
				alone.respelling(t)
				alone.check(t, questions[0], "application/sparql-query", questions[0].query)
			})
		}
		// The last two keep a busy machine from looking like an outage of Redis.
		args := []string{
			"--upstream", s.relay.URL, "--redis", redis.URL, "--cache-namespace", string(e.Kind), "--max-lag", "1m", "--redis-timeout", "30s",
		}
		s.first, s.second = binary.Serve(t, args...), binary.Serve(t, args...)
		t.Run("a respelling is a hit on the other replica", s.respelling)
		if e.Kind == engine.Virtuoso {
			t.Run("past the row cap", s.complete)
		}
		t.Run("nested", func(t *testing.T) { s.nested(t, scratch) })
		for _, q := range questions {
			t.Run("recursion/"+q.name, func(t *testing.T) { s.check(t, q, "application/sparql-query", q.query) })
			t.Run("rules/"+q.name, func(t *testing.T) { s.check(t, q, "application/x-datalog", q.rules) })
		}
	})
}

func (s stack) respelling(t *testing.T) {
	const (
		first  = prefixes + "SELECT ?kind ?name { ?kind wn:hypernym wn:n02084071 ; rdfs:label ?name }"
		second = "prefix w: <" + wn + "> # the kinds of dog\n" +
			"select ?word ?breed where { ?breed <http://www.w3.org/2000/01/rdf-schema#label> ?word . ?breed w:hypernym w:n02084071 }"
	)
	for i, accept := range []string{json, "application/sparql-results+xml", "text/csv", "text/tab-separated-values"} {
		// This comes first because a cold engine on a busy machine could be too slow to be recognised.
		direct := binary.NewClient(s.engine.URL).Ask(t, second, accept, "Connection", "close")
		miss, hit := s.first.Ask(t, first, accept), s.second.Ask(t, second, accept)
		if seen := s.relay.Count(first) + s.relay.Count(second) - i; miss.Hit() || !hit.Hit() || seen != 1 {
			t.Errorf("%s: %q, then %q; the endpoint saw %d requests", accept, miss.CacheStatus(), hit.CacheStatus(), seen)
		}
		if accept != json && !strings.HasSuffix(accept, "xml") {
			// Virtuoso's TSV is not the standard's, so these are compared as text.
			got, want := strings.Split(hit.Body, "\n"), strings.Split(direct.Body, "\n")
			slices.Sort(got[1:])
			slices.Sort(want[1:])
			if !slices.Equal(got, want) || len(got) < 20 {
				t.Errorf("%s:\n got %q\nwant %q", accept, got, want)
			}
			continue
		}
		got := read(t, hit)
		if diff := compare.Diff(got, read(t, direct)); diff != "" || !slices.Equal(got.Vars, []string{"word", "breed"}) {
			t.Errorf("%s: the columns are %v\n%s", accept, got.Vars, diff)
		}
	}
}

// nested has an inner query with more solutions than triples, and an outer one with duplicates.
func (s stack) nested(t *testing.T, scratch *engine.Engine) {
	const (
		inner = `CONSTRUCT { ?whole :hasPartOfKind ?kind . ?kind :called ?name }
			WHERE { ?part wn:lexFile wn:lex05 ; wn:partOf ?whole ; wn:hypernym ?kind . ?kind rdfs:label ?name }`
		outer = `SELECT ?name ?bigger %s WHERE {
			?whole :hasPartOfKind ?kind . ?kind :called ?name OPTIONAL { ?kind :hasPartOfKind ?bigger } FILTER(STRLEN(?name) > 3) }`
	)
	graph, err := compare.Ask(t.Context(), s.engine, prefixes+inner)
	engine.Require(t, err)
	var quads []rdf.Quad
	for _, triple := range graph.Triples() {
		quads = append(quads, rdf.Quad{Triple: triple})
	}
	engine.Require(t, scratch.Replace(t.Context(), quads))
	want, err := compare.Ask(t.Context(), scratch, prefixes+fmt.Sprintf(outer, ""))
	engine.Require(t, err)

	got := read(t, s.first.Ask(t, prefixes+fmt.Sprintf(outer, "FROM { "+inner+" }"), json))
	if diff := compare.Diff(got, want); diff != "" || len(want.Rows) < 100 {
		t.Errorf("of %d rows: %s", len(want.Rows), diff)
	}
}

func (s stack) check(t *testing.T, q question, contentType, text string) {
	before := len(s.relay.Requests())
	got, err := s.first.Send(t.Context(), http.MethodPost, s.first.URL, prefixes+text, "Content-Type", contentType, "Accept", "text/csv")
	engine.Require(t, err)
	if got.Status != http.StatusOK {
		t.Fatalf("status %d: %.1000s", got.Status, got.Body)
	}
	var rows bag
	_, body, _ := strings.Cut(strings.ReplaceAll(got.Body, `"`, ""), "\n")
	for line := range strings.Lines(body) {
		rows.add(strings.TrimRight(line, "\r\n"))
	}
	if t.Logf("%d rows, in %d requests", rows.size, len(s.relay.Requests())-before); rows != q.want {
		t.Errorf("these are not the %d that the file gives", q.want.size)
	}
}

func read(t *testing.T, response *binary.Response) compare.Answer {
	t.Helper()
	answer, err := compare.Read(response.Header.Get("Content-Type"), []byte(response.Body))
	engine.Require(t, err)
	return answer
}

// complete gets all the edges from a Virtuoso that gives 10,000 at a time.
func (s stack) complete(t *testing.T) {
	p := binary.Serve(t, "--upstream", s.engine.URL, "--complete")
	rows := strings.Fields(p.Ask(t, prefixes+"SELECT ?b ?a { ?a wn:hypernym ?b } ORDER BY DESC(?b) DESC(?a)", "text/csv").Body)[1:]
	if slices.Reverse(rows); !slices.IsSorted(rows) || len(rows) != 75_850 || len(slices.Compact(rows)) != 75_850 {
		t.Errorf("got %d rows, or they are not sorted and distinct", len(rows))
	}
}
