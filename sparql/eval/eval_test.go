package eval_test

import (
	"context"
	"errors"
	"fmt"
	"iter"
	"os"
	"strings"
	"sync"
	"testing"

	"github.com/sparqlgate/sparqlgate/internal/testkit/compare"
	"github.com/sparqlgate/sparqlgate/internal/testkit/gen"
	"github.com/sparqlgate/sparqlgate/internal/testkit/must"
	"github.com/sparqlgate/sparqlgate/sparql"
	"github.com/sparqlgate/sparqlgate/sparql/algebra"
	"github.com/sparqlgate/sparqlgate/sparql/eval"
	"github.com/sparqlgate/sparqlgate/sparql/rdf"
	"github.com/sparqlgate/sparqlgate/sparql/source"
)

func storeOf(quads []rdf.Quad) *eval.Store {
	store := eval.NewStore()
	for _, q := range quads {
		store.Add(q)
	}
	return store
}

// parse reads a query that may use the prefixes ":" and "xsd:".
func parse(tb testing.TB, query string) *algebra.Query {
	tb.Helper()
	return must.Parse(tb, gen.Prologue+query)
}

func ask(ctx context.Context, store *eval.Store, query string, opts eval.Options) (compare.Answer, error) {
	q, err := sparql.Parse(gen.Prologue+query, sparql.Options{})
	if err != nil {
		return compare.Answer{}, err
	}
	return compare.Gather(eval.Run(ctx, store, q, opts))
}

// expressions yields each expression of the test data, with the term that it must give.
func expressions(tb testing.TB) iter.Seq2[string, string] {
	tb.Helper()
	text, err := os.ReadFile("testdata/expressions.txt")
	must.Pass(tb, err)
	return func(yield func(expression, want string) bool) {
		for line := range strings.Lines(string(text)) {
			if expression, want, ok := strings.Cut(strings.TrimSpace(line), " => "); ok && line[0] != '#' && !yield(expression, want) {
				return
			}
		}
	}
}

func TestExpressions(t *testing.T) {
	for expression, want := range expressions(t) {
		if want == "error" {
			want = "UNDEF"
		}
		answer, err := ask(t.Context(), eval.NewStore(), "SELECT ("+expression+" AS ?got) ?want { VALUES ?want { "+want+" } }", eval.Options{})
		if err != nil || answer.Rows[0][0] != answer.Rows[0][1] {
			t.Errorf("%s: got %v, %v", expression, answer.Lines(), err)
		}
	}
}

func TestWhatCannotBeEvaluatedIsRefusedAtItsPlace(t *testing.T) {
	for query, want := range map[string]string{
		`ASK { SERVICE :remote { ?s ?p ?o } }`:                      "column 7: SERVICE is not available",
		`ASK { SERVICE SILENT :remote { ?s ?p ?o } }`:               "column 7: SERVICE is not available",
		`ASK { GRAPH :missing { SERVICE ?x {} } }`:                  "column 24: SERVICE is not available",
		`SELECT * { FILTER EXISTS { SERVICE :remote {} } } LIMIT 0`: "column 28: SERVICE is not available",
		`ASK { FILTER(true || :f(1)) }`:                             "column 22: the function <http://e/f> is not known",
		`ASK { FILTER(xsd:integer(1, 2)) }`:                         "takes one argument",
		`ASK { FILTER REGEX("aa", "(a)\\1") }`:                      "column 14: cannot match the regular expression",
		`ASK FROM { CONSTRUCT WHERE { ?s ?p ?o } } {}`:              "standard SPARQL only",
	} {
		_, err := ask(t.Context(), ring(2), query, eval.Options{})
		if _, placed := errors.AsType[*source.Error](err); !placed || !strings.Contains(err.Error(), want) {
			t.Errorf("%s: got %v, want %q", query, err, want)
		}
	}
}

func TestLongQueriesArePlanned(t *testing.T) {
	const parts = 1000
	for pattern, want := range map[string]int{
		"?v%d :p ?v%d . ":                              3,
		"OPTIONAL { ?v%d :p ?v%d } ":                   3,
		"BIND(?v%d AS ?v%d) ":                          3,
		"{ SELECT * { ?v%d :p ?v%d } } ":               3,
		"{ ?v%d :p ?v%d } UNION { ?v0 :missing ?v1 } ": 3,
		"MINUS { ?v%d :p ?v%d } ":                      0,
	} {
		query := "SELECT ?v0 { ?v0 :p ?v1 . "
		for i := 1; i <= parts; i++ {
			query += fmt.Sprintf(pattern, i, i+1)
		}
		got, err := ask(t.Context(), ring(3), query+"}", eval.Options{MaxRows: 100 * parts})
		if err != nil || len(got.Rows) != want {
			t.Errorf("%s: got %d rows and %v, want %d", pattern, len(got.Rows), err, want)
		}
	}
}

func TestQueriesShareAStore(t *testing.T) {
	store := ring(100)
	var queries sync.WaitGroup
	for range 4 {
		queries.Go(func() {
			got, err := ask(t.Context(), store, `SELECT (CONCAT(STR(?a), "!") AS ?new) { ?a :p ?b . ?b :p+ :n0 }`, eval.Options{})
			if err != nil || len(got.Rows) != 100 {
				t.Errorf("got %d rows and %v", len(got.Rows), err)
			}
		})
	}
	queries.Wait()
}

// FuzzRun holds that any query which parses ends in an answer or in one of the documented errors.
func FuzzRun(f *testing.F) {
	for seed := range uint64(40) {
		q := gen.New(seed, gen.All).Query()
		f.Add(q.Head + " " + q.Body)
	}
	for expression := range expressions(f) {
		f.Add("SELECT (" + expression + " AS ?x) {}")
	}
	store := storeOf(gen.New(1, gen.All).Data())
	f.Fuzz(func(t *testing.T, query string) {
		_, err := ask(t.Context(), store, query, eval.Options{MaxRows: 5000, MaxBytes: 1 << 20})
		_, limited := errors.AsType[*eval.LimitError](err)
		if _, placed := errors.AsType[*source.Error](err); err != nil && !limited && !placed {
			t.Fatal(err)
		}
	})
}
