package program

import (
	"slices"

	"github.com/sparqlgate/sparqlgate/internal/engine"
	"github.com/sparqlgate/sparqlgate/internal/lang/analysis"
	"github.com/sparqlgate/sparqlgate/internal/lang/compose"
	"github.com/sparqlgate/sparqlgate/internal/lang/dataset"
	"github.com/sparqlgate/sparqlgate/internal/lang/rule"
	"github.com/sparqlgate/sparqlgate/internal/lang/tuple"
	"github.com/sparqlgate/sparqlgate/sparql/algebra"
	"github.com/sparqlgate/sparqlgate/sparql/rdf"
	"github.com/sparqlgate/sparqlgate/sparql/source"
)

// The limits on a program. Planning is quadratic in each.
const (
	maxGraphs = 500
	maxNodes  = 10_000
	// maxRecursiveAtoms is how often one rule may read the graphs that are being built.
	maxRecursiveAtoms = 256
)

// lowerer makes rules of a query. It keeps the first error.
type lowerer struct {
	*Program
	lowered map[*dataset.Graph]*Definition
	// written has the WITH clauses of the query as they were before it was unpacked.
	written      map[*algebra.Definition]*algebra.Definition
	depth, nodes int
	err          error
}

// lower returns the rules of q. It refuses a recursion that is neither safe nor bounded, even one that is not used.
func lower(q *algebra.Query, opts Options) (*Program, error) {
	// An older engine is sent only what any engine may be, so that no part of SPARQL 1.2 goes with it.
	isOlder := !opts.Trusted.Has(engine.SPARQL12)
	asked, written := q, map[*algebra.Definition]*algebra.Definition{}
	if q = compose.Unpack(q, isOlder); isOlder && analysis.NeedsSPARQL12(q) {
		opts.Trusted &^= engine.Operators
	}
	for i, d := range q.With {
		written[d] = asked.With[i]
	}
	l := &lowerer{Program: newProgram(q, opts), written: written, lowered: map[*dataset.Graph]*Definition{}}
	if l.Columns != nil {
		l.Columns = asked.Select.Columns()
	}
	at := l.enter(q, dataset.Resolve(q, opts.Overridden))
	switch q.Form {
	case algebra.ConstructForm:
		l.Output = l.newGraph("the answer")
		l.Output.text = q.Source
		l.define(l.Output, q, at)
	case algebra.DescribeForm:
		l.Output = l.describe(q, at)
	default:
		l.Goal = &Rule{Body: l.selection(q.Select, at), Base: q.Base, Place: rule.Place{Text: q.Source}}
	}
	if l.err == nil {
		_, l.err = l.stratify(l.definitions, nil)
	}
	return l.Program, l.err
}

func (l *lowerer) fail(text *source.Text, pos source.Pos, format string, args ...any) {
	if l.err == nil {
		l.err = text.Errorf(pos, format, args...)
	}
}

// enter lowers all the graphs that q can name, and returns the scope of its pattern.
func (l *lowerer) enter(q *algebra.Query, data *dataset.Dataset) scope {
	for _, g := range data.Named {
		l.graph(g)
	}
	return scope{data: data, text: q.Source}
}

// graph returns the definition of a temporary graph, which it lowers on first use.
func (l *lowerer) graph(from *dataset.Graph) *Definition {
	if d := l.lowered[from]; d != nil {
		return d
	}
	d := l.newGraph("<" + from.Name + ">")
	if from.Name == "" {
		d.Label = "FROM { CONSTRUCT }"
	}
	d.depth, d.text, d.pos = l.depth, from.Body.Source, from.Body.Pos
	if with := from.Definition; with != nil {
		d.Recursive, d.MaxRounds = with.Recursive, with.MaxRounds
	}
	l.lowered[from] = d
	if len(l.relations) > maxGraphs {
		l.fail(d.text, d.pos, "the query needs more than %d temporary graphs", maxGraphs)
		return d
	}
	d.from = l.written[from.Definition]
	if d.isGiven = l.Given != nil && d.from == l.Given; d.isGiven {
		l.Kept, d.Recursive = d.Relations[0], false
		return d
	}
	l.depth++
	l.define(d, from.Body, l.enter(from.Body, from.Reads))
	l.depth--
	return d
}

// define gives d the rules of a CONSTRUCT.
func (l *lowerer) define(d *Definition, q *algebra.Query, at scope) {
	if d.Recursive && d.MaxRounds == 0 {
		d.Keep = tuple.KeptBy(q.Template).Keep
	}
	s := l.selection(q.Select, at)
	body := s.Where
	if analysis.GroupsOrSlices(s) || s.Values != nil || len(s.Having) > 0 {
		body = s
	}
	d.addRules(Rule{Body: body, Solution: q.Select.Columns(), Base: q.Base}, q.Template...)
	l.definitions = append(l.definitions, d)
}

