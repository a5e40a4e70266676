package program

import (
	"slices"

	"github.com/sparqlgate/sparqlgate/internal/lang/analysis"
	"github.com/sparqlgate/sparqlgate/internal/lang/compose"
	"github.com/sparqlgate/sparqlgate/internal/lang/evaluator/xsd"
	"github.com/sparqlgate/sparqlgate/internal/lang/vendorsyntax"
	"github.com/sparqlgate/sparqlgate/sparql/algebra"
	"github.com/sparqlgate/sparqlgate/sparql/rdf"
)

// isUnrepeatable reports whether two requests for n over the same data may get different rows.
func isUnrepeatable(n algebra.Node) bool {
	return analysis.HasVolatile(n) || analysis.Some(n, (*algebra.Select).Sliced) ||
		analysis.Some(n, func(a *algebra.Aggregate) bool { return analysis.Nondeterministic(a) != "" })
}

// isOpaque reports whether n has a part that need not be a fixed table: a service or a property function,
// which may want some of its variables as inputs.
func isOpaque(n algebra.Node) bool {
	return analysis.Has[*algebra.Service](n) ||
		analysis.Some(n, func(bgp *algebra.BGP) bool { return slices.ContainsFunc(bgp.Triples, isPropertyFunction) })
}

func isPropertyFunction(t algebra.Triple) bool { return vendorsyntax.PropertyFunction(t) != "" }

// hasVendorFunction reports whether n calls a function that only the endpoint knows.
func hasVendorFunction(n algebra.Node) bool {
	return analysis.Some(n, func(f *algebra.Function) bool { return !xsd.CanCast(f.IRI) })
}

// isSet reports whether, by the standard, no solution of p occurs twice and none depends on duplicates within p. The
// rows of a sub-select may be counts, which dropping repeated rows would not correct.
func isSet(p algebra.Pattern) bool {
	return analysis.Of(p).DuplicateFree() && !analysis.Some(p, analysis.GroupsOrSlices)
}

// isSafeCondition reports whether even an engine with loose rules for types decides e as the standard does: e looks
// only at IRIs and language tags.
func isSafeCondition(e algebra.Expr) bool {
	return analysis.Every(analysis.Conjuncts([]algebra.Expr{e}), func(e algebra.Expr) bool {
		_, iris := analysis.Equated(e)
		return len(iris) > 0 || isLanguageTest(e)
	})
}

func isLanguageTest(e algebra.Expr) bool {
	args := analysis.Args(e, algebra.Equal, algebra.SameTerm, algebra.In, algebra.LangMatches)
	if len(args) != 2 {
		return false
	}
	tested, tag := analysis.Args(args[0], algebra.Lang), analysis.TermOf(args[1])
	return tested != nil && analysis.TermOf(tested[0]).Kind != rdf.Unbound && tag.Value != "" && tag == rdf.NewString(tag.Value)
}

// isSafeSelect reports whether any engine may be sent s: it only joins, has safe conditions, counts, and sorts by
// variables.
func isSafeSelect(s *algebra.Select) bool {
	return len(s.Having) == 0 && s.Values == nil && !analysis.GroupsOpenJoin(s) &&
		analysis.Every(s.GroupBy, func(key algebra.Binding) bool { return key.Expr == nil }) &&
		analysis.Every(analysis.Children(s), isSafePart)
}

func isSafePart(n algebra.Node) bool {
	switch n := n.(type) {
	case *algebra.Graph:
		_, triples := compose.TriplesOf(n.Input)
		return triples != nil
	case *algebra.Filter:
		return isSafePart(n.Input) && analysis.Every(n.Conditions, func(e algebra.Expr) bool {
			return isSafeCondition(e) && binds(n.Input, algebra.Mentioned(e).Names()...)
		})
	case *algebra.Aggregate:
		return n.Op == algebra.Count && (n.Arg == nil && !n.Distinct || isSafePart(n.Arg))
	case *algebra.Atom:
		return n.Term.Kind == rdf.Variable
	case *algebra.Join:
		return analysis.Every(analysis.Children(n), isSafePart)
	}
	return false
}
