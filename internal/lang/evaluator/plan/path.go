package plan

import (
	"slices"

	"github.com/sparqlgate/sparqlgate/internal/lang/analysis"
	"github.com/sparqlgate/sparqlgate/internal/lang/evaluator/store"
	"github.com/sparqlgate/sparqlgate/sparql/algebra"
	"github.com/sparqlgate/sparqlgate/sparql/rdf"
)

// Path is a closure or a part of one. It has no operator Inverse: each step has its own direction.
type Path struct {
	Op   algebra.PathOp
	Args []*Path
	// Predicate is what a Link follows, and Excluded what a NegatedSet does not.
	Predicate store.ID
	Excluded  []store.ID
	Backward  bool
	// Nullable says that the path leads from every node of a graph to itself.
	Nullable bool
}

func (p *Planner) path(path *algebra.Path, backward bool) *Path {
	switch path.Op {
	case algebra.Link:
		return &Path{Op: algebra.Link, Predicate: p.Dict.Intern(rdf.NewIRI(path.IRI)), Backward: backward}
	case algebra.Inverse:
		return p.path(path.Args[0], !backward)
	case algebra.NegatedSet:
		return p.negatedSet(path, backward)
	}
	args := analysis.Each(path.Args, func(arg *algebra.Path) *Path { return p.path(arg, backward) })
	if path.Op == algebra.Sequence && backward {
		slices.Reverse(args)
	}
	// A closure of a closure is one closure, which is walked once and not once for each node.
	if analysis.IsClosure(path) && args[0].Op >= algebra.ZeroOrOne && args[0].Op <= algebra.OneOrMore {
		if args[0].Op != path.Op {
			args[0].Op, args[0].Nullable = algebra.ZeroOrMore, true
		}
		return args[0]
	}
	return &Path{Op: path.Op, Args: args, Nullable: path.Nullable()}
}

func (p *Planner) negatedSet(set *algebra.Path, backward bool) *Path {
	halves := analysis.Each(analysis.Exclusions(set), func(x analysis.Exclusion) *Path {
		return &Path{Op: algebra.NegatedSet, Excluded: analysis.Each(x.Properties, p.Dict.Intern), Backward: x.Backward != backward}
	})
	if len(halves) == 1 {
		return halves[0]
	}
	return &Path{Op: algebra.Alternative, Args: halves}
}

// MatchesAbsentTerm reports whether p leads from a term that is not in the graph to itself, when the
// given ends are written as constants. A variable ranges over the graph's nodes only, and so does the
// inner node of a sequence unless a constant on each side fixes it.
func (p *Path) MatchesAbsentTerm(fromConstant, toConstant bool) bool {
	switch p.Op {
	case algebra.ZeroOrOne, algebra.ZeroOrMore:
		return fromConstant || toConstant
	case algebra.OneOrMore:
		return (fromConstant || toConstant) && p.Args[0].MatchesAbsentTerm(true, false)
	case algebra.Sequence:
		return len(p.Args) == 2 && p.Args[0].MatchesAbsentTerm(fromConstant, false) && p.Args[1].MatchesAbsentTerm(false, toConstant)
	default:
		return slices.ContainsFunc(p.Args, func(arg *Path) bool { return arg.MatchesAbsentTerm(fromConstant, toConstant) })
	}
}
