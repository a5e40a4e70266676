package eval_test

import (
	"context"
	"errors"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/sparqlgate/sparqlgate/internal/testkit/must"
	"github.com/sparqlgate/sparqlgate/sparql/eval"
	"github.com/sparqlgate/sparqlgate/sparql/rdf"
)

var errOutside = errors.New("stopped from outside")

// ring returns a store in which :p leads round so many nodes.
func ring(nodes int) *eval.Store {
	node := func(i int) rdf.Term { return rdf.NewIRI("http://e/n" + strconv.Itoa(i%nodes)) }
	store := eval.NewStore()
	for i := range nodes {
		store.Add(rdf.Quad{Triple: rdf.Triple{S: node(i), P: rdf.NewIRI("http://e/p"), O: node(i + 1)}})
	}
	return store
}

// product has 10^12 solutions over ring(1000).
const product = `?a :p ?b . ?c :p ?d . ?e :p ?f . ?g :p ?h`

// These queries would not end in hours, and hold next to nothing.
var endless = []string{
	`SELECT (COUNT(*) AS ?n) { ` + product + ` }`,
	`ASK { ` + product + ` FILTER(CONCAT(STR(?a), STR(?c), STR(?e), STR(?g)) = "") }`,
	`SELECT * { FILTER NOT EXISTS { ` + product + ` FILTER(RAND() > 2) } }`,
	`SELECT * { ` + product + ` } OFFSET 999999999999`,
	`SELECT * { ` + product + ` } ORDER BY ?h LIMIT 1`,
	`SELECT (COUNT(*) AS ?n) { ?a :p+/:p+/:p+ ?b }`,
	`SELECT (COUNT(*) AS ?n) { ` + strings.Repeat(`{ {} UNION {} } `, 40) + `}`,
	`SELECT (COUNT(*) AS ?n) { ` + strings.Repeat(`VALUES () { () () } `, 40) + `}`,
	`DESCRIBE ?a { ` + product + ` }`,
}

// These would fill any memory, each through another operator.
var greedy = []string{
	`SELECT * { ` + product + ` }`,
	`SELECT * { ` + product + ` } ORDER BY ?h`,
	`SELECT DISTINCT * { ` + product + ` } OFFSET 999999999999`,
	`SELECT (COUNT(DISTINCT *) AS ?n) { ` + product + ` }`,
	`SELECT (COUNT(*) AS ?n) { ` + product + ` } GROUP BY ?a ?c ?e ?g`,
	`SELECT (GROUP_CONCAT(?a) AS ?all) { ` + product + ` }`,
	`SELECT (COUNT(?new) AS ?n) { ` + product + ` BIND(BNODE() AS ?new) }`,
	`SELECT (COUNT(*) AS ?n) { ?x :p ?y OPTIONAL { SELECT ?y (RAND() > 2 AS ?never) { ?y :p ?z . ` + product + ` } } }`,
	`CONSTRUCT { [] :q ?a } { ` + product + ` }`,
	doubling(`CONCAT(?v, ?v)`),
	doubling(`REPLACE(?v, "a", ?v)`),
}

// doubling applies an expression over ?v forty times to its own value.
func doubling(expression string) string {
	text := `ASK { BIND("aa" AS ?v0)`
	for i := range 40 {
		text += " BIND(" + strings.ReplaceAll(expression, "?v", "?v"+strconv.Itoa(i)) + " AS ?v" + strconv.Itoa(i+1) + ")"
	}
	return text + " }"
}

func TestMaxRowsStopsEndlessWork(t *testing.T) {
	store := ring(1000)
	for _, query := range endless {
		_, err := ask(t.Context(), store, query, eval.Options{MaxRows: 20_000})
		if limit, ok := errors.AsType[*eval.LimitError](err); !ok || *limit != (eval.LimitError{Max: 20_000}) {
			t.Errorf("%s: got %v", query, err)
		}
	}
}

func TestMaxBytesStopsEveryOperatorThatHoldsMemory(t *testing.T) {
	store := ring(1000)
	for _, query := range greedy {
		// MaxRows only keeps a failure of this test from taking all memory.
		_, err := ask(t.Context(), store, query, eval.Options{MaxBytes: 1 << 20, MaxRows: 2_000_000, Whole: true})
		if limit, ok := errors.AsType[*eval.LimitError](err); !ok || *limit != (eval.LimitError{Bytes: true, Max: 1 << 20}) {
			t.Errorf("%s: got %v", query, err)
		}
	}
}

// A failure inside EXISTS, OPTIONAL or MINUS must not pass for "no match".
func TestAQueryGivesOnlyRightRowsWhereverItsBudgetEnds(t *testing.T) {
	store := ring(20)
	for _, query := range []string{
		`SELECT * { ?a :p ?b FILTER EXISTS { ?b :p+ :n0 } }`,
		`SELECT * { ?a :p ?b BIND(EXISTS { ?b :p+ :nowhere } AS ?found) }`,
		`SELECT * { ?a :p ?b OPTIONAL { ?b :p/:p ?c } }`,
		`SELECT * { ?a :p ?b MINUS { ?a :p/:p? :n9 } }`,
		`SELECT ?a (COUNT(*) AS ?n) { ?a :p+ ?b } GROUP BY ?a ORDER BY DESC(?a)`,
	} {
		want, err := ask(t.Context(), store, query, eval.Options{})
		must.Pass(t, err)
		for rows, done := int64(1), false; !done; rows++ {
			got, err := ask(t.Context(), store, query, eval.Options{MaxRows: rows})
			done = err == nil
			if n := len(got.Rows); n > len(want.Rows) || done && n < len(want.Rows) || !slices.EqualFunc(got.Rows, want.Rows[:n], slices.Equal) {
				t.Fatalf("%s: within %d rows got %v and %v", query, rows, got.Lines(), err)
			}
		}
	}
}

func TestRowsStreamWithinASmallBudget(t *testing.T) {
	result, err := eval.Run(t.Context(), ring(1000), parse(t, greedy[0]), eval.Options{MaxBytes: 4096})
	must.Pass(t, err)
	rows := 0
	for _, err := range result.Rows {
		must.Pass(t, err)
		if rows++; rows == 50_000 {
			return
		}
	}
	t.Errorf("got only %d rows", rows)
}

// countdown is a context that ends when it has been asked so many times, so no test needs a clock.
type countdown struct {
	context.Context
	left int
}

func (c *countdown) Err() error {
	if c.left--; c.left < 0 {
		return context.DeadlineExceeded
	}
	return nil
}

func TestAQueryEndsWithItsContext(t *testing.T) {
	store := ring(1000)
	for _, query := range endless {
		ctx := &countdown{Context: context.Background(), left: 200}
		if _, err := ask(ctx, store, query, eval.Options{MaxRows: 1_000_000}); !errors.Is(err, context.DeadlineExceeded) {
			t.Errorf("%s: got %v", query, err)
		}
	}
	ctx, cancel := context.WithCancelCause(t.Context())
	cancel(errOutside)
	if _, err := ask(ctx, store, `ASK {}`, eval.Options{}); !errors.Is(err, errOutside) {
		t.Errorf("got %v, want the cause", err)
	}
}
