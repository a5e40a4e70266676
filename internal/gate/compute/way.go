package compute

import (
	"context"
	"errors"
	"slices"

	"github.com/sparqlgate/sparqlgate/internal/engine"
	"github.com/sparqlgate/sparqlgate/internal/lang/analysis"
	"github.com/sparqlgate/sparqlgate/recursion"
	"github.com/sparqlgate/sparqlgate/rewrite/canon"
	"github.com/sparqlgate/sparqlgate/rewrite/unfold"
	"github.com/sparqlgate/sparqlgate/sparql/algebra"
	"github.com/sparqlgate/sparqlgate/sparql/source"
	"github.com/sparqlgate/sparqlgate/upstream"
)

// way is how a task is answered: by one standard query or, if that is nil, by building its graphs.
type way struct {
	unfolded *algebra.Query
	reason   string
	// unfoldFailed says that unfolding was tried.
	unfoldFailed bool
}

// choose returns an error only where --nested unfold forbids the other way.
func (c *Computer) choose(t *Task) (way, error) {
	profile := t.asked.Profile
	switch forced := c.cfg.Nested == Unfold; {
	case t.Recursive:
		return way{reason: "it has a recursive definition"}, nil
	case t.ownPaths && (!forced || !t.Query.Extended()):
		return way{reason: "its transitive paths are computed by the proxy"}, nil
	case t.asked.Rules && algebra.Any(t.Query, func(n algebra.Node) bool { return !profile.Shown.Has(needs(n)) }):
		return way{reason: "the engine is not trusted with the unions, tables and tests that rules come to"}, nil
	case !t.Query.Extended():
		return way{unfolded: t.Query, reason: "it comes to one standard query"}, nil
	case c.cfg.Nested == Materialise:
		return way{reason: "--nested materialise asks for that"}, nil
	}
	unfolded, err := unfold.Unfold(t.Query, unfold.Options{
		Pure:              func(iri string) bool { return canon.Pure(iri, c.cfg.Pure) },
		DatasetParameters: t.hasDataset(),
		// Pages of one answer would not share their new blank nodes.
		Lacks: engine.All&^profile.Shown | engine.BNode.If(profile.MaxRows != upstream.NoRowCap && c.cfg.Nested != Unfold),
	})
	if err == nil {
		return way{unfolded: unfolded, reason: "one standard query is provably equal to it"}, nil
	}
	if obstacle, ok := errors.AsType[*source.Error](err); ok && c.cfg.Nested != Unfold {
		return way{reason: obstacle.Message, unfoldFailed: true}, nil
	}
	return way{}, err
}

// needs returns what the endpoint must get right for one node of the query that rules compile to.
func needs(n algebra.Node) engine.Features {
	switch n := n.(type) {
	case *algebra.Aggregate:
		return engine.Aggregates | engine.SubSelects
	case *algebra.Select:
		return engine.SubSelects.If(len(n.OrderBy) > 0)
	case *algebra.BGP:
		return (engine.Paths | engine.Closures).If(slices.ContainsFunc(n.Triples, func(t algebra.Triple) bool { return t.Path != nil }))
	case *algebra.Union:
		return engine.Unions
	case *algebra.Values:
		return engine.Tables
	case *algebra.Extend, *algebra.Filter:
		return engine.Expressions
	case *algebra.Minus:
		return engine.Negation
	}
	return 0
}

// uncapped reports whether an engine is known to cut no answer.
func uncapped(profile *upstream.Profile) bool {
	return profile.MaxRows == upstream.NoRowCap && profile.MaxConstructTriples == 0
}

// plan returns the plan that materialises a task's graphs.
func (c *Computer) plan(ctx context.Context, t *Task) (*recursion.Plan, error) {
	if t.plan != nil {
		return t.plan, nil
	}
	return recursion.NewPlanContext(ctx, t.Query, c.options(t))
}

func (c *Computer) options(t *Task) recursion.Options {
	profile := t.asked.Profile
	return recursion.Options{
		Engine: recursion.Engine{
			MaxValues:   profile.MaxValuesRows,
			LocalBlanks: profile.Blanks == upstream.BlanksLocal,
			NamedBlanks: profile.Blanks == upstream.BlanksByString,
			Lacks:       engine.All &^ profile.Shown,
			Constructs:  uncapped(profile),
		},
		Strategy:          map[string]recursion.Strategy{Auto: recursion.Auto, Delta: recursion.Delta, Local: recursion.Local}[c.cfg.Recursion],
		DatasetParameters: t.hasDataset(),

		OwnPaths:       t.ownPaths || !profile.Shown.Has(engine.Closures) && c.cfg.Paths != Off,
		OnlyAsEndpoint: t.Standard,
		Witnessed:      t.witnessed,
		Parallel:       c.cfg.Limits.Parallel,
		MaxRounds:      c.cfg.Limits.Rounds, MaxTriples: c.cfg.Limits.Triples,
	}
}

// hasPath reports whether q has a path with one of the operators, outside SERVICE.
func hasPath(q *algebra.Query, ops ...algebra.PathOp) bool {
	return slices.ContainsFunc(analysis.Local[*algebra.BGP](q), func(b *algebra.BGP) bool {
		return slices.ContainsFunc(b.Triples, func(t algebra.Triple) bool { return t.Path != nil && t.Path.Uses(ops...) })
	})
}

// hasClosure reports whether q has a path that an engine may refuse as transitive.
func hasClosure(q *algebra.Query) bool {
	return hasPath(q, algebra.ZeroOrOne, algebra.ZeroOrMore, algebra.OneOrMore)
}
