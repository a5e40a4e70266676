package program

import (
	"slices"

	"github.com/sparqlgate/sparqlgate/internal/engine"
	"github.com/sparqlgate/sparqlgate/internal/lang/analysis"
	"github.com/sparqlgate/sparqlgate/internal/lang/compose"
	"github.com/sparqlgate/sparqlgate/internal/lang/dataset"
	"github.com/sparqlgate/sparqlgate/sparql/algebra"
	"github.com/sparqlgate/sparqlgate/sparql/rdf"
	"github.com/sparqlgate/sparqlgate/sparql/source"
)

// scope says what a pattern reads.
type scope struct {
	data *dataset.Dataset
	text *source.Text
	// The active graph is temporary if that is set, else the endpoint's graph named, else the default graph.
	temporary *Definition
	named     rdf.Term
	inExists  bool
}

// node moves GRAPH and FROM down to the triple patterns, which become leaves.
func (l *lowerer) node(n algebra.Node, at scope) algebra.Node {
	if l.nodes++; l.nodes > maxNodes {
		l.fail(at.text, 0, "a query with temporary graphs may have at most %d patterns and expressions", maxNodes)
	}
	if l.err != nil {
		return n
	}
	switch n := n.(type) {
	case *algebra.BGP:
		l.nodes += len(n.Triples)
		return algebra.NewJoin(analysis.Each(n.Triples, func(t algebra.Triple) algebra.Pattern { return l.triple(t, at) })...)
	case *algebra.Graph:
		return l.namedGraph(n, at)
	case *algebra.Service:
		return l.endpoint(at.data, at.data.OwnDefault).leaf(n)
	case *algebra.Exists:
		at.inExists = true
	case *algebra.Filter:
		at.data = at.data.Under(n)
	}
	lowered := algebra.Map(n, func(child algebra.Node) algebra.Node { return l.node(child, at) })
	if at.named.Kind == rdf.Variable {
		return l.withinOneGraph(lowered, at)
	}
	return lowered
}

// endpoint returns the source for the endpoint's own dataset or, without own, for the graphs that d lists.
func (l *lowerer) endpoint(d *dataset.Dataset, own bool) *Source {
	var from []algebra.From
	if !own {
		for _, iri := range d.EndpointDefault {
			from = append(from, algebra.From{IRI: iri})
		}
		for _, iri := range d.EndpointNamed {
			from = append(from, algebra.From{Named: true, IRI: iri})
		}
	}
	return l.source(from)
}

// triple reads a triple pattern from the active graph.
func (l *lowerer) triple(t algebra.Triple, at scope) algebra.Pattern {
	parts, remote := l.parts(t, at)
	computed := len(parts) > 1 || remote && l.OwnPaths && at.named.Kind != rdf.Variable && analysis.HasClosure(t.Path)
	switch {
	case t.Path != nil && (computed || len(parts) == 0):
		return l.copyEdges(t, at).atom(t).leaf()
	case len(parts) > 1:
		// The merge of graphs is a set.
		merge := l.project(algebra.InScope(compose.BGP(t)).Names(), algebra.NewUnion(parts...))
		merge.Distinct = true
		return merge
	case len(parts) == 0:
		return nothing(algebra.InScope(compose.BGP(t)).Names())
	}
	return parts[0]
}

// nothing has no solution, and keeps variables in scope.
func nothing(vars []string) algebra.Pattern { return &algebra.Values{Vars: vars} }

// parts reads t from each graph that the active one is made of, and says whether one is the endpoint's.
func (l *lowerer) parts(t algebra.Triple, at scope) (parts []algebra.Pattern, remote bool) {
	switch {
	case at.temporary != nil:
		return []algebra.Pattern{at.temporary.atom(t).leaf()}, false
	case at.named.Kind != rdf.Unbound:
		return []algebra.Pattern{l.inEndpointGraph(at.named, compose.BGP(t), at)}, true
	}
	if at.data.OwnDefault {
		parts = append(parts, l.endpoint(at.data, true).leaf(compose.BGP(t)))
	}
	switch {
	case !l.Trusted.Has(engine.FromClauses):
		for _, iri := range at.data.EndpointDefault {
			parts = append(parts, l.source(nil).leaf(&algebra.Graph{Name: rdf.NewIRI(iri), Input: compose.BGP(t)}))
		}
	case len(at.data.EndpointDefault) > 0:
		parts = append(parts, l.endpoint(at.data, false).leaf(compose.BGP(t)))
	}
	remote = len(parts) > 0
	for _, g := range at.data.Default {
		parts = append(parts, l.graph(g).atom(t).leaf())
	}
	return parts, remote
}

