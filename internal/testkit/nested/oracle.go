package nested

import (
	"errors"
	"maps"
	"slices"
	"strings"
	"testing"

	"github.com/sparqlgate/sparqlgate/internal/testkit/compare"
	"github.com/sparqlgate/sparqlgate/internal/testkit/engine"
	"github.com/sparqlgate/sparqlgate/internal/testkit/gen"
	"github.com/sparqlgate/sparqlgate/sparql"
	"github.com/sparqlgate/sparqlgate/sparql/eval"
	"github.com/sparqlgate/sparqlgate/sparql/rdf"
)

// graphs maps local names to triples. The default graph has the empty name.
type graphs map[string][]rdf.Triple

func graphsOf(quads []rdf.Quad) graphs {
	all := graphs{}
	for _, q := range quads {
		name := strings.TrimPrefix(q.G.Value, gen.Namespace)
		all[name] = append(all[name], q.Triple)
	}
	return all
}

func (all graphs) quads() (quads []rdf.Quad) {
	for name, triples := range all {
		for _, t := range triples {
			quad := rdf.Quad{Triple: t}
			if name != "" {
				quad.G = rdf.NewIRI(gen.Namespace + name)
			}
			quads = append(quads, quad)
		}
	}
	return quads
}

// step is a plain query that the oracle asked, with its dataset and its answer.
type step struct {
	query  string
	data   graphs
	answer compare.Answer
}

type oracle struct {
	tb       testing.TB
	endpoint graphs

	steps    []step
	tooLarge bool
}

func (o *oracle) answer(l *layer, outer graphs) compare.Answer {
	defined := graphs{}
	maps.Copy(defined, outer)
	for _, c := range l.with {
		defined[c.name] = o.answer(c.body, defined).Triples()
	}
	data := graphs{}
	if len(l.from) == 0 {
		maps.Copy(data, o.endpoint)
	}
	for _, c := range l.from {
		triples, isDefined := defined[c.name]
		if c.body != nil {
			triples = o.answer(c.body, defined).Triples()
		} else if !isDefined {
			triples = o.endpoint[c.name]
		}
		if c.named {
			data[c.name] = triples
		} else {
			data[""] = slices.Concat(data[""], triples)
		}
	}
	maps.Copy(data, defined)
	answer := o.evaluate(l.Text(), data)
	o.steps = append(o.steps, step{l.Text(), data, answer})
	return answer
}

// evaluate asks our own evaluator. Its new blank nodes have labels that no other step gives.
func (o *oracle) evaluate(query string, data graphs) compare.Answer {
	o.tb.Helper()
	q, err := sparql.Parse(query, sparql.Options{})
	if err != nil {
		o.tb.Fatalf("%v\n%s", err, query)
	}
	store := eval.NewStore()
	for name := range data {
		if name != "" {
			store.AddGraph(gen.Namespace + name)
		}
	}
	for _, quad := range data.quads() {
		store.Add(quad)
	}
	answer, err := compare.Gather(eval.Run(o.tb.Context(), store, q, eval.Options{MaxRows: maxWork}))
	if _, tooLarge := errors.AsType[*eval.LimitError](err); tooLarge || len(answer.Rows) > maxRows {
		o.tooLarge = true
		return compare.Answer{}
	}
	engine.Require(o.tb, err)
	return answer
}

// The bounds on the rows of one step, and of its answer.
const (
	maxWork = 200_000
	maxRows = 2000
)

// Evaluate asks our own evaluator a standard query about some data. It reports false if that is too much work.
func Evaluate(tb testing.TB, query string, data []rdf.Quad) (compare.Answer, bool) {
	tb.Helper()
	o := &oracle{tb: tb}
	answer := o.evaluate(query, graphsOf(data))
	return answer, !o.tooLarge
}

// Diff says how an answer differs from the right one. It returns "" if it does not.
func (p *Pair) Diff(got compare.Answer) string { return compare.Diff(got.ByValue(), p.Want.ByValue()) }

// Disputed reports whether the engine gives another answer than ours to one of the plain queries that
// the pair is made of, so that it has no answer to hold a rewrite to. It changes the engine's data only
// for the time being.
func (p *Pair) Disputed(tb testing.TB, e *engine.Engine) bool {
	tb.Helper()
	defer func() { engine.Require(tb, e.Replace(tb.Context(), p.Data)) }()
	return slices.ContainsFunc(p.steps, func(s step) bool {
		engine.Require(tb, e.Replace(tb.Context(), s.data.quads()))
		got, err := compare.Ask(tb.Context(), e, s.query)
		return err != nil || compare.Diff(got.ByValue(), s.answer.ByValue()) != ""
	})
}
