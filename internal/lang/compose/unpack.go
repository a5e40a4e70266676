package compose

import (
	"cmp"
	"slices"

	"github.com/sparqlgate/sparqlgate/internal/lang/analysis"
	"github.com/sparqlgate/sparqlgate/sparql/algebra"
	"github.com/sparqlgate/sparqlgate/sparql/rdf"
)

// Unpack returns a query with the same answer, in which SPARQL 1.2 shows only as functions and constants: no triple term has
// a variable or a blank node, and no column takes the name of a variable that grouping hides. So a rewrite need know no
// more of it. With constants, triple patterns have no triple term at all. If nothing is to be done, it returns q.
// A SELECT without columns gets one that is never bound, which the caller must leave out of the answer.
func Unpack(q *algebra.Query, constants bool) *algebra.Query {
	u := unpacker{constants: constants}
	if !algebra.Any(q, u.isPacked) {
		return q
	}
	u.Names = NamesIn(q)
	return u.node(q).(*algebra.Query)
}

type unpacker struct {
	*Names
	constants bool
}

func (u *unpacker) takesApart(t rdf.Term) bool {
	return t.Kind == rdf.TripleTerm && (u.constants || analysis.IsOpen(t))
}

// isPacked looks at the top of n.
func (u *unpacker) isPacked(n algebra.Node) bool {
	switch n := n.(type) {
	case *algebra.Query:
		return slices.ContainsFunc(n.Template, func(t algebra.Triple) bool { return analysis.IsOpen(t.S) || analysis.IsOpen(t.O) })
	case *algebra.BGP:
		return slices.ContainsFunc(n.Triples, func(t algebra.Triple) bool { return u.takesApart(t.S) || u.takesApart(t.O) })
	case *algebra.Select:
		return len(shadowed(n)) > 0
	}
	return false
}

func (u *unpacker) node(n algebra.Node) algebra.Node {
	switch n := n.(type) {
	case *algebra.Service:
		return n
	case *algebra.Query:
		if algebra.Any(n.Select, u.isPacked) || u.isPacked(n) {
			return u.template(algebra.Map(u.explicit(n), u.node))
		}
	case *algebra.BGP:
		if u.isPacked(n) {
			return u.match(n)
		}
	case *algebra.Select:
		return algebra.Map(u.unshadow(n), u.node)
	}
	return algebra.Map(n, u.node)
}

// explicit keeps the variables that are added from showing in a "*".
func (u *unpacker) explicit(q *algebra.Query) *algebra.Query {
	c, columns := *q, q.Select.Columns()
	c.Select = Explicit(q.Select, u.Names, func() algebra.Binding { return algebra.Binding{Var: u.Fresh("none")} })
	switch {
	case q.Form == algebra.SelectForm && len(q.Select.Project) == 0 && len(columns) > 0:
		c.Select.Project = Columns(columns...)
	case q.Form == algebra.SelectForm && len(q.Select.Project) == 0:
		c.Select.Project = Columns(u.Fresh("none"))
	case q.Form == algebra.DescribeForm && len(q.Describe) == 0:
		c.Describe = analysis.Each(append(columns, u.Fresh("none")), rdf.NewVariable)
	}
	return &c
}

// match gives each triple pattern with a triple term an operand of its own, which binds the term's variables by BIND. The
// join is then one on those.
func (u *unpacker) match(bgp *algebra.BGP) algebra.Pattern {
	var operands []algebra.Pattern
	var plain []algebra.Triple
	for _, t := range bgp.Triples {
		ends := [...]rdf.Term{t.S, t.O}
		if !u.takesApart(t.S) && !u.takesApart(t.O) {
			plain = append(plain, t)
			continue
		}
		for _, end := range [...]*rdf.Term{&t.S, &t.O} {
			if u.takesApart(*end) {
				*end = u.Var("triple")
			}
		}
		m := &matcher{pattern: BGP(t), bound: algebra.InScope(BGP(t))}
		for i, end := range [...]rdf.Term{t.S, t.O} {
			if end != ends[i] {
				m.add(Term(end), ends[i])
			}
		}
		operands = append(operands, Filter(m.pattern, m.conditions...))
	}
	return algebra.NewJoin(append(operands, BGP(plain...))...)
}

