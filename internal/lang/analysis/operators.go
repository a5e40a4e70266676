package analysis

import (
	"slices"

	"github.com/sparqlgate/sparqlgate/sparql/algebra"
	"github.com/sparqlgate/sparqlgate/sparql/rdf"
)

// Mandatory returns the part of p that each of its solutions extends, or nil if there is no one such part. It is the
// first of p's children.
func Mandatory(p algebra.Pattern) algebra.Pattern {
	switch p := p.(type) {
	case *algebra.Filter:
		return p.Input
	case *algebra.Extend:
		return p.Input
	case *algebra.LeftJoin:
		return p.Left
	case *algebra.Minus:
		return p.Left
	}
	return nil
}

// NeedsTriple reports whether each solution of p matches a triple of the active graph, so that it has none over an empty one.
func NeedsTriple(p algebra.Pattern) bool {
	switch p := p.(type) {
	case *algebra.BGP:
		return slices.ContainsFunc(p.Triples, func(t algebra.Triple) bool { return t.Path == nil || !t.Path.Nullable() })
	case *algebra.Join:
		return slices.ContainsFunc(p.Operands, NeedsTriple)
	case *algebra.Union:
		return Every(p.Branches, NeedsTriple)
	case *algebra.Select:
		return !p.Grouped() && NeedsTriple(p.Where)
	}
	return Mandatory(p) != nil && NeedsTriple(Mandatory(p))
}

// IsOpen reports whether t is a triple term that is no constant: it has a variable or a blank node, or is ill-formed.
func IsOpen(t rdf.Term) bool {
	return t.Kind == rdf.TripleTerm && (t.Holds(rdf.Variable) || t.Holds(rdf.Blank) || !t.Triple().WellFormed())
}

// Conjuncts splits conditions at &&. A filter drops a row for an error as for false, so each part can
// stand alone.
func Conjuncts(conditions []algebra.Expr) (list []algebra.Expr) {
	for _, e := range conditions {
		if args := Args(e, algebra.And); args != nil {
			list = append(list, Conjuncts(args)...)
		} else {
			list = append(list, e)
		}
	}
	return list
}

// Equated reads ?x = <a>, sameTerm(?x, <a>) and ?x IN (<a>, <b>). It returns the variable and the IRIs, or "" for any
// other condition. Literals do not count, since different ones can be equal.
func Equated(condition algebra.Expr) (string, []rdf.Term) {
	terms := Each(Args(condition, algebra.Equal, algebra.SameTerm, algebra.In), func(e algebra.Expr) rdf.Term { return TermOf(e) })
	if len(terms) == 2 && terms[0].Kind == rdf.IRI && Args(condition, algebra.In) == nil {
		slices.Reverse(terms)
	}
	if len(terms) == 0 || terms[0].Kind != rdf.Variable || !Every(terms[1:], func(t rdf.Term) bool { return t.Kind == rdf.IRI }) {
		return "", nil
	}
	return terms[0].Value, terms[1:]
}

// HasBlank reports whether the subject or the object of t is a blank node.
func HasBlank(t algebra.Triple) bool { return t.S.Kind == rdf.Blank || t.O.Kind == rdf.Blank }

// IsClosure reports whether the outermost operator of a path is ?, * or +.
func IsClosure(p *algebra.Path) bool {
	return p.Op == algebra.ZeroOrOne || p.Op == algebra.ZeroOrMore || p.Op == algebra.OneOrMore
}

// Exclusion is one half of a negated property set: a step, in one direction, along any property but these.
type Exclusion struct {
	Backward   bool
	Properties []rdf.Term
}

// Exclusions splits !(a|^b) into !a and ^!b, whose union it is. The empty set has only the forward half.
func Exclusions(set *algebra.Path) []Exclusion {
	halves := []Exclusion{{}, {Backward: true}}
	for _, member := range set.Args {
		half := &halves[0]
		if member.Op == algebra.Inverse {
			half, member = &halves[1], member.Args[0]
		}
		half.Properties = append(half.Properties, rdf.NewIRI(member.IRI))
	}
	return Keep(halves, func(half Exclusion) bool { return half.Properties != nil || len(set.Args) == 0 && !half.Backward })
}

