package program

import (
	"slices"

	"github.com/sparqlgate/sparqlgate/internal/engine"
	"github.com/sparqlgate/sparqlgate/internal/lang/analysis"
	"github.com/sparqlgate/sparqlgate/internal/lang/components"
	"github.com/sparqlgate/sparqlgate/internal/lang/compose"
	"github.com/sparqlgate/sparqlgate/sparql/algebra"
)

// maxSentValues is the longest VALUES of the query's own that may go to the endpoint inside a piece.
const maxSentValues = 100

// pushdown moves operators into the endpoint's leaves, which makes those the largest patterns that it can evaluate alone.
type pushdown struct {
	*Program
	// inExists says that a variable may have its value from the solution that is being tested, which the
	// endpoint would not see.
	inExists bool
}

func (d pushdown) node(n algebra.Node) algebra.Node {
	switch n := n.(type) {
	case *algebra.Graph:
		return n
	case *algebra.Exists:
		d.inExists = true
	case *algebra.Select:
		if source := d.sourceOfSelect(n); source != nil {
			return source.leaf(d.unwrap(n))
		}
		return algebra.Map(d.withLabelsLast(n), d.node)
	case *algebra.Join:
		return d.join(n)
	case *algebra.Filter:
		input, kept := d.pushConditions(d.pattern(n.Input), n.Conditions, algebra.InScope(n.Input))
		return compose.Filter(input, kept...)
	case *algebra.LeftJoin:
		return d.optional(n)
	}
	mapped := algebra.Map(n, d.node)
	if p, ok := mapped.(algebra.Pattern); ok && d.worthSending(p) {
		return d.merged(p)
	}
	return mapped
}

func (d pushdown) pattern(p algebra.Pattern) algebra.Pattern { return d.node(p).(algebra.Pattern) }

// worthSending picks the operators that the endpoint should apply. A BIND saves no traffic, and the engine
// may spell its value differently from us; a union of unlike branches has no column to be asked by.
func (d pushdown) worthSending(p algebra.Pattern) bool {
	switch p := p.(type) {
	case *algebra.Extend:
		return hasVendorFunction(p.Expr) && !d.inExists
	case *algebra.Union:
		return d.maySend(engine.Unions) && algebra.Certain(p).Len() == algebra.InScope(p).Len()
	case *algebra.Minus:
		return d.maySend(engine.Negation)
	}
	return false
}

// maySend reports whether an operator that needs these features may become part of a leaf here.
func (d pushdown) maySend(needed engine.Features) bool { return d.Trusted.Has(needed) && !d.inExists }

// merged makes one leaf of an operator whose operands are all mergeable leaves of one source. Otherwise it returns p.
func (d pushdown) merged(p algebra.Pattern) algebra.Pattern {
	for _, child := range analysis.Children(p) {
		if _, isExpr := child.(algebra.Expr); !isExpr && d.mergeable(child) == nil {
			return p
		}
	}
	if source := d.soleSource(p); source != nil && !analysis.HasVolatile(p) {
		return source.leaf(d.unwrap(p))
	}
	return p
}

// mergeable returns the source of a leaf that may become part of a larger one. A sub-select stays alone, so
// that the keys that it is asked for can go inside it; so does the label service, which must run last.
func (d pushdown) mergeable(n algebra.Node) *Source {
	source, inner := d.asRemote(n)
	if source == nil || analysis.Has[*algebra.Select](inner) || asLabelService(inner) != nil {
		return nil
	}
	return source
}

// sourceOfSelect returns the source that can evaluate all of a SELECT that groups or slices, or nil. Sending it there
// saves fetching its input.
func (d pushdown) sourceOfSelect(s *algebra.Select) *Source {
	if !analysis.GroupsOrSlices(s) || !d.Trusted.Has(engine.Operators) && !isSafeSelect(s) && !hasVendorFunction(s) {
		return nil
	}
	unsendable := algebra.Any(s, func(n algebra.Node) bool {
		switch n := n.(type) {
		case *algebra.Values:
			return len(n.Vars) == 0 || len(n.Rows) == 0 || len(n.Rows) > maxSentValues
		case *algebra.Call:
			// A slice is fetched once, so it may be a random one.
			return analysis.Volatile(n.Op) && (n.Op != algebra.Rand || !s.Sliced())
		}
		return false
	})
	if unsendable {
		return nil
	}
	return d.soleSource(s)
}

