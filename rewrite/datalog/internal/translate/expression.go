package translate

import (
	"slices"

	"github.com/sparqlgate/sparqlgate/internal/lang/analysis"
	"github.com/sparqlgate/sparqlgate/internal/lang/compose"
	"github.com/sparqlgate/sparqlgate/internal/lang/rule"
	"github.com/sparqlgate/sparqlgate/sparql/algebra"
)

// bound returns the condition that a variable of the query is bound.
func (b branch) bound(name string) algebra.Expr {
	if v, _ := b.lookup(name); v.maybe {
		return rule.Bound(v.term)
	}
	return compose.Boolean(true)
}

// expr translates an expression that has no EXISTS. It stays an expression, and so keeps SPARQL's errors,
// which the paper's negation of a predicate would turn into truths.
func (t *translator) expr(b branch, e algebra.Expr) algebra.Expr {
	if term, ok := rule.AsTerm(e); ok {
		if rule.IsVar(term) {
			v, _ := b.lookup(term.Value)
			return compose.Term(v.term)
		}
		return e
	}
	call, isCall := e.(*algebra.Call)
	if isCall && call.Op == algebra.Bound {
		term, _ := rule.AsTerm(call.Args[0])
		return b.bound(term.Value)
	}
	if isCall && analysis.Unrepeatable(call.Op) {
		t.refuse(call.Pos, "rules cannot express %s, since the same premises must always give the same facts", call.Op)
	}
	return rule.Fold(rule.MapArgs(e, func(arg algebra.Expr) algebra.Expr {
		// UNDEF can be compared, where an unbound variable is an error. So is COALESCE of UNDEF.
		if isCall && rule.Compares(call.Op) && b.mayBeUnbound(arg) {
			return algebra.NewCall(algebra.Coalesce, t.expr(b, arg))
		}
		return t.expr(b, arg)
	}))
}

func (b branch) mayBeUnbound(e algebra.Expr) bool {
	term, ok := rule.AsTerm(e)
	return ok && rule.IsVar(term) && !rule.Is(b.bound(term.Value), rule.True)
}

// fails reports whether e is always an error, because it needs a value that is UNDEF.
func fails(e algebra.Expr) bool {
	call, ok := e.(*algebra.Call)
	switch {
	case !ok:
		return rule.Is(e, rule.Undef)
	case call.Op == algebra.Coalesce || call.Op == algebra.And || call.Op == algebra.Or:
		return analysis.Every(call.Args, fails)
	case call.Op == algebra.If:
		return fails(call.Args[0])
	case call.Op == algebra.In || call.Op == algebra.NotIn:
		return len(call.Args) > 1 && fails(call.Args[0])
	}
	return slices.ContainsFunc(call.Args, fails)
}

// outcome is a branch, with what an expression comes to there.
type outcome struct {
	branch
	expr algebra.Expr
}

// decide splits the branches until no EXISTS is left in e. With asCondition, only whether e is true matters.
func (t *translator) decide(at site, branches []branch, e algebra.Expr, asCondition bool) (outcomes []outcome) {
	exists, positive := firstExists(e, true)
	if exists == nil {
		for _, b := range branches {
			outcomes = append(outcomes, outcome{b, t.expr(b, e)})
		}
		return outcomes
	}
	for _, b := range t.collapse(at, branches, "part") {
		atom, ok := t.test(at, b, algebra.Mentioned(exists), exists.Pos, func(at site) []branch { return t.pattern(exists.Pattern, at) })
		if ok {
			found := b.with(rule.Premise{Atom: atom})
			outcomes = append(outcomes, t.decide(at, []branch{found}, assume(e, exists, true), asCondition)...)
		}
		// What holds without a match then holds with one too, so a recursion that reads it stays stratified.
		if monotone := asCondition && positive && !at.counting; ok && !monotone {
			b = b.with(rule.Premise{Role: rule.Negative, Atom: atom})
		}
		outcomes = append(outcomes, t.decide(at, []branch{b}, assume(e, exists, false), asCondition)...)
	}
	return outcomes
}

// firstExists also reports whether a match can only help e to be true.
func firstExists(e algebra.Expr, positive bool) (*algebra.Exists, bool) {
	var args []algebra.Expr
	switch e := e.(type) {
	case *algebra.Exists:
		return e, positive && !e.Not
	case *algebra.Call:
		args, positive = e.Args, positive && (e.Op == algebra.And || e.Op == algebra.Or)
	case *algebra.Function:
		args, positive = e.Args, false
	}
	for _, arg := range args {
		if exists, positive := firstExists(arg, positive); exists != nil {
			return exists, positive
		}
	}
	return nil, false
}

// assume returns what is left of e once it is known whether the pattern of an EXISTS matches.
func assume(e algebra.Expr, exists *algebra.Exists, matches bool) algebra.Expr {
	if other, ok := e.(*algebra.Exists); ok {
		if other == exists {
			return compose.Boolean(matches != exists.Not)
		}
		return e
	}
	return rule.Fold(rule.MapArgs(e, func(arg algebra.Expr) algebra.Expr { return assume(arg, exists, matches) }))
}

func (t *translator) filter(at site, branches []branch, conditions []algebra.Expr) []branch {
	for _, e := range analysis.Conjuncts(conditions) {
		outcomes := t.decide(at, branches, e, true)
		branches = nil
		for _, o := range outcomes {
			switch {
			case rule.Is(o.expr, rule.True):
				branches = append(branches, o.branch)
			case !rule.Is(o.expr, rule.False) && !fails(o.expr) && t.spend(len(o.body)):
				branches = append(branches, o.with(rule.NewFilter(o.expr)))
			}
		}
	}
	return branches
}

func (t *translator) extend(at site, branches []branch, with algebra.Binding) (extended []branch) {
	if _, isOuter := at.unit.lookup(with.Var); isOuter {
		t.refuse(with.Pos, "engines differ on what it means to bind ?%s here, since it comes from outside the EXISTS", with.Var)
	}
	for _, o := range t.decide(at, branches, with.Expr, false) {
		if !t.spend(len(o.body) + len(o.bindings)) {
			return nil
		}
		typing := analysis.Typing{}
		for _, v := range o.bindings {
			if !v.maybe && rule.IsVar(v.term) {
				typing[v.term.Value] = analysis.Bound
			}
		}
		v := binding{name: with.Var, maybe: typing.Result(o.expr)&analysis.Unbound != 0}
		if term, ok := rule.AsTerm(o.expr); ok {
			v.term = term
		} else if !fails(o.expr) {
			v.term = t.variable(with.Var)
			o.branch = o.with(rule.Premise{Role: rule.Bind, Expr: o.expr, Var: v.term.Value})
		}
		extended = append(extended, o.binding(v))
	}
	return extended
}