// Ends returns the subject and the object of the triple by which the step leads from one term to another.
func (x Exclusion) Ends(from, to rdf.Term) (s, o rdf.Term) {
	if x.Backward {
		return to, from
	}
	return from, to
}

// HasClosure reports whether a path, which may be nil, has ?, * or + anywhere.
func HasClosure(p *algebra.Path) bool {
	return p != nil && p.Uses(algebra.ZeroOrOne, algebra.ZeroOrMore, algebra.OneOrMore)
}

// HasZeroLength reports whether t is a path with a part that may have length zero. Such a part matches a constant
// that the graph lacks, while a variable in its place ranges over the graph's nodes only.
func HasZeroLength(t algebra.Triple) bool {
	return t.Path != nil && t.Path.Uses(algebra.ZeroOrOne, algebra.ZeroOrMore)
}

// IsTest reports whether op is a comparison, a connective or a test of a term's kind, all of which give a boolean.
func IsTest(op algebra.Op) bool {
	return op <= algebra.NotIn || op == algebra.Not || op == algebra.Bound || op >= algebra.SameTerm && op <= algebra.IsNumeric ||
		op == algebra.HasLang || op == algebra.HasLangDir || op == algebra.IsTriple
}

// Volatile reports whether a function gives a value that another request would not give again.
func Volatile(op algebra.Op) bool { return op.Volatile() || op == algebra.BNode }

// HasVolatile reports whether n calls such a function.
func HasVolatile(n algebra.Node) bool {
	return Some(n, func(call *algebra.Call) bool { return Volatile(call.Op) })
}

// Unrepeatable reports whether a function gives another value at each call. NOW does not: it has one
// value all through a query.
func Unrepeatable(op algebra.Op) bool {
	return Volatile(op) && op != algebra.Now
}

// Nondeterministic names the operator at the top of n if two evaluations of it may differ, and otherwise returns "".
// Even a sorted LIMIT may: blank nodes, and literals of equal value, have no order.
func Nondeterministic(n algebra.Node) string {
	switch n := n.(type) {
	case *algebra.Select:
		if n.Sliced() || n.Reduced {
			return "LIMIT, OFFSET or REDUCED"
		}
	case *algebra.Aggregate:
		if n.Op == algebra.Sample || n.Op == algebra.GroupConcat {
			return n.Op.String()
		}
	case *algebra.Call:
		if Unrepeatable(n.Op) {
			return n.Op.String()
		}
	case *algebra.Service:
		return "SERVICE"
	}
	return ""
}

// MakesValues reports whether n calls a function that gives another value at each call.
func MakesValues(n algebra.Node) bool {
	return Some(n, func(call *algebra.Call) bool { return Unrepeatable(call.Op) })
}

// ComparesSolutions reports whether n is COUNT(DISTINCT *), which sees every variable in scope.
func ComparesSolutions(n algebra.Node) bool {
	a, ok := n.(*algebra.Aggregate)
	return ok && a.Distinct && a.Arg == nil
}

// DisputedInExists reports whether engines differ on what n makes of the bindings that an EXISTS hands it.
func DisputedInExists(n algebra.Node) bool {
	switch n.(type) {
	case *algebra.Minus, *algebra.Extend, *algebra.Values, *algebra.Select:
		return true
	}
	return false
}

// OnlyProjects reports whether the columns of s come straight from the solutions of its pattern.
func OnlyProjects(s *algebra.Select) bool {
	return !s.Grouped() && len(s.Having) == 0 && s.Values == nil && Every(s.Project, func(b algebra.Binding) bool { return b.Expr == nil })
}

// GroupsOrSlices reports whether a row of s depends on more than one solution of its pattern.
func GroupsOrSlices(s *algebra.Select) bool { return s.Grouped() || s.Sliced() }

// PassesThrough reports whether a test of one column of s may as well be made on its pattern.
func PassesThrough(s *algebra.Select, name string) bool {
	plain := func(b algebra.Binding) bool { return b.Var == name && b.Expr == nil }
	return !s.Sliced() && slices.ContainsFunc(s.Project, plain) && (!s.Grouped() || slices.ContainsFunc(s.GroupBy, plain))
}