// addRules adds a rule for each branch of r's body. Its head has the triples whose variables that branch can bind.
func (d *Definition) addRules(r Rule, template ...algebra.Triple) {
	// An atom is tried only for the branches that bind its first variable, since rules give each head variables of its own.
	atoms, needs, byFirst := analysis.Each(template, d.atom), make([][]string, len(template)), map[string][]int{}
	for i, a := range atoms {
		needs[i] = variables(a).Names()
		first := append(slices.Clip(needs[i]), "")[0]
		byFirst[first] = append(byFirst[first], i)
	}
	var add func(r Rule)
	add = func(r Rule) {
		if union, ok := r.Body.(*algebra.Union); ok {
			for _, r.Body = range union.Branches {
				add(r)
			}
			return
		}
		bound, heads := algebra.InScope(r.Body), slices.Clone(byFirst[""])
		for _, name := range bound.Names() {
			heads = append(heads, analysis.Keep(byFirst[name], func(i int) bool { return analysis.Every(needs[i], bound.Has) })...)
		}
		if slices.Sort(heads); len(heads) > 0 {
			r.Head = analysis.Each(heads, func(i int) Atom { return atoms[i] })
			r.Place = rule.Place{Text: d.text, Pos: analysis.FirstPos(r.Body)}
			d.Rules = append(d.Rules, &r)
		}
	}
	add(r)
}

// selection lowers the pattern and the modifiers of a query. So that the pattern can be taken apart, its blank nodes
// become variables, and its paths triple patterns as far as they can. A negated property set stays one if the endpoint
// counts its matches rightly.
func (l *lowerer) selection(s *algebra.Select, at scope) *algebra.Select {
	keep := func(t algebra.Triple) bool {
		return t.Path.Op == algebra.NegatedSet && l.Trusted.Has(engine.Duplicates|engine.DefaultGraphIsSet)
	}
	s = compose.Replace(compose.Explicit(l.withoutStar(s), l.names, l.filler), func(bgp *algebra.BGP) algebra.Node {
		return compose.ExpandPaths(bgp.Triples, l.names, keep)
	})
	return algebra.Map(s, func(n algebra.Node) algebra.Node { return l.node(n, at) })
}

// describe defines the concise bounded description: the triples of each resource, and of the blank nodes that they
// lead to.
func (l *lowerer) describe(q *algebra.Query, at scope) *Definition {
	resources, answer := l.newGraph("the resources described"), l.newGraph("the answer")
	resources.Generalised, answer.Recursive = true, true
	listed := q.Describe
	if len(listed) == 0 {
		listed = analysis.Each(q.Select.Columns(), rdf.NewVariable)
	}
	mentions := func(kind rdf.Kind) []algebra.Triple {
		return analysis.Each(analysis.Keep(listed, func(t rdf.Term) bool { return t.Kind == kind }), mention)
	}
	resources.addRules(Rule{Body: l.selection(q.Select, at), Base: q.Base}, mentions(rdf.Variable)...)
	resources.addRules(Rule{Body: compose.BGP()}, mentions(rdf.IRI)...)

	t := algebra.Triple{S: l.freshVar(), P: l.freshVar(), O: l.freshVar()}
	reached := compose.Filter(answer.atom(algebra.Triple{S: l.freshVar(), P: l.freshVar(), O: t.S}).leaf(),
		algebra.NewCall(algebra.IsBlank, compose.Term(t.S)))
	for _, subjects := range []algebra.Pattern{resources.atom(mention(t.S)).leaf(), reached} {
		answer.addRules(Rule{Body: algebra.NewJoin(subjects, l.triple(t, at))}, t)
	}
	l.definitions = append(l.definitions, resources, answer)
	return answer
}

// Standard returns the program that has the endpoint answer a standard SELECT, ASK or CONSTRUCT as one piece.
// The caller must have kept q to what the endpoint is trusted with.
func Standard(q *algebra.Query) (*Program, error) {
	p := newProgram(q, Options{Trusted: engine.All})
	s, endpoint := p.withoutStar(q.Select), p.source(q.From)
	if q.Form == algebra.AskForm && (!s.HasLimit || s.Limit > 0) {
		s.Project, s.OrderBy = []algebra.Binding{p.filler()}, nil
		s.Limit, s.HasLimit = 1, true
	}
	if q.Form != algebra.SelectForm && !s.Sliced() {
		s.OrderBy = nil
	}
	if q.Form == algebra.ConstructForm {
		p.Output = p.newGraph("the answer")
		p.Output.addRules(Rule{Body: endpoint.leaf(s), Base: q.Base}, q.Template...)
	} else {
		p.Goal = &Rule{Body: p.sendWhole(s, endpoint), Base: q.Base}
	}
	return p, p.split()
}
