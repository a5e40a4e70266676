package hazard

import (
	"github.com/sparqlgate/sparqlgate/rewrite/canon/internal/tree"
	"github.com/sparqlgate/sparqlgate/sparql/algebra"
	"github.com/sparqlgate/sparqlgate/sparql/rdf"
)

// Unusual returns what takes a query out of the narrow fragment that Virtuoso answers alike under every
// spelling, or "".
func Unusual(b *tree.Builder, query *tree.Node) string {
	f := finder{Builder: b}
	f.flag(query.Contains(1<<tree.Minus), "the query has MINUS")
	f.flag(query.Contains(tree.Closures), "a path has ?, * or +")
	f.flag(query.Contains(1<<tree.Graph) && query.Contains(1<<tree.From), "the query has both GRAPH and FROM")
	f.flag(query.N == int64(algebra.DescribeForm) && query.Contains(1<<tree.Optional), "a DESCRIBE has an OPTIONAL")
	f.narrow(query, query)
	return f.why
}

// objects counts the variables that one solution of n matches as objects, and notes those that are subjects.
func (f *finder) objects(n *tree.Node, subjects *tree.VarSet) (all tree.Tally) {
	f.SpendOnSets(2 + 3*len(n.Kids))
	if n.Kind == tree.Triple {
		subject, object := n.Kids[0], n.Kids[2]
		if n.Kids[1].Kind == tree.Inverse {
			subject, object = object, subject
		}
		*subjects = subjects.Or(f.Vars(subject).Mentioned)
		return tree.Tally{Once: f.Vars(object).Mentioned}
	}
	for _, kid := range n.Kids {
		if len(kid.Kids) == 0 {
			continue
		}
		part := f.objects(kid, subjects)
		if all.Twice = all.Twice.Or(part.Twice); n.Kind == tree.Union {
			all.Once = all.Once.Or(part.Once)
		} else {
			all.Add(part.Once)
		}
	}
	return all
}

func (f *finder) narrow(n, query *tree.Node) {
	if f.why != "" {
		return
	}
	f.SpendOnSets(3 + len(n.Kids))
	switch n.Kind {
	case tree.Triple:
		s, p, o := n.Kids[0], n.Kids[1], n.Kids[2]
		f.flag(s == o || s == p || p == o, "a triple pattern repeats a term")
		f.flag(isLiteral(s) || isLiteral(o) && p.Contains(1<<tree.Inverse), "a triple pattern starts with a literal")
		return
	case tree.Select:
		f.narrowSelect(n, query)
	case tree.Join:
		f.flag(len(n.Kids) == 0, "a group is empty")
		var named tree.Tally
		for _, kid := range n.Kids {
			named.Add(f.Vars(kid).Mentioned)
			f.flag(readsAnyGraph(kid), "a GRAPH with a variable is joined to another pattern")
		}
		f.flag(f.takesPredicate(n, named.Twice), "patterns are joined on a predicate")
	case tree.Apply:
		for _, step := range n.Kids[1].Kids {
			f.narrowStep(step, f.Vars(n.Kids[0]).Certain, query)
		}
	case tree.Bind:
		f.flag(n.Contains(1<<tree.Exists), "a value is computed from EXISTS")
	case tree.Values:
		f.flag(!n.Table.OnlyIRIs(), "VALUES has a literal or UNDEF")
	default:
		f.flag(n.Op == algebra.IsNumeric || n.Op == algebra.Datatype, "the query has isNumeric or DATATYPE")
		f.flag(equates(n) && (query.Contains(1<<tree.Union) || n.Kids[0].Contains(1<<tree.Variable) && n.Kids[1].Contains(1<<tree.Variable)),
			"a query tests two variables for equality, or has such a test and a UNION")
	}
	for _, kid := range n.Kids {
		f.flag(kid.Kind == tree.Union && n.Kind != tree.Select, "a UNION is combined with another pattern")
		f.flag(kid.Op == algebra.In && !holdsConditions(n), "IN is used as a value")
		f.narrow(kid, query)
	}
}

// holdsConditions reports whether n only asks if its kids are true.
func holdsConditions(n *tree.Node) bool {
	return n.Kind == tree.Filter || n.Kind == tree.Bag || n.Op == algebra.And || n.Op == algebra.Or || n.Op == algebra.Not
}

// readsAnyGraph reports whether a pattern is a GRAPH with a variable, or starts with one.
func readsAnyGraph(n *tree.Node) bool {
	if n.Kind == tree.Apply {
		return readsAnyGraph(n.Kids[0])
	}
	return n.Kind == tree.Graph && n.Kids[0].Kind == tree.Variable
}

func isLiteral(n *tree.Node) bool { return isConstant(n) && n.Term.Kind == rdf.Literal }

func (f *finder) narrowSelect(sel, query *tree.Node) {
	part := func(i int) *tree.Vars { return f.Vars(sel.Kids[i]) }
	columns, where := part(tree.PartColumns).Mentioned, part(tree.PartWhere)
	named := where.Possible.Or(part(tree.PartAssignments).Possible).Or(part(tree.PartKeys).Possible)
	f.flag(sel.Kids[tree.PartWhere].Contains(1<<tree.Select), "the query has a sub-select")
	f.flag(sel.Kids[tree.PartValues].Kind == tree.Values, "a VALUES follows the query")
	f.flag(!columns.Empty() && !columns.Meets(named), "no column can be bound")
	f.flag(!part(tree.PartOrder).Mentioned.Within(named), "rows are sorted by what is never bound")
	f.flag(sel.Has(tree.Distinct|tree.Reduced) && !part(tree.PartOrder).Mentioned.Within(columns),
		"DISTINCT rows are sorted by what they do not show")
	f.flag(!part(tree.PartOrder).Mentioned.Empty() && sel.Has(tree.Distinct|tree.Reduced) && sel.Contains(1<<tree.Bind),
		"DISTINCT rows are sorted, and a column is computed")
	var subjects tree.VarSet
	twice := f.objects(sel, &subjects).Twice
	f.flag(!twice.Within(subjects), "patterns are joined on what may be a literal")
	computed := sel.Kids[tree.PartAssignments]
	if sel.Kids[tree.PartKeys].Kind == tree.Keys {
		computed = sel.Kids[tree.PartKeys]
	}
	for _, item := range computed.Kids {
		if item.Kind == tree.Bind {
			f.narrowStep(item, where.Certain, query)
		}
	}
}

// narrowStep looks at a step whose input is sure to bind some variables.
func (f *finder) narrowStep(step *tree.Node, certain tree.VarSet, query *tree.Node) {
	f.SpendOnSets(4)
	reads := f.Vars(step.Kids[0]).Mentioned
	switch step.Kind {
	case tree.Optional:
		right := f.Vars(step.Kids[0])
		f.flag(!right.Certain.Meets(certain), "an OPTIONAL is not joined to its left side")
		f.flag(step.Kids[0].Contains(1<<tree.Join) || f.takesPredicate(step, right.Mentioned), "an OPTIONAL has a join or a variable predicate")
		reads, certain = f.Vars(step.Kids[1]).Mentioned, certain.Or(right.Certain)
	case tree.Bind:
		f.flag(reads.Empty(), "a variable is bound to a constant")
		f.flag(query.Contains(1<<tree.Optional|1<<tree.Union|1<<tree.Graph|1<<tree.Values), "a value is computed beside more than triples and filters")
	default:
		f.flag(reads.Empty(), "a filter reads no variable")
	}
	f.flag(!reads.Within(certain), "an expression reads a variable that may be unbound")
}