// soleSource returns the source of n's leaves, if it has some and they all have the same one.
func (p *Program) soleSource(n algebra.Node) (sole *Source) {
	mixed := false
	algebra.Inspect(n, func(n algebra.Node) bool {
		if _, isLeaf := n.(*algebra.Graph); !isLeaf {
			return !mixed
		}
		source, _ := p.asRemote(n)
		mixed = mixed || source == nil || sole != nil && sole != source
		sole = source
		return false
	})
	if mixed {
		return nil
	}
	return sole
}

// unwrap takes the leaves' names out of a pattern of one source, so that the endpoint can read it.
func (p *Program) unwrap(pattern algebra.Pattern) algebra.Pattern {
	return p.unwrapNode(pattern).(algebra.Pattern)
}

func (p *Program) unwrapNode(n algebra.Node) algebra.Node {
	if source, inner := p.asRemote(n); source != nil {
		return inner
	}
	n = algebra.Map(n, p.unwrapNode)
	join, ok := n.(*algebra.Join)
	if !ok {
		return n
	}
	// Neighbours go back into one BGP, where a property function finds its list of arguments.
	var operands []algebra.Pattern
	for _, operand := range operandsOf(join) {
		if last := len(operands) - 1; last >= 0 && asBGP(operands[last]) != nil && asBGP(operand) != nil {
			operands[last] = compose.BGP(slices.Concat(asBGP(operands[last]), asBGP(operand))...)
		} else {
			operands = append(operands, operand)
		}
	}
	return algebra.NewJoin(operands...)
}

// operandsOf lists the operands of nested joins.
func operandsOf(p algebra.Pattern) []algebra.Pattern {
	if join, ok := p.(*algebra.Join); ok {
		return slices.Concat(analysis.Each(join.Operands, operandsOf)...)
	}
	return []algebra.Pattern{p}
}

// join merges the leaves that are connected by variables. Others stay apart, since together they would be a cross product.
func (d pushdown) join(n *algebra.Join) algebra.Pattern {
	operands := operandsOf(&algebra.Join{Operands: analysis.Each(operandsOf(n), d.pattern)})
	return algebra.NewJoin(analysis.Each(d.connected(operands), func(group []int) algebra.Pattern {
		if len(group) == 1 {
			return operands[group[0]]
		}
		slices.Sort(group)
		return d.merged(algebra.NewJoin(analysis.Each(group, func(i int) algebra.Pattern { return operands[i] })...))
	})...)
}

// connected groups the indexes of the operands that are to be merged, in order of each group's first.
func (d pushdown) connected(operands []algebra.Pattern) [][]int {
	type variable struct {
		source *Source
		name   string
	}
	indexes, neighbours, first := make([]int, len(operands)), make([][]int, len(operands)), map[variable]int{}
	connect := func(a, b int) { neighbours[a], neighbours[b] = append(neighbours[a], b), append(neighbours[b], a) }
	for i, operand := range operands {
		indexes[i] = i
		source := d.mergeable(operand)
		if source == nil {
			continue
		}
		if i > 0 && d.mergeable(operands[i-1]) == source && (isHint(operand) || isHint(operands[i-1])) {
			connect(i-1, i)
		}
		for _, name := range algebra.InScope(operand).Names() {
			if earlier, ok := first[variable{source, name}]; ok {
				connect(earlier, i)
			} else {
				first[variable{source, name}] = i
			}
		}
	}
	return components.Find(indexes, func(i int) []int { return neighbours[i] })
}

// isHint reports whether p is a query hint, which means something only beside its neighbours.
func isHint(p algebra.Pattern) bool { return algebra.InScope(p).Len() == 0 && isOpaque(p) }