// SortsOn reports whether s sorts on all the variables, or on all its group keys, which decide them.
func SortsOn(s *algebra.Select, names []string) bool {
	var keys algebra.VarSet
	for _, key := range s.OrderBy {
		if name, ok := Variable(key.Expr); ok {
			keys.Add(name)
		}
	}
	return Every(names, keys.Has) ||
		s.Grouped() && s.Values == nil && Every(s.GroupBy, func(key algebra.Binding) bool { return keys.Has(key.Var) })
}

// NonMonotone says where the child of n at index i stands, if more solutions of that child can take
// solutions of n away. Otherwise it returns "".
func NonMonotone(n algebra.Node, i int, child algebra.Node) string {
	_, asValue := child.(algebra.Expr)
	switch n := n.(type) {
	case *algebra.LeftJoin:
		if i > 0 {
			return "on the right side of OPTIONAL"
		}
	case *algebra.Minus:
		if i > 0 {
			return "on the right side of MINUS"
		}
	case *algebra.Select:
		if n.Grouped() {
			return "under GROUP BY or an aggregate"
		} else if n.Sliced() {
			return "under LIMIT or OFFSET"
		}
	case *algebra.Exists:
		if n.Not {
			return "under NOT EXISTS"
		}
	case *algebra.Call:
		if n.Op == algebra.Not {
			return "under a negation"
		}
		asValue = n.Op != algebra.And && n.Op != algebra.Or
	case *algebra.Filter:
		asValue = false
	}
	if asValue {
		return "in an EXISTS that is used as a value"
	}
	return ""
}

// ReadsSet reports whether it does not matter how often each solution of s's pattern occurs, given whether that
// matters for the solutions of s. No part of s may give a new value at each call.
func ReadsSet(s *algebra.Select, asSet bool) bool {
	if !s.Grouped() {
		return s.Distinct || asSet && !s.Sliced()
	}
	modifiers := Modifiers(s)
	// An engine may take a function that the standard lacks for an aggregate.
	return !Has[*algebra.Function](modifiers) && !Some(modifiers, func(a *algebra.Aggregate) bool {
		return !a.Distinct && a.Op != algebra.Min && a.Op != algebra.Max && a.Op != algebra.Sample
	})
}

// GroupsOpenJoin reports whether s has GROUP BY over several triple patterns, of which one has a variable for its
// predicate. Over several graphs, Virtuoso 7.2 loses rows of that under most of its plans.
func GroupsOpenJoin(s *algebra.Select) bool {
	triples := Triples(s.Where)
	return len(s.GroupBy) > 0 && len(triples) > 1 && slices.ContainsFunc(triples, func(t algebra.Triple) bool { return t.P.Kind == rdf.Variable })
}

// Substitutable reports whether p binds the variable in every solution, and writing a term in its place
// all through p gives just the solutions that bind it to that term. EXISTS substitutes in this way.
func Substitutable(p algebra.Pattern, name string) bool {
	takes := func(p algebra.Pattern) bool { return !Mentions(p, name) || Substitutable(p, name) }
	switch p := p.(type) {
	case *algebra.BGP:
		return algebra.InScope(p).Has(name) && !slices.ContainsFunc(p.Triples, func(t algebra.Triple) bool {
			return HasZeroLength(t) && (t.S == rdf.NewVariable(name) || t.O == rdf.NewVariable(name))
		})
	case *algebra.Join:
		return Mentions(p, name) && Every(p.Operands, takes)
	case *algebra.Graph:
		return Mentions(p, name) && takes(p.Input)
	case *algebra.Union:
		return Every(p.Branches, func(branch algebra.Pattern) bool { return Substitutable(branch, name) })
	case *algebra.Minus:
		return Substitutable(p.Left, name) && !Mentions(p.Right, name)
	case *algebra.LeftJoin, *algebra.Filter, *algebra.Extend:
		// Own lists p and its mandatory part first, then the right side and the pattern of each EXISTS.
		return Substitutable(Mandatory(p), name) && Every(Own[algebra.Pattern](p)[2:], takes)
	}
	return false
}
