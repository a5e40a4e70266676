package analysis

import (
	"iter"
	"slices"

	"github.com/sparqlgate/sparqlgate/sparql/algebra"
	"github.com/sparqlgate/sparqlgate/sparql/rdf"
	"github.com/sparqlgate/sparqlgate/sparql/source"
)

// All yields the nodes of type N in n, in the order of algebra.Inspect.
func All[N algebra.Node](n algebra.Node) iter.Seq[N] {
	return func(yield func(N) bool) { Some(n, func(found N) bool { return !yield(found) }) }
}

// Local is All without what lies inside a SERVICE, which is for another endpoint.
func Local[N algebra.Node](n algebra.Node) (list []N) {
	algebra.Inspect(n, func(n algebra.Node) bool {
		if found, ok := n.(N); ok {
			list = append(list, found)
		}
		_, remote := n.(*algebra.Service)
		return !remote
	})
	return list
}

// Some reports whether test holds for a node of type N in n.
func Some[N algebra.Node](n algebra.Node, test func(N) bool) bool {
	return algebra.Any(n, func(n algebra.Node) bool {
		found, ok := n.(N)
		return ok && test(found)
	})
}

// Has reports whether a node of type N occurs in n.
func Has[N algebra.Node](n algebra.Node) bool { return Some(n, func(N) bool { return true }) }

// Own lists the nodes of type N in n that are not within a pattern below n. Those of a SELECT are in its modifiers, and
// those of an expression are outside EXISTS.
func Own[N algebra.Node](n algebra.Node) (list []N) {
	algebra.Inspect(n, func(below algebra.Node) bool {
		if found, ok := below.(N); ok {
			list = append(list, found)
		}
		_, isPattern := below.(algebra.Pattern)
		return !isPattern || below == n
	})
	return list
}

// FirstPos returns the place of the first triple pattern in n that has one, or 0.
func FirstPos(n algebra.Node) source.Pos {
	for bgp := range All[*algebra.BGP](n) {
		for _, t := range bgp.Triples {
			if t.Pos > 0 {
				return t.Pos
			}
		}
	}
	return 0
}

// Triples lists the triple and path patterns in n.
func Triples(n algebra.Node) (triples []algebra.Triple) {
	for bgp := range All[*algebra.BGP](n) {
		triples = append(triples, bgp.Triples...)
	}
	return triples
}

// Children lists the nodes directly below n, in the order of algebra.Map.
func Children(n algebra.Node) (list []algebra.Node) {
	algebra.Inspect(n, func(below algebra.Node) bool {
		if below != n {
			list = append(list, below)
		}
		return below == n
	})
	return list
}

// Modifiers returns s without its pattern, for questions about the rest.
func Modifiers(s *algebra.Select) *algebra.Select {
	modifiers := *s
	modifiers.Where = &algebra.BGP{}
	return &modifiers
}

// TermOf returns the variable or the constant that n is, or else the unbound term.
func TermOf(n algebra.Node) rdf.Term {
	if atom, ok := n.(*algebra.Atom); ok {
		return atom.Term
	}
	return rdf.Term{}
}

// Variable returns the name of the variable that n is, if it is one.
func Variable(n algebra.Node) (string, bool) {
	if t := TermOf(n); t.Kind == rdf.Variable {
		return t.Value, true
	}
	return "", false
}

// Variables returns the names of those terms that are variables.
func Variables(terms ...rdf.Term) (names []string) {
	for _, t := range terms {
		if t.Kind == rdf.Variable {
			names = append(names, t.Value)
		}
	}
	return names
}

// Operands returns the operands of a join, and any other pattern as the only one. The list has no spare capacity.
func Operands(p algebra.Pattern) []algebra.Pattern {
	if join, ok := p.(*algebra.Join); ok {
		return slices.Clip(join.Operands)
	}
	return []algebra.Pattern{p}
}

// Args returns the arguments of n if it applies one of the operators, and otherwise nil.
func Args(n algebra.Node, ops ...algebra.Op) []algebra.Expr {
	if call, ok := n.(*algebra.Call); ok && slices.Contains(ops, call.Op) {
		return call.Args
	}
	return nil
}

// Negated takes one ! off e, and reports whether there was one.
func Negated(e algebra.Expr) (algebra.Expr, bool) {
	if args := Args(e, algebra.Not); args != nil {
		return args[0], true
	}
	return e, false
}

// Mentions reports whether the variable is written anywhere in n.
func Mentions(n algebra.Node, name string) bool { return algebra.Mentioned(n).Has(name) }

// Within returns the names that are in the set.
func Within(names []string, set *algebra.VarSet) []string { return Keep(names, set.Has) }

// Without returns the names that are not in the set.
func Without(names []string, set *algebra.VarSet) []string {
	return slices.DeleteFunc(slices.Clone(names), set.Has)
}

// Shared returns the variables that are in scope in both patterns, in the order of the second.
func Shared(a, b algebra.Pattern) []string {
	return Within(algebra.InScope(b).Names(), algebra.InScope(a))
}

// Each returns a new list with f of each item.
func Each[T, U any](items []T, f func(T) U) []U {
	mapped := slices.Grow([]U(nil), len(items))
	for _, item := range items {
		mapped = append(mapped, f(item))
	}
	return mapped
}

// Keep returns a new list with the items that pass the test.
func Keep[T any](items []T, test func(T) bool) []T {
	return slices.DeleteFunc(slices.Clone(items), func(item T) bool { return !test(item) })
}

// AppendNew adds the items that are not yet in the list. It never writes to the memory of the list.
func AppendNew[T comparable](list []T, items ...T) []T {
	list = slices.Clip(list)
	for _, item := range items {
		if !slices.Contains(list, item) {
			list = append(list, item)
		}
	}
	return list
}

// Every reports whether all items pass the test.
func Every[T any](items []T, test func(T) bool) bool {
	return !slices.ContainsFunc(items, func(item T) bool { return !test(item) })
}
