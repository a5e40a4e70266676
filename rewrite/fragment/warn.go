package fragment

import (
	"cmp"
	"fmt"
	"slices"

	"github.com/sparqlgate/sparqlgate/internal/lang/analysis"
	"github.com/sparqlgate/sparqlgate/internal/lang/compose"
	"github.com/sparqlgate/sparqlgate/internal/lang/vendorsyntax"
	"github.com/sparqlgate/sparqlgate/sparql/algebra"
	"github.com/sparqlgate/sparqlgate/sparql/rdf"
	"github.com/sparqlgate/sparqlgate/sparql/source"
)

// maxWarnings is how many warnings one query, or one body, gets.
const maxWarnings = 100

// Warn points at what is legal and seldom meant, in the order of the text: an OPTIONAL that is not well
// designed, a filter on a variable that cannot be bound there, a variable that is asked for and never bound,
// and a cross product.
func Warn(q *algebra.Query) (warnings []*source.Error) {
	if size(q, maxSize) > maxSize {
		return []*source.Error{tooLarge(q)}
	}
	for _, part := range analysis.Own[*algebra.Query](q) {
		w := &warner{text: part.Source, said: map[string]bool{}}
		w.query(part)
		warnings = append(warnings, w.warnings...)
	}
	slices.SortStableFunc(warnings, func(a, b *source.Error) int {
		return cmp.Or(cmp.Compare(a.File, b.File), a.Line-b.Line, a.Column-b.Column)
	})
	// A rule that is read twice is compiled twice.
	return slices.CompactFunc(warnings, func(a, b *source.Error) bool { return *a == *b })
}

func tooLarge(q *algebra.Query) *source.Error {
	return q.Source.Errorf(0, "the query has more than %d triple patterns and operators, which is the limit for analysis", maxSize)
}

type warner struct {
	text     *source.Text
	warnings []*source.Error
	said     map[string]bool
}

// warn adds at most one warning of each kind for a position. A node without a position was not written by the user.
func (w *warner) warn(kind string, pos source.Pos, format string, args ...any) {
	if key := fmt.Sprint(kind, pos); pos > 0 && !w.said[key] && len(w.warnings) < maxWarnings {
		w.said[key] = true
		w.warnings = append(w.warnings, w.text.Errorf(pos, format, args...))
	}
}

func (w *warner) query(q *algebra.Query) {
	for _, l := range leaks(q.Select.Where) {
		if !expectsUnbound(l) {
			w.warn("optional", l.optional.Pos, "this OPTIONAL is not well designed: ?%s is used outside it, and need not be bound before it, "+
				"so the answer depends on the order of the patterns, and more data can take rows away", l.variable)
		}
	}
	for _, atom := range unsafeReads(q.Select) {
		w.warn("filter", atom.Pos, "the filter reads ?%s, which cannot be bound here: a filter sees only the variables of its own group", atom.Term.Value)
	}
	w.neverBound(q)
	w.products(q.Select.Where, nil)
}

// expectsUnbound reports whether a use of an optional variable shows that its author knows it to be optional.
func expectsUnbound(l leak) bool {
	e, isExpr := l.user.(algebra.Expr)
	return isExpr && (l.asValue || analysis.Some(e, func(call *algebra.Call) bool {
		return (call.Op == algebra.Bound || call.Op == algebra.Coalesce) && analysis.Mentions(call, l.variable)
	}))
}

func (w *warner) neverBound(q *algebra.Query) {
	// Wikidata's label service binds variables that it does not mention.
	labelled := analysis.Some(q.Select, func(s *algebra.Service) bool { return s.Name.Value == vendorsyntax.LabelService })
	missing := func(name string, bound *algebra.VarSet) bool {
		return !bound.Has(name) && (!labelled || vendorsyntax.Labelled(name) == nil)
	}
	for s := range analysis.All[*algebra.Select](q.Select) {
		bound := algebra.InScope(&algebra.Select{Where: s.Where, Values: s.Values})
		for _, key := range s.GroupBy {
			if key.Expr != nil {
				bound.Add(key.Var)
			}
		}
		for _, b := range s.Project {
			if b.Expr == nil && missing(b.Var, bound) {
				w.warn("unbound", b.Pos, "?%s is selected, and never bound", b.Var)
			}
		}
	}
	bound := algebra.InScope(q.Select)
	for _, t := range q.Template {
		for _, name := range analysis.Variables(t.S, t.P, t.O) {
			if missing(name, bound) {
				w.warn("unbound", t.Pos, "?%s is never bound, so this triple is never made", name)
			}
		}
	}
}

