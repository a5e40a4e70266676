package plan

import (
	"cmp"
	"maps"
	"slices"
	"strings"

	"github.com/sparqlgate/sparqlgate/internal/lang/analysis"
	"github.com/sparqlgate/sparqlgate/internal/lang/compose"
	"github.com/sparqlgate/sparqlgate/internal/lang/evaluator/store"
	"github.com/sparqlgate/sparqlgate/internal/lang/varset"
	"github.com/sparqlgate/sparqlgate/sparql/algebra"
	"github.com/sparqlgate/sparqlgate/sparql/rdf"
	"github.com/sparqlgate/sparqlgate/sparql/source"
)

// Inputs is what a query reads.
type Inputs struct {
	Dict    *store.Dict
	Default *store.Graph
	// Named has graphs by their IRI, or by "_:" and the label of a blank node.
	Named map[string]*store.Graph
	// Service gives the Relation for a SERVICE. If it is nil or returns nil, the query is refused. A column
	// that the pattern always binds, by algebra.Certain, must be bound in every row.
	Service func(*algebra.Service) Relation
	// Stored may give a Relation in memory that stands for a whole GRAPH pattern, and whose rows bind every column.
	Stored func(*algebra.Graph) Relation
	// Function gives an extension function. If it is nil or returns nil, the query is refused. An argument
	// is 0 for an error or an unbound variable, and args must not be kept. The function may be called more
	// or less often than the query says. To end the query, it cancels the context and returns 0.
	Function func(iri string) func(args []store.ID) store.ID
	// Source is the text that errors point into. It may be nil.
	Source *source.Text
}

// manyVars is how many variables a plan may have before its triple patterns are costed one by one.
const manyVars = 256

// Planner builds and orders the plan of one query.
type Planner struct {
	Inputs
	vars    map[rdf.Term]Var
	lastVar Var
	// names gives the variables within paths. It is made from query when the first path needs it.
	names    *compose.Names
	query    *algebra.Select
	named    *NamedGraphs
	computed int
	afford   func(bytes int64) error
	err      error
}

// New returns a planner that gives up when afford, which it tells now and then what the plan holds, returns an error.
func New(inputs Inputs, afford func(bytes int64) error) *Planner {
	return &Planner{Inputs: inputs, vars: map[rdf.Term]Var{}, afford: afford}
}

// Build plans a query.
func (p *Planner) Build(sel *algebra.Select) (*Select, error) {
	p.query = sel
	root := p.selection(sel, fixedGraph(p.Default))
	return root, p.err
}

// LastVar returns the highest variable in use.
func (p *Planner) LastVar() Var { return p.lastVar }

func (p *Planner) refuse(pos source.Pos, format string, args ...any) {
	if p.err == nil {
		p.err = p.Source.Errorf(pos, format, args...)
	}
}

func (p *Planner) newVar() Var {
	p.lastVar++
	return p.lastVar
}

// place takes a blank node as a variable.
func (p *Planner) place(t rdf.Term) Place {
	if t.Kind != rdf.Variable && t.Kind != rdf.Blank {
		return Place{ID: p.Dict.Intern(t)}
	}
	if p.vars[t] == 0 {
		p.vars[t] = p.newVar()
	}
	return Place{Var: p.vars[t]}
}

func (p *Planner) variable(name string) Var { return p.place(rdf.NewVariable(name)).Var }

func (p *Planner) variables(names []string) []Var { return analysis.Each(names, p.variable) }

// stopped reports whether planning has been given up. Each variable may be in a few nodes, each with a few sets of a bit
// for every variable.
func (p *Planner) stopped() bool {
	if p.err == nil {
		p.err = p.afford(int64(p.lastVar) * int64(p.lastVar) / 2)
	}
	return p.err != nil
}

func nothing() *Node { return newTable(nil, store.NewRows(0)) }

func (p *Planner) pattern(pattern algebra.Pattern, in *ActiveGraph) *Node {
	if p.stopped() {
		return nothing()
	}
	part := func(part algebra.Pattern) *Node { return p.pattern(part, in) }
	scope := exprScope{Planner: p, in: in}
	switch pattern := pattern.(type) {
	case *algebra.BGP:
		return newJoin(analysis.Each(pattern.Triples, func(t algebra.Triple) *Node { return p.triple(t, in) }), nil)
	case *algebra.Join:
		return newJoin(analysis.Each(pattern.Operands, part), nil)
	case *algebra.Union:
		return newUnion(analysis.Each(pattern.Branches, part))
	case *algebra.LeftJoin:
		return p.optional(part(pattern.Left), part(pattern.Right), scope.conjuncts(pattern.Conditions))
	case *algebra.Minus:
		return newMinus(part(pattern.Left), part(pattern.Right))
	case *algebra.Filter:
		return p.filter(part(pattern.Input), scope.conjuncts(pattern.Conditions))
	case *algebra.Extend:
		return p.extend(pattern, scope)
	case *algebra.Graph:
		return p.graph(pattern)
	case *algebra.Service:
		return p.service(pattern)
	case *algebra.Values:
		return p.values(pattern)
	case *algebra.Select:
		return newSelect(p.selection(pattern, in))
	}
	p.refuse(0, "cannot evaluate a pattern of type %T", pattern)
	return nothing()
}

