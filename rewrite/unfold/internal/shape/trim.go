package shape

import (
	"slices"

	"github.com/sparqlgate/sparqlgate/internal/lang/analysis"
	"github.com/sparqlgate/sparqlgate/internal/lang/compose"
	"github.com/sparqlgate/sparqlgate/sparql/algebra"
	"github.com/sparqlgate/sparqlgate/sparql/rdf"
)

// Trim returns a pattern that gives the same set of bindings for the needed variables as p does, though
// not the same number of each. It drops each OPTIONAL and BIND that nothing reads, and triple patterns
// that others imply.
func Trim(p algebra.Pattern, needed []string) algebra.Pattern {
	isNeeded := func(name string) bool { return slices.Contains(needed, name) }
	switch p := p.(type) {
	case *algebra.BGP:
		return compose.BGP(core(p.Triples, needed)...)
	case *algebra.Union:
		return compose.MapOperands(p, func(branch algebra.Pattern) algebra.Pattern { return Trim(branch, needed) })
	case *algebra.Join:
		operands := slices.Clone(p.Operands)
		for i, operand := range operands {
			operands[i] = Trim(operand, alsoRead(needed, slices.Concat(operands[:i], operands[i+1:])...))
		}
		return compose.Join(operands...)
	case *algebra.Graph:
		return compose.WithInput(p, Trim(p.Input, alsoRead(needed, compose.Term(p.Name))))
	case *algebra.Select:
		return trimColumns(p, needed)
	case *algebra.LeftJoin:
		if !slices.ContainsFunc(analysis.Without(algebra.InScope(p.Right).Names(), algebra.Certain(p.Left)), isNeeded) {
			return Trim(p.Left, needed)
		}
	case *algebra.Extend:
		if !isNeeded(p.Var) {
			return Trim(p.Input, needed)
		}
	}
	if input := analysis.Mandatory(p); input != nil {
		return compose.WithInput(p, Trim(input, alsoRead(needed, analysis.Children(p)[1:]...)))
	}
	return p
}

// trimColumns drops the aggregates and other computed columns that nothing reads.
func trimColumns(s *algebra.Select, needed []string) algebra.Pattern {
	if s.Sliced() || s.Values != nil || len(s.GroupBy) == 0 {
		return s
	}
	needed = alsoRead(needed, s.Having...)
	for _, b := range s.Project {
		if b.Expr != nil {
			needed = alsoRead(needed, b.Expr)
		}
	}
	c := *s
	c.OrderBy = nil
	c.Project = analysis.Keep(s.Project, func(b algebra.Binding) bool { return b.Expr == nil || slices.Contains(needed, b.Var) })
	if len(c.Project) == 0 {
		return s
	}
	return &c
}

func alsoRead[N algebra.Node](needed []string, readers ...N) []string {
	needed = slices.Clip(needed)
	for _, reader := range readers {
		needed = append(needed, algebra.Mentioned(reader).Names()...)
	}
	return needed
}

// maxSearchSteps bounds the search for one homomorphism. Giving up only keeps a needless pattern.
const maxSearchSteps = 2000

// core drops triple patterns for as long as all of them can be mapped into those that are left, by a
// homomorphism that leaves the needed variables alone (Chandra and Merlin).
func core(triples []algebra.Triple, needed []string) []algebra.Triple {
	for i := range slices.Backward(triples) {
		rest := slices.Delete(slices.Clone(triples), i, i+1)
		h := homomorphism{targets: rest, fixed: needed}
		// The pattern to drop goes first, since it is the one that may have no image.
		if triples[i].Path == nil && h.extendsTo(slices.Concat(triples[i:i+1], rest)) {
			triples = rest
		}
	}
	return triples
}

// homomorphism is a backtracking search. So far it maps each variable in from to the term at the same index of to.
type homomorphism struct {
	targets  []algebra.Triple
	fixed    []string
	from, to []rdf.Term
	steps    int
}

func (h *homomorphism) extendsTo(triples []algebra.Triple) bool {
	if len(triples) == 0 {
		return true
	}
	t, mapped := triples[0], len(h.from)
	return slices.ContainsFunc(h.targets, func(target algebra.Triple) bool {
		// A path may only stay where it is: its ends do not behave like those of a triple.
		if t.Path != target.Path || t.Path != nil && t != target {
			return false
		}
		h.from, h.to, h.steps = h.from[:mapped], h.to[:mapped], h.steps+1
		return h.steps <= maxSearchSteps && h.maps(t.S, target.S) && h.maps(t.P, target.P) && h.maps(t.O, target.O) && h.extendsTo(triples[1:])
	})
}

func (h *homomorphism) maps(from, to rdf.Term) bool {
	if from.Kind != rdf.Variable || slices.Contains(h.fixed, from.Value) {
		return from == to
	} else if i := slices.Index(h.from, from); i >= 0 {
		return h.to[i] == to
	}
	h.from, h.to = append(h.from, from), append(h.to, to)
	return true
}

// Tidy drops each BIND of a term whose variable is written nowhere else, and each test of a position that the
// patterns joined to it have made needless. It lifts a DISTINCT that is the whole pattern into the query itself.
// Every "*" of q must be spelled out, unless it stands for no variable.
func Tidy(q *algebra.Query) *algebra.Query {
	for dropped := true; dropped; {
		q, dropped = dropUnread(q)
	}
	s := q.Select
	inner, ok := s.Where.(*algebra.Select)
	if !ok || q.Form != algebra.SelectForm || !inner.Distinct || !analysis.OnlyProjects(inner) || !analysis.OnlyProjects(s) ||
		inner.Sliced() || len(inner.OrderBy) > 0 || !slices.Equal(sortedColumns(inner), sortedColumns(s)) {
		return q
	}
	hidden := analysis.Without(algebra.InScope(inner.Where).Names(), algebra.InScope(inner))
	if !slices.ContainsFunc(hidden, algebra.Mentioned(analysis.Modifiers(s)).Has) {
		s.Distinct, s.Reduced, s.Where = true, false, inner.Where
	}
	return q
}

func sortedColumns(s *algebra.Select) []string { return slices.Sorted(slices.Values(s.Columns())) }

// dropUnread returns a copy of q, and whether it has dropped a BIND, which may leave another unread.
func dropUnread(q *algebra.Query) (_ *algebra.Query, dropped bool) {
	written := map[string]int{}
	algebra.Rename(q, func(t rdf.Term) rdf.Term {
		written[t.Value]++
		return t
	})
	var drop func(algebra.Node) algebra.Node
	drop = func(n algebra.Node) algebra.Node {
		switch p := n.(type) {
		case *algebra.Service:
			return n
		case *algebra.Extend:
			if _, copies := p.Expr.(*algebra.Atom); copies && written[p.Var] == 1 {
				dropped = true
				return drop(p.Input)
			}
		case *algebra.Filter:
			needed := analysis.Keep(p.Conditions, func(e algebra.Expr) bool { return !isNeedlessTest(e, p.Input) })
			if len(needed) == 0 {
				return drop(p.Input)
			}
			n = &algebra.Filter{Input: p.Input, Conditions: needed}
		}
		return algebra.Map(n, drop)
	}
	q = algebra.Map(q, drop)
	return q, dropped
}

// isNeedlessTest reports whether a condition is isIRI or !isLiteral of a variable, and every solution of p meets it.
func isNeedlessTest(condition algebra.Expr, p algebra.Pattern) bool {
	t, kinds := analysis.KindTest(condition)
	return kinds&^analysis.Blank == analysis.IRI && t.Kind == rdf.Variable && analysis.Of(p).Kinds.Implies(condition)
}