func (l *lowerer) inEndpointGraph(name rdf.Term, p algebra.Pattern, at scope) algebra.Pattern {
	return l.endpoint(at.data, at.data.OwnNamed).leaf(&algebra.Graph{Name: name, Input: p})
}

func (l *lowerer) namedGraph(n *algebra.Graph, at scope) algebra.Pattern {
	at.temporary, at.named = nil, rdf.Term{}
	inTemporary := func(g *dataset.Graph) algebra.Pattern {
		inner := at
		inner.temporary = l.graph(g)
		return l.node(n.Input, inner).(algebra.Pattern)
	}
	d := at.data
	if n.Name.Kind == rdf.IRI {
		if g := d.Find(n.Name.Value); g != nil {
			return inTemporary(g)
		}
		if !d.HasEndpointGraph(n.Name.Value) {
			return nothing(algebra.InScope(n).Names())
		}
		return l.endpointGraph(n, at)
	}
	var branches []algebra.Pattern
	for _, g := range d.Named {
		branches = append(branches, algebra.NewJoin(compose.Table(n.Name.Value, rdf.NewIRI(g.Name)), inTemporary(g)))
	}
	if d.OwnNamed || len(d.EndpointNamed) > 0 {
		remote := l.endpointGraph(n, at)
		if len(d.Named) > 0 {
			remote = &algebra.Filter{Input: remote, Conditions: []algebra.Expr{compose.OneOf(algebra.NotIn, compose.Term(n.Name), d.TemporaryNames())}}
		}
		branches = append(branches, remote)
	}
	if len(branches) == 0 {
		return nothing(algebra.InScope(n).Names())
	}
	return algebra.NewUnion(branches...)
}

// endpointGraph lowers GRAPH over the endpoint's graphs. It stays one leaf unless the proxy must evaluate
// some part of it.
func (l *lowerer) endpointGraph(n *algebra.Graph, at scope) algebra.Pattern {
	if !algebra.Any(n.Input, func(inner algebra.Node) bool { return l.needsProxy(inner, n.Name, at) }) {
		return l.inEndpointGraph(n.Name, n.Input, at)
	}
	at.named = n.Name
	if n.Name.Kind == rdf.Variable && algebra.Mentioned(n.Input).Has(n.Name.Value) {
		// Inside, the variable is not bound to the graph's name yet.
		at.named = l.freshVar()
		name := &algebra.Extend{Input: l.graphNames(at), Var: n.Name.Value, Expr: algebra.NewVar(at.named.Value)}
		return algebra.NewJoin(name, l.node(n.Input, at).(algebra.Pattern))
	}
	lowered := l.node(n.Input, at).(algebra.Pattern)
	if n.Name.Kind == rdf.IRI && !analysis.NeedsTriple(n.Input) {
		return algebra.NewJoin(l.graphNames(at), lowered)
	}
	return l.bindGraphName(lowered, at)
}

func (l *lowerer) needsProxy(n algebra.Node, graph rdf.Term, at scope) bool {
	switch n := n.(type) {
	case *algebra.Graph:
		return n.Name.Kind == rdf.Variable || at.data.Find(n.Name.Value) != nil
	case *algebra.BGP:
		return l.OwnPaths && graph.Kind == rdf.IRI &&
			slices.ContainsFunc(n.Triples, func(t algebra.Triple) bool { return analysis.HasClosure(t.Path) })
	case *algebra.Filter, *algebra.Extend, *algebra.LeftJoin, *algebra.Minus:
		return at.inExists // They may read variables of the solution that is being tested.
	case *algebra.Call:
		return analysis.Volatile(n.Op)
	}
	return false
}

// graphNames has a solution for each graph of the endpoint that the active name can stand for. It asks for
// a triple, because Virtuoso finds no graph for an empty pattern.
func (l *lowerer) graphNames(at scope) algebra.Pattern {
	graph := &algebra.Graph{Name: at.named, Input: compose.BGP(algebra.Triple{S: l.freshVar(), P: l.freshVar(), O: l.freshVar()})}
	s := &algebra.Select{Distinct: true, Project: compose.Columns(at.named.Value), Where: graph}
	if at.named.Kind != rdf.Variable {
		s = l.project(nil, graph)
		s.Limit, s.HasLimit = 1, true
	}
	return l.endpoint(at.data, at.data.OwnNamed).leaf(s)
}