// pushConditions moves each condition into a leaf of input where it can, and returns the others. The conditions see the
// variables in scope.
func (d pushdown) pushConditions(input algebra.Pattern, conditions []algebra.Expr, scope *algebra.VarSet) (algebra.Pattern, []algebra.Expr) {
	var kept []algebra.Expr
	for _, e := range analysis.Conjuncts(conditions) {
		vars := algebra.Mentioned(e).Names()
		if d.maySend(engine.Expressions) {
			vars = analysis.Within(vars, scope) // The others are unbound wherever the condition stands.
		}
		if pushed := d.pushCondition(input, e, vars); pushed != nil {
			input = pushed
		} else {
			kept = append(kept, d.node(e).(algebra.Expr))
		}
	}
	return input, kept
}

// pushCondition returns p with a condition inside a leaf that always binds its variables, or nil if there is none.
func (d pushdown) pushCondition(p algebra.Pattern, e algebra.Expr, vars []string) algebra.Pattern {
	if source, inner := d.asRemote(p); source != nil {
		if !d.canEvaluate(source, e) || !binds(inner, vars...) || len(vars) == 0 {
			return nil
		}
		return source.leaf(compose.Filter(inner, d.unwrapNode(e).(algebra.Expr)))
	}
	var mandatory []algebra.Pattern
	if join, ok := p.(*algebra.Join); ok {
		mandatory = join.Operands
	} else if inner := analysis.Mandatory(p); inner != nil {
		mandatory = append(mandatory, inner)
	}
	for i, part := range mandatory {
		if pushed := d.pushCondition(part, e, vars); pushed != nil {
			return compose.WithChild(p, i, pushed)
		}
	}
	return nil
}

func (d pushdown) canEvaluate(source *Source, e algebra.Expr) bool {
	if analysis.Has[*algebra.Exists](e) {
		return d.maySend(engine.Operators) && d.soleSource(e) == source && !analysis.HasVolatile(e) && !analysis.Has[*algebra.Values](e)
	}
	return !analysis.HasVolatile(e) && (d.Trusted.Has(engine.Expressions) || isSafeCondition(e) || hasVendorFunction(e))
}

func (d pushdown) optional(n *algebra.LeftJoin) algebra.Pattern {
	joined := &algebra.LeftJoin{Left: d.pattern(n.Left), Pos: n.Pos}
	joined.Right, joined.Conditions = d.pushConditions(d.pattern(n.Right), n.Conditions, algebra.InScope(n))
	// Sides with no variable in common would be fetched as their cross product.
	linked := slices.ContainsFunc(algebra.InScope(joined.Right).Names(), algebra.Certain(joined.Left).Has)
	if d.maySend(engine.Optionals|engine.Expressions) && linked {
		return d.merged(joined)
	}
	return joined
}

// sendWhole returns a query that has the endpoint evaluate s. It then sorts the rows again, since pages and tables do
// not keep their order.
func (p *Program) sendWhole(s *algebra.Select, endpoint *Source) *algebra.Select {
	inner, columns := *s, algebra.InScope(s)
	inner.Project = slices.Clone(inner.Project)
	outer := compose.Project(columns.Names(), endpoint.leaf(&inner))
	for _, key := range inner.OrderBy {
		if analysis.Has[*algebra.Aggregate](key.Expr) || analysis.Has[*algebra.Exists](key.Expr) ||
			!analysis.Every(algebra.Mentioned(key.Expr).Names(), columns.Has) {
			name := p.freshVar().Value
			inner.Project = append(inner.Project, algebra.Binding{Var: name, Expr: key.Expr})
			key.Expr = algebra.NewVar(name)
		}
		outer.OrderBy = append(outer.OrderBy, key)
	}
	// DISTINCT must not see the keys that were added, and the slice comes after it.
	if len(inner.Project) > columns.Len() && inner.Distinct {
		outer.Distinct, outer.Offset, outer.Limit, outer.HasLimit = true, inner.Offset, inner.Limit, inner.HasLimit
		inner.Offset, inner.HasLimit = 0, false
	}
	if !inner.Sliced() {
		inner.OrderBy = nil
	}
	return outer
}
