package unfold

import (
	"slices"
	"strconv"

	"github.com/sparqlgate/sparqlgate/internal/engine"
	"github.com/sparqlgate/sparqlgate/internal/lang/analysis"
	"github.com/sparqlgate/sparqlgate/internal/lang/compose"
	"github.com/sparqlgate/sparqlgate/internal/lang/dataset"
	"github.com/sparqlgate/sparqlgate/sparql/algebra"
	"github.com/sparqlgate/sparqlgate/sparql/rdf"
)

// active is the graph that triple patterns read at some place: the merge of views, or else a graph of
// the endpoint, which has no name if it is the default graph.
type active struct {
	temporary bool
	views     []*view
	name      rdf.Term
}

// locator takes the dataset out of one query or body. What it returns is meant for an endpoint that is
// given no dataset clause: a graph of the endpoint is read through GRAPH, and each run of triple patterns
// over temporary graphs is marked. Paths over those are spelled out as triple patterns.
type locator struct {
	*unfolder
	dataset *dataset.Dataset
}

// locateSelect locates the pattern and modifiers of a query or a body.
func (u *unfolder) locateSelect(s *algebra.Select, d *dataset.Dataset) *algebra.Select {
	u.charge(s, s.Pos)
	l := locator{u, d}
	s = compose.Explicit(s, u.Names, u.unboundColumn)
	located := compose.Replace(l.node(s, l.defaultGraph()).(*algebra.Select), u.withoutMiscountedPaths)
	if u.joinsByValue {
		u.refuseJoinsOnLiterals(located)
	}
	return located
}

// unboundColumn fills an empty projection, which SPARQL cannot write.
func (u *unfolder) unboundColumn() algebra.Binding { return algebra.Binding{Var: u.Fresh("none")} }

func (l locator) defaultGraph() active {
	d := l.dataset
	names := analysis.Each(d.EndpointDefault, rdf.NewIRI)
	if d.OwnDefault {
		names = append(names, rdf.Term{})
	}
	if len(d.Default) == 0 && len(names) == 1 {
		return active{name: names[0]}
	}
	return active{temporary: true, views: append(analysis.Each(d.Default, l.view), analysis.Each(names, l.endpointView)...)}
}

func (l locator) pattern(p algebra.Pattern, in active) algebra.Pattern {
	return l.node(p, in).(algebra.Pattern)
}

func (l locator) node(n algebra.Node, in active) algebra.Node {
	switch n := n.(type) {
	case *algebra.Service:
		return n
	case *algebra.Graph:
		if n.Name.Kind == rdf.Variable {
			return l.everyGraph(n)
		}
		return l.namedGraph(n.Name, n.Input)
	case *algebra.BGP:
		if len(n.Triples) == 0 {
			return n
		} else if in.temporary {
			return l.overViews(n.Triples, in)
		}
		return compose.Graph(in.name, n)
	}
	return algebra.Map(n, func(child algebra.Node) algebra.Node { return l.node(child, in) })
}

func (l locator) namedGraph(name rdf.Term, input algebra.Pattern) algebra.Pattern {
	if g := l.dataset.Find(name.Value); g != nil {
		return l.pattern(input, active{temporary: true, views: []*view{l.view(g)}})
	}
	if !l.dataset.HasEndpointGraph(name.Value) {
		return compose.Nothing()
	}
	if !analysis.Has[*algebra.Graph](input) {
		return compose.Graph(name, input)
	}
	// A body that is unfolded within this GRAPH must not read it, so it is moved down to the triple
	// patterns. The empty GRAPH that stays behind tests that the graph exists.
	return algebra.NewJoin(compose.Graph(name, compose.BGP()), l.pattern(input, active{name: name}))
}

// everyGraph turns GRAPH ?g into a union over the graphs that ?g may name.
func (l locator) everyGraph(p *algebra.Graph) algebra.Pattern {
	temporary := l.dataset.TemporaryNames()
	var branches []algebra.Pattern
	for _, name := range append(analysis.Each(l.dataset.EndpointNamed, rdf.NewIRI), temporary...) {
		l.charge(p, p.Pos)
		branches = append(branches, algebra.NewJoin(compose.Table(p.Name.Value, name), l.namedGraph(name, p.Input)))
	}
	switch {
	case !l.dataset.OwnNamed:
	case len(temporary) == 0:
		branches = append(branches, p)
	default:
		shadowed := compose.OneOf(algebra.NotIn, compose.Term(p.Name), temporary)
		branches = append(branches, compose.Filter(l.endpointGraphs(p), shadowed))
	}
	return compose.Union(branches...)
}

