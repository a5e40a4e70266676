package datalog_test

import (
	"context"
	"errors"
	"slices"
	"testing"

	"github.com/sparqlgate/sparqlgate/internal/testkit/compare"
	"github.com/sparqlgate/sparqlgate/internal/testkit/must"
	"github.com/sparqlgate/sparqlgate/recursion"
	"github.com/sparqlgate/sparqlgate/rewrite/datalog"
	"github.com/sparqlgate/sparqlgate/sparql"
	"github.com/sparqlgate/sparqlgate/sparql/algebra"
	"github.com/sparqlgate/sparqlgate/sparql/eval"
	"github.com/sparqlgate/sparqlgate/sparql/rdf"
)

// compile returns the text of the query that a program becomes.
func compile(text string) (string, error) {
	p, err := datalog.Parse("", text)
	if err != nil {
		return "", err
	}
	q, err := p.Query()
	if err != nil {
		return "", err
	}
	return sparql.Print(q), nil
}

// endpoint is our own evaluator over some data.
type endpoint struct{ store *eval.Store }

func newEndpoint(data []rdf.Quad) endpoint {
	store := eval.NewStore()
	for _, q := range data {
		store.Add(q)
	}
	return endpoint{store}
}

func (e endpoint) run(ctx context.Context, q *algebra.Query) (*eval.Result, error) {
	return eval.Run(ctx, e.store, q, eval.Options{MaxRows: 1_000_000})
}

func (e endpoint) Answer(ctx context.Context, q *algebra.Query, begin func(), row func([]rdf.Term) error) error {
	answer, err := compare.Gather(e.run(ctx, q))
	begin()
	for i := 0; err == nil && i < len(answer.Rows); i++ {
		err = row(answer.Rows[i])
	}
	return err
}

// ask answers a query, extended or not. It reports false if that is too much work.
func (e endpoint) ask(tb testing.TB, text string) (compare.Answer, bool) {
	tb.Helper()
	answer, err := compare.Gather(e.compute(tb.Context(), must.Parse(tb, text)))
	if _, tooMuch := errors.AsType[*eval.LimitError](err); err != nil && !tooMuch {
		tb.Fatalf("%v\n%s", err, text)
	}
	return answer, err == nil
}

func (e endpoint) compute(ctx context.Context, q *algebra.Query) (*eval.Result, error) {
	if !q.Extended() {
		return e.run(ctx, q)
	}
	plan, err := recursion.NewPlan(q, recursion.Options{Engine: recursion.Engine{MaxValues: 1000}, Parallel: 1, MaxRounds: 200})
	if err != nil {
		return nil, err
	}
	return plan.Run(ctx, e)
}

// asSet drops repeated rows.
func asSet(a compare.Answer) compare.Answer {
	seen := map[string]bool{}
	a.Rows = slices.DeleteFunc(slices.Clone(a.Rows), func(row []rdf.Term) bool {
		key := spell("", row)
		defer func() { seen[key] = true }()
		return seen[key]
	})
	return a
}

func diff(got, want compare.Answer) string { return compare.Diff(got.ByValue(), want.ByValue()) }

// spy notes the terms that an endpoint sends.
type spy struct {
	endpoint
	seen []string
}

func (s *spy) Answer(ctx context.Context, q *algebra.Query, begin func(), row func([]rdf.Term) error) error {
	return s.endpoint.Answer(ctx, q, begin, func(terms []rdf.Term) error {
		for _, t := range terms {
			s.seen = append(s.seen, t.Value)
		}
		return row(terms)
	})
}