// triple plans a triple or path pattern. A path that is no closure becomes joins and unions.
func (p *Planner) triple(t algebra.Triple, in *ActiveGraph) *Node {
	if p.lastVar > manyVars && p.stopped() {
		return nothing()
	}
	from, predicate, to := p.place(t.S), p.place(t.P), p.place(t.O)
	switch {
	case t.Path == nil:
		return leaf(&Triple{In: in, Places: [3]Place{from, predicate, to}}, from.Var, predicate.Var, to.Var)
	case analysis.IsClosure(t.Path):
		return leaf(&Closure{In: in, From: from, To: to, Path: p.path(t.Path, false), Reversed: p.path(t.Path, true)}, from.Var, to.Var)
	case p.names == nil:
		p.names = compose.NamesIn(p.query)
	}
	return p.pattern(compose.ExpandPaths([]algebra.Triple{t}, p.names, func(algebra.Triple) bool { return false }), in)
}

// optional moves a condition into the right side where that side always binds its variables.
func (p *Planner) optional(left, right *Node, conditions []*Expr) *Node {
	inside, outside := partition(conditions, func(e *Expr) bool { return e.movableInto(right) })
	return newOptional(left, p.filter(right, inside), outside)
}

// extend makes one node of a run of BINDs, because BNODE("label") gives one blank node all through such a run.
func (p *Planner) extend(last *algebra.Extend, scope exprScope) *Node {
	var bindings []Binding
	var input algebra.Pattern
	for e, more := last, true; more; e, more = input.(*algebra.Extend) {
		bindings, input = append(bindings, Binding{Var: p.variable(e.Var), Expr: scope.expr(e.Expr)}), e.Input
	}
	slices.Reverse(bindings)
	return newExtend(p.pattern(input, scope.in), bindings)
}

func (p *Planner) values(values *algebra.Values) *Node {
	rows, row := store.NewRows(len(values.Vars)), make([]store.ID, len(values.Vars))
	for _, terms := range values.Rows {
		for i, t := range terms {
			row[i] = p.Dict.Intern(t)
		}
		rows.Append(row)
	}
	return newTable(p.variables(values.Vars), rows)
}

func (p *Planner) service(service *algebra.Service) *Node {
	var relation Relation
	if p.Service != nil {
		relation = p.Service(service)
	}
	if relation == nil {
		p.refuse(service.Pos, "SERVICE is not available here: this evaluator reads only its own data")
		return nothing()
	}
	n := p.external(relation)
	n.Certain, n.Remote = n.Certain.And(varset.Of(p.variables(algebra.Certain(service.Input).Names())...)), true
	return n
}

func (p *Planner) external(relation Relation) *Node {
	vars := p.variables(relation.Vars())
	return leaf(&External{Vars: vars, Relation: relation}, vars...)
}

func fixedGraph(g *store.Graph) *ActiveGraph {
	g = cmp.Or(g, new(store.Graph))
	return &ActiveGraph{Graph: g, samples: []*store.Graph{g}}
}

func (p *Planner) graph(graph *algebra.Graph) *Node {
	if p.Stored != nil {
		if relation := p.Stored(graph); relation != nil {
			return p.external(relation)
		}
	}
	if graph.Name.Kind != rdf.Variable {
		g := p.Named[graph.Name.Value]
		// The pattern of a missing graph is planned all the same, so that refusals do not depend on data.
		if n := p.pattern(graph.Input, fixedGraph(g)); g != nil {
			return n
		}
		return nothing()
	}
	each := &EachGraph{Var: p.variable(graph.Name.Value), Graphs: p.namedGraphs()}
	each.Active = &ActiveGraph{samples: each.Graphs.samples}
	each.Input = p.pattern(graph.Input, each.Active)
	n, name := inherit(each, each.Input), varset.Of(each.Var)
	n.Possible, n.Certain, n.Keys, n.Mentioned = n.Possible.Or(name), n.Certain.Or(name), n.Keys.Or(name), n.Mentioned.Or(name)
	return n
}

// NamedGraphs lists the named graphs of the dataset, in a fixed order.
type NamedGraphs struct {
	Names   []store.ID
	ByName  map[store.ID]*store.Graph
	samples []*store.Graph
}

const maxSamples = 8

func (p *Planner) namedGraphs() *NamedGraphs {
	if p.named != nil {
		return p.named
	}
	p.named = &NamedGraphs{ByName: make(map[store.ID]*store.Graph, len(p.Named))}
	stride := len(p.Named)/maxSamples + 1
	for i, key := range slices.Sorted(maps.Keys(p.Named)) {
		name := rdf.NewIRI(key)
		if label, ok := strings.CutPrefix(key, "_:"); ok {
			name = rdf.NewBlank(label)
		}
		id := p.Dict.Intern(name)
		p.named.Names, p.named.ByName[id] = append(p.named.Names, id), p.Named[key]
		if i%stride == 0 {
			p.named.samples = append(p.named.samples, p.Named[key])
		}
	}
	return p.named
}