// endpointGraphs returns GRAPH ?g over the graphs of the endpoint. A GRAPH within it may be unfolded into
// patterns over the default graph, so it has to move out, which it can from a join.
func (l locator) endpointGraphs(p *algebra.Graph) algebra.Pattern {
	var inside, outside []algebra.Pattern
	for _, operand := range analysis.Operands(p.Input) {
		if graph, ok := operand.(*algebra.Graph); ok {
			outside = append(outside, l.pattern(graph, active{}))
		} else if inside = append(inside, operand); analysis.Has[*algebra.Graph](operand) {
			l.refuse(p.Pos, "GRAPH %s holds another GRAPH that is not simply joined to the rest of it", p.Name)
		}
	}
	return algebra.NewJoin(slices.Insert(outside, 0, compose.Graph(p.Name, algebra.NewJoin(inside...)))...)
}

// overViews marks a run of triple and path patterns over the merge of views, with each path spelled out.
//
// The mark is a GRAPH whose name is a blank node, which no query can have. The analyses of patterns then hold for
// marked runs as they stand.
func (l locator) overViews(triples []algebra.Triple, in active) algebra.Pattern {
	if slices.ContainsFunc(triples, func(t algebra.Triple) bool { return t.Path != nil && !analysis.IsClosure(t.Path) }) {
		return l.pattern(l.expandPaths(triples...), in)
	}
	var operands []algebra.Pattern
	if plain := analysis.Keep(triples, func(t algebra.Triple) bool { return t.Path == nil }); len(plain) > 0 {
		mark := rdf.NewBlank(strconv.Itoa(len(l.marks)))
		l.marks[mark], operands = in.views, append(operands, compose.Graph(mark, compose.BGP(plain...)))
	}
	for _, t := range triples {
		if t.Path != nil {
			operands = append(operands, l.pattern(l.expandClosure(t), in))
		}
	}
	return algebra.NewJoin(operands...)
}

func isMark(n algebra.Node) bool {
	graph, ok := n.(*algebra.Graph)
	return ok && graph.Name.Kind == rdf.Blank
}

// expandPaths spells out all but the closures, and counts each step against the bound on size.
func (u *unfolder) expandPaths(triples ...algebra.Triple) algebra.Pattern {
	return compose.ExpandPaths(triples, u.Names, func(t algebra.Triple) bool {
		u.grow(1, t.Pos)
		return false
	})
}

// expandClosure spells out a path that starts with ?, and refuses one that starts with * or +.
func (u *unfolder) expandClosure(t algebra.Triple) algebra.Pattern {
	if u.grow(1, t.Pos); t.Path.Op != algebra.ZeroOrOne {
		u.refuse(t.Pos, "a path with * or + over a temporary graph has no bound on its length")
	}
	t.Path = t.Path.Args[0]
	return compose.Distinct(compose.Union(u.zeroLength(t), u.expandPaths(t)), variablesOf(t))
}

// zeroLength links a constant to itself, and between two variables each node of the graph to itself.
func (u *unfolder) zeroLength(t algebra.Triple) algebra.Pattern {
	from, to := t.S, t.O
	if to.Kind != rdf.Variable {
		from, to = to, from
	}
	var nodes algebra.Pattern = compose.BGP()
	if from.Kind == rdf.Variable {
		nodes = compose.Union(
			compose.BGP(algebra.Triple{S: from, P: u.Var("p"), O: u.Var("o"), Pos: t.Pos}),
			compose.BGP(algebra.Triple{S: u.Var("s"), P: u.Var("p"), O: from, Pos: t.Pos}))
	}
	switch {
	case from.Normal() == to.Normal():
		return nodes
	case to.Kind != rdf.Variable:
		return compose.Nothing()
	}
	return compose.Extend(nodes, to.Value, compose.Term(from))
}

// withoutMiscountedPaths spells out the paths over the endpoint's data whose matches it may count wrongly. Oxigraph
// drops the duplicates of p|q, and counts one match of a negated set for all predicates if its order of joins binds both
// ends first. And a repeated triple can be told from a second way along a sequence only by the nodes between.
func (u *unfolder) withoutMiscountedPaths(bgp *algebra.BGP) algebra.Node {
	return compose.ExpandPaths(bgp.Triples, u.Names, func(t algebra.Triple) bool {
		negates := t.Path.Uses(algebra.NegatedSet) && !analysis.HasClosure(t.Path)
		// A path is kept whole or not at all.
		keep := !negates && u.trusted.Has(engine.Duplicates|engine.DefaultGraphIsSet) && slices.Contains(bgp.Triples, t)
		if !keep {
			u.grow(1, t.Pos)
		}
		return keep
	})
}
