package servers

import (
	"fmt"
	"net/http"
	"slices"
	"strings"
	"testing"

	"github.com/sparqlgate/sparqlgate/internal/testkit/binary"
	"github.com/sparqlgate/sparqlgate/internal/testkit/compare"
	"github.com/sparqlgate/sparqlgate/internal/testkit/engine"
	"github.com/sparqlgate/sparqlgate/internal/testkit/must"
	"github.com/sparqlgate/sparqlgate/internal/testkit/relay"
)

// The oracle is Jena, which has no cap. Virtuoso is asked by name, and behind a relay that hides every sign of its cap.
func TestCutAnswersAreCompleted(t *testing.T) {
	var turtle strings.Builder
	for i := range 30 {
		fmt.Fprintf(&turtle, ":n%d :size %d ; :in :k%d .\n", i, i*7%30, i%9)
	}
	oracle := binary.NewClient(holding(t, engine.Jena, turtle.String()).URL)
	capped := engine.Start(t, engine.Virtuoso, engine.Options{Files: []string{write(t, "data.ttl", prologue+turtle.String())}, MaxRows: 7})
	named, silent := relay.Start(t, capped.URL), relay.Start(t, capped.URL)
	alter(silent, func(_ *relay.Exchange, a *relay.Answer) { a.Header.Del("X-Sparql-Maxrows") })
	for name, p := range map[string]*binary.Proxy{"named": serve(t, named, "--complete"), "silent": serve(t, silent, "--complete", "--engine=generic")} {
		for _, query := range []string{
			"SELECT * { ?n :size ?size }",
			"SELECT ?k { ?n :in ?k }",
			"SELECT ?n { ?n :size ?size } ORDER BY DESC(?size)",
			"SELECT DISTINCT ?k { ?n :in ?k } ORDER BY ?k",
			"SELECT ?k (SUM(?size) AS ?sum) { ?n :in ?k ; :size ?size } GROUP BY ?k ORDER BY ?sum ?k",
			"SELECT ?size { ?n :size ?size } ORDER BY ?size LIMIT 20 OFFSET 3",
			"SELECT ?size { ?n :size ?size } ORDER BY ?size OFFSET 12",
			"SELECT ?n { ?n :size ?size FILTER(?size < 7) }",
			"SELECT ?n { ?n :size 7 }",
			"CONSTRUCT { ?k :has ?n } WHERE { ?n :in ?k }",
		} {
			want := send(t, oracle, query, compare.Accept)
			for _, status := range []string{"fwd=miss; stored", "hit"} {
				got := expectCache(t, expect(t, ask(t, p, query), lines(t, want)...), status)
				if got.Header.Get("Preference-Applied") != "complete" || strings.Contains(query, "ORDER") && !sameOrder(t, got, want) {
					t.Errorf("%s: %s gave %v", name, query, got)
				}
			}
		}
	}

	const all = "SELECT ?n { ?n :size ?size }"
	p := serve(t, named)
	expectWarning(t, ask(t, p, all), "cut")
	whole, err := p.Query(t.Context(), prologue+all, csvType, "Prefer", "wait=1, Complete")
	must.Pass(t, err)
	if expectWarning(t, whole, ""); len(lines(t, whole)) != 30 || len(lines(t, ask(t, p, all))) != 7 {
		t.Errorf("with Prefer, or after it without: %v", whole)
	}
	p = serve(t, named, "--complete", "--max-requests=20")
	expectWarning(t, send(t, p.Client, all, jsonType, "maxrows", "3"), "cut")
	for query, why := range map[string]string{
		"SELECT ?n (RAND() AS ?r) { ?n :size ?size }":               "each request would make other values",
		"SELECT ?n { ?n :size ?size OPTION (TABLE_OPTION 'LOOP') }": "standard SPARQL",
		"SELECT * { ?n :size ?size . ?m :in ?k }":                   "--max-requests",
	} {
		if got := ask(t, p, query); got.Status < http.StatusBadRequest || !strings.Contains(got.Body, "cannot be completed") || !strings.Contains(got.Body, why) {
			t.Errorf("%s gave %d %.300s", query, got.Status, got.Body)
		}
	}
}

func sameOrder(t *testing.T, a, b *binary.Response) bool {
	t.Helper()
	first, err := compare.Read(a.Header.Get("Content-Type"), []byte(a.Body))
	must.Pass(t, err)
	second, err := compare.Read(b.Header.Get("Content-Type"), []byte(b.Body))
	must.Pass(t, err)
	return slices.EqualFunc(first.Rows, second.Rows, slices.Equal)
}
