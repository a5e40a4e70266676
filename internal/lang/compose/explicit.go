package compose

import (
	"slices"

	"github.com/sparqlgate/sparqlgate/internal/lang/analysis"
	"github.com/sparqlgate/sparqlgate/sparql/algebra"
	"github.com/sparqlgate/sparqlgate/sparql/rdf"
)

// Explicit returns s in a form whose patterns can be copied, split and given further variables: their blank nodes are
// variables, and each "*" of a sub-select or of COUNT(DISTINCT *) stands over a list of columns. Since SPARQL cannot
// write an empty list, filler gives the column for one. The SELECT * of s itself is left to the caller.
func Explicit(s *algebra.Select, names *Names, filler func() algebra.Binding) *algebra.Select {
	if slices.ContainsFunc(analysis.Own[algebra.Node](s), analysis.ComparesSolutions) {
		s = WithWhere(s, Project(nil, s.Where))
	}
	var spell func(algebra.Pattern) algebra.Node
	spell = func(p algebra.Pattern) algebra.Node {
		switch p := p.(type) {
		case *algebra.BGP:
			return ReplaceBlanks(p, func(string) rdf.Term { return names.Var("some") })
		case *algebra.Select:
			inner := Explicit(p, names, filler)
			if len(p.Project) == 0 {
				inner.Project = Columns(p.Columns()...)
			}
			if len(inner.Project) == 0 {
				inner.Project = []algebra.Binding{filler()}
			}
			return inner
		}
		return Replace(p, spell)
	}
	return Replace(s, spell)
}

// ExpandPaths spells out path patterns as joins, unions and filters of triple patterns (section 18.2.2.4 of the
// standard). It leaves each path or part of a path that starts with ?, * or +, and those for which keep is true.
func ExpandPaths(triples []algebra.Triple, names *Names, keep func(algebra.Triple) bool) algebra.Pattern {
	run := &algebra.BGP{}
	operands := []algebra.Pattern{run}
	var add func(algebra.Triple)
	add = func(t algebra.Triple) {
		along := func(s rdf.Term, path *algebra.Path, o rdf.Term) algebra.Triple {
			return algebra.Triple{S: s, Path: path, O: o, Pos: t.Pos}
		}
		switch {
		case t.Path == nil || analysis.IsClosure(t.Path) || keep(t) && t.Path.Op != algebra.Link:
			run.Triples = append(run.Triples, t)
		case t.Path.Op == algebra.Link:
			add(algebra.Triple{S: t.S, P: rdf.NewIRI(t.Path.IRI), O: t.O, Pos: t.Pos})
		case t.Path.Op == algebra.Inverse:
			add(along(t.O, t.Path.Args[0], t.S))
		case t.Path.Op == algebra.Sequence:
			from, last := t.S, len(t.Path.Args)-1
			for _, step := range t.Path.Args[:last] {
				via := names.Var("via")
				add(along(from, step, via))
				from = via
			}
			add(along(from, t.Path.Args[last], t.O))
		case t.Path.Op == algebra.Alternative:
			operands = append(operands, Union(analysis.Each(t.Path.Args, func(path *algebra.Path) algebra.Pattern {
				return ExpandPaths([]algebra.Triple{along(t.S, path, t.O)}, names, keep)
			})...))
		default:
			operands = append(operands, negatedSet(t, names))
		}
	}
	for _, t := range triples {
		add(t)
	}
	return algebra.NewJoin(operands...)
}

func negatedSet(t algebra.Triple, names *Names) algebra.Pattern {
	return Union(analysis.Each(analysis.Exclusions(t.Path), func(x analysis.Exclusion) algebra.Pattern {
		step := algebra.Triple{P: names.Var("p"), Pos: t.Pos}
		step.S, step.O = x.Ends(t.S, t.O)
		return Filter(BGP(step), OneOf(algebra.NotIn, Term(step.P), x.Properties))
	})...)
}