// bindGraphName makes every solution of p bind the variable that names the active graph.
func (l *lowerer) bindGraphName(p algebra.Pattern, at scope) algebra.Pattern {
	if at.named.Kind != rdf.Variable || binds(p, at.named.Value) {
		return p
	}
	return algebra.NewJoin(l.graphNames(at), p)
}

// withinOneGraph keeps an operator from mixing the graphs that GRAPH ?g ranges over.
func (l *lowerer) withinOneGraph(n algebra.Node, at scope) algebra.Node {
	const advice = " within this GRAPH ?g cannot be split between the endpoint and the proxy; move it out of the GRAPH, or name the graph"
	switch n := n.(type) {
	case *algebra.Select:
		l.fail(at.text, n.Pos, "a sub-select"+advice)
	case *algebra.Minus:
		shared := analysis.Within(algebra.Certain(n.Right).Names(), algebra.Certain(n.Left))
		if analysis.Every(shared, func(name string) bool { return name == at.named.Value }) {
			l.fail(at.text, n.Pos, "a MINUS whose sides need not share a variable"+advice)
		}
		n.Left = l.bindGraphName(n.Left, at)
	case *algebra.LeftJoin:
		n.Left = l.bindGraphName(n.Left, at)
	case *algebra.Filter:
		n.Input = l.bindGraphName(n.Input, at)
	case *algebra.Extend:
		n.Input = l.bindGraphName(n.Input, at)
	}
	return n
}

// needsNodes reports whether a path pattern matches nodes of the graph that none of its links touch.
func needsNodes(t algebra.Triple) bool {
	return t.Path != nil && t.Path.Nullable() && t.S.Kind == rdf.Variable && t.O.Kind == rdf.Variable
}

// links says which edges a path can follow, and in which directions.
type links struct {
	predicates algebra.VarSet
	// any is set by a negated property set, and makes predicates irrelevant.
	any                 bool
	forwards, backwards bool
}

func linksOf(p *algebra.Path) *links { return new(links).add(p, false) }

func (l *links) add(p *algebra.Path, inverse bool) *links {
	if l.any = l.any || p.Op == algebra.NegatedSet; len(p.Args) == 0 {
		l.forwards, l.backwards = l.forwards || !inverse, l.backwards || inverse
		l.predicates.Add(p.IRI)
	}
	for _, arg := range p.Args {
		l.add(arg, inverse != (p.Op == algebra.Inverse))
	}
	return l
}

// edges returns triple patterns from x to y that together match all the links.
func (p *Program) edges(l *links, x, y rdf.Term) []algebra.Triple {
	if l.any {
		return []algebra.Triple{{S: x, P: p.freshVar(), O: y}}
	}
	return analysis.Each(l.predicates.Names(), func(iri string) algebra.Triple { return algebra.Triple{S: x, P: rdf.NewIRI(iri), O: y} })
}

// copyEdges defines a temporary graph over which a path pattern has the same solutions as over the active graph. If the
// path has a known end, the magic set later restricts the copy to the edges within reach.
func (l *lowerer) copyEdges(t algebra.Triple, at scope) *Definition {
	d := l.newGraph("the edges of a path")
	d.Generalised, d.depth, d.text, d.pos = true, l.depth, at.text, t.Pos
	copyAs := func(head, from algebra.Triple) {
		parts, _ := l.parts(from, at)
		for _, part := range parts {
			d.addRules(Rule{Body: part}, head)
		}
	}
	x, y, links := l.freshVar(), l.freshVar(), linksOf(t.Path)
	for _, edge := range l.edges(links, x, y) {
		copyAs(edge, edge)
	}
	if d.listsNodes = needsNodes(t) && !links.any; d.listsNodes {
		copyAs(mention(x), algebra.Triple{S: x, P: l.freshVar(), O: y})
		copyAs(mention(x), algebra.Triple{S: y, P: l.freshVar(), O: x})
	}
	l.definitions = append(l.definitions, d)
	return d
}