type matcher struct {
	pattern    algebra.Pattern
	bound      *algebra.VarSet
	conditions []algebra.Expr
}

// add has the value of an expression match a term.
func (m *matcher) add(value algebra.Expr, t rdf.Term) {
	switch parts := t.Triple(); {
	case t.Kind == rdf.TripleTerm:
		m.conditions = append(m.conditions, algebra.NewCall(algebra.IsTriple, value))
		m.add(algebra.NewCall(algebra.Subject, value), parts.S)
		m.add(algebra.NewCall(algebra.Predicate, value), parts.P)
		m.add(algebra.NewCall(algebra.Object, value), parts.O)
	case t.Kind == rdf.Variable && !m.bound.Has(t.Value):
		m.bound.Add(t.Value)
		m.pattern = Extend(m.pattern, t.Value, value)
	default:
		m.conditions = append(m.conditions, algebra.NewCall(algebra.SameTerm, value, Term(t)))
	}
}

// template has BIND make the triple terms of a template, and the blank nodes that are in them.
func (u *unpacker) template(q *algebra.Query) *algebra.Query {
	if !u.isPacked(q) {
		return q
	}
	s := q.Select
	if analysis.GroupsOrSlices(s) || s.Values != nil || len(s.Having) > 0 {
		s.Project = Columns(append(s.Columns(), u.Fresh("none"))...)
		s = &algebra.Select{Where: s}
	}
	// Each branch gets its own, so that those of a recursion stay its rules.
	branches := []algebra.Pattern{s.Where}
	if union, ok := s.Where.(*algebra.Union); ok {
		branches = slices.Clone(union.Branches)
	}
	made := map[rdf.Term]rdf.Term{}
	var value func(rdf.Term) algebra.Expr
	value = func(t rdf.Term) algebra.Expr {
		if t.Kind != rdf.Blank && !analysis.IsOpen(t) {
			return Term(t)
		} else if _, done := made[t]; !done {
			call := algebra.NewCall(algebra.BNode)
			if parts := t.Triple(); t.Kind == rdf.TripleTerm {
				call = algebra.NewCall(algebra.MakeTriple, value(parts.S), value(parts.P), value(parts.O))
			}
			made[t] = u.Var("made")
			branches = analysis.Each(branches, func(p algebra.Pattern) algebra.Pattern { return Extend(p, made[t].Value, call) })
		}
		return Term(made[t])
	}
	for _, t := range q.Template {
		for _, end := range analysis.Keep([]rdf.Term{t.S, t.O}, analysis.IsOpen) {
			value(end)
		}
	}
	q.Select = WithWhere(s, algebra.NewUnion(branches...))
	q.Template = analysis.Each(q.Template, func(t algebra.Triple) algebra.Triple {
		t.S, t.O = cmp.Or(made[t.S], t.S), cmp.Or(made[t.O], t.O)
		return t
	})
	return q
}

// shadowed lists the computed columns of a grouped SELECT that have the name of a variable of its pattern.
func shadowed(s *algebra.Select) (names []string) {
	var inner *algebra.VarSet
	for _, b := range s.Project {
		if b.Expr != nil && inner == nil {
			if !s.Grouped() {
				return nil
			}
			inner = algebra.InScope(s.Where)
		}
		if b.Expr != nil && inner.Has(b.Var) {
			names = append(names, b.Var)
		}
	}
	return names
}

// unshadow renames those variables wherever the solutions are not yet grouped.
func (u *unpacker) unshadow(s *algebra.Select) *algebra.Select {
	hidden := shadowed(s)
	if hidden == nil {
		return s
	}
	inner, names := RenameApart(&algebra.Select{Where: s.Where, GroupBy: s.GroupBy}, hidden, u.Fresh)
	c := Replace(s, func(a *algebra.Aggregate) algebra.Node { return Rename(a, names) })
	c.Where, c.GroupBy = inner.Where, inner.GroupBy
	return c
}