// factor is an operand of a join, with the terms through which it is linked to others.
type factor struct {
	links []rdf.Term
	// pos is 0 for what only links others, and for what has at most one solution.
	pos source.Pos
	// inner are the patterns within that are joins of their own.
	inner []algebra.Pattern
}

// products warns where the operands of a join fall apart. The terms in context are linked by what is around it.
func (w *warner) products(p algebra.Pattern, context []rdf.Term) {
	factors := append(factorsOf(p, nil), factor{links: context})
	linked, users := compose.Unifier{}, map[rdf.Term]int{}
	for _, f := range factors {
		for _, t := range f.links {
			linked.Unify(f.links[0], t)
			users[t]++
		}
	}
	parts := map[rdf.Term]bool{}
	for _, f := range factors {
		if f.pos > 0 && len(f.links) > 0 {
			part := linked.Find(f.links[0])
			if len(parts) > 0 && !parts[part] {
				w.warn("product", f.pos, "cross product: this shares no variable with the patterns before it, so each of its solutions is paired with each of theirs")
			}
			parts[part] = true
		}
		for _, inner := range f.inner {
			w.products(inner, slices.DeleteFunc(variables(visible(inner)), func(t rdf.Term) bool {
				return users[t] == 0 || users[t] == 1 && slices.Contains(f.links, t)
			}))
		}
	}
}

func variables(set *algebra.VarSet) []rdf.Term { return analysis.Each(set.Names(), rdf.NewVariable) }

// factorsOf takes a join apart. The variable of an enclosing GRAPH is in graph.
func factorsOf(n algebra.Node, graph []rdf.Term) (factors []factor) {
	switch n := n.(type) {
	case *algebra.BGP:
		for _, t := range n.Triples {
			factors = append(factors, tripleFactor(t, graph))
		}
		return factors
	case *algebra.Union:
		return []factor{{append(variables(algebra.InScope(n)), graph...), analysis.FirstPos(n), n.Branches}}
	case *algebra.Select:
		f := factor{variables(algebra.InScope(n)), cmp.Or(n.Pos, analysis.FirstPos(n)), []algebra.Pattern{n.Where}}
		if n.Grouped() && len(n.GroupBy) == 0 || n.HasLimit && n.Limit <= 1 {
			f.pos = 0
		}
		return []factor{f}
	case *algebra.Values:
		if len(n.Rows) > 1 {
			return []factor{{links: variables(algebra.InScope(n)), pos: n.Pos}}
		}
		return nil
	case *algebra.Service:
		return []factor{{links: variables(algebra.InScope(n))}}
	case *algebra.Minus:
		return append(factorsOf(n.Left, graph), factor{inner: []algebra.Pattern{n.Right}})
	case *algebra.Extend:
		f := factorsOf(n.Expr, nil)[0]
		f.links = append(f.links, rdf.NewVariable(n.Var))
		return append(factorsOf(n.Input, graph), f)
	case *algebra.Graph:
		if graph = nil; n.Name.Kind == rdf.Variable {
			graph = []rdf.Term{n.Name}
		}
	case algebra.Expr:
		// Whoever compares two sides in a filter means to pair them.
		inner := analysis.Each(analysis.Own[*algebra.Exists](n), func(e *algebra.Exists) algebra.Pattern { return e.Pattern })
		return []factor{{links: variables(visible(n)), inner: inner}}
	}
	for _, child := range analysis.Children(n) {
		factors = append(factors, factorsOf(child, graph)...)
	}
	return factors
}

// tripleFactor links through a constant subject too: to list several properties of one thing is no mistake.
func tripleFactor(t algebra.Triple, graph []rdf.Term) factor {
	links := slices.DeleteFunc([]rdf.Term{t.S, t.P, t.O}, func(t rdf.Term) bool { return t.Kind != rdf.Variable && t.Kind != rdf.Blank })
	if len(links) == 0 {
		return factor{}
	}
	links = slices.Concat(links, []rdf.Term{t.S}, graph)
	for i, link := range links {
		if link.Kind != rdf.Variable {
			links[i] = rdf.NewVariable(link.String()) // Only variables can be unified.
		}
	}
	return factor{links: links, pos: t.Pos}
}
