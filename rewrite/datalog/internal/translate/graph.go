package translate

import (
	"maps"
	"slices"
	"strings"

	"github.com/sparqlgate/sparqlgate/internal/lang/analysis"
	"github.com/sparqlgate/sparqlgate/internal/lang/compose"
	"github.com/sparqlgate/sparqlgate/internal/lang/dataset"
	"github.com/sparqlgate/sparqlgate/internal/lang/rule"
	"github.com/sparqlgate/sparqlgate/sparql/algebra"
	"github.com/sparqlgate/sparqlgate/sparql/rdf"
	"github.com/sparqlgate/sparqlgate/sparql/source"
)

// maxRounds bounds MAXRECURSION, since each round gets predicates of its own.
const maxRounds = 100

// graph is a temporary graph. Each property of its template is a predicate of two arguments. What a variable
// property makes goes into one of three.
type graph struct{ tables []table }

type table struct {
	name string
	// property is a variable in the table of three arguments.
	property rdf.Term
	pos      source.Pos
}

func (tb table) atom(s, p, o rdf.Term) rule.Atom {
	if rule.IsVar(tb.property) {
		return rule.Atom{Name: tb.name, Args: []rdf.Term{s, p, o}, Pos: tb.pos}
	}
	return rule.Atom{Name: tb.name, Args: []rdf.Term{s, o}, Pos: tb.pos}
}

func (g *graph) table(property rdf.Term) (table, bool) {
	for _, tb := range g.tables {
		if tb.property == property || rule.IsVar(tb.property) && rule.IsVar(property) {
			return tb, true
		}
	}
	return table{}, false
}

// temporary returns a graph, which it defines when it is first read.
func (t *translator) temporary(from *dataset.Graph) *graph {
	if g := t.graphs[from]; g != nil {
		return g
	}
	if d := from.Definition; d != nil && d.MaxRounds > 0 {
		return t.unroll(from)
	}
	g := t.declare(from)
	t.graphs[from] = g
	t.define(g, from)
	return g
}

func (t *translator) declare(from *dataset.Graph) *graph {
	g := &graph{}
	for _, triple := range from.Body.Template {
		if analysis.HasBlank(triple) {
			t.refuse(triple.Pos, "rules can make blank nodes only in their answer, and this template is read by another query")
		}
		if _, known := g.table(triple.P); !known {
			hint := triple.P.Value
			if rule.IsVar(triple.P) {
				hint = from.Name
			}
			g.tables = append(g.tables, table{t.name(localName(hint, "triple")), triple.P, triple.Pos})
		}
	}
	return g
}

func (t *translator) define(g *graph, from *dataset.Graph) {
	// A graph that a recursive body defines for itself can read the recursion too.
	at := site{data: from.Reads, recursive: slices.ContainsFunc(from.Reads.Named, (*dataset.Graph).Recursive)}
	branches := t.solutions(from.Body.Select, at)
	if len(branches)*len(from.Body.Template) > 2*maxBranches {
		branches = t.collapse(at, branches, "part")
	}
	for _, b := range branches {
		for _, triple := range from.Body.Template {
			tb, _ := g.table(triple.P)
			args := b.terms([]rdf.Term{triple.S, triple.P, triple.O})
			if tests := rule.WellFormed(args); !tests.Impossible() {
				t.emit(at, b.with(tests...), tb.atom(args[0], args[1], args[2]))
			}
		}
	}
}

// unroll defines a graph for each round: what the last round had, and what the body makes of that.
func (t *translator) unroll(from *dataset.Graph) *graph {
	d := from.Definition
	if d.MaxRounds > maxRounds {
		t.refuse(d.Pos, "rules need predicates for each round of MAXRECURSION, and so allow at most %d", maxRounds)
	}
	for _, earlier := range from.Reads.Named[:max(0, slices.Index(from.Reads.Named, from))] {
		t.temporary(earlier)
	}
	outside, last := t.graphs, &graph{}
	for round := int64(0); round < d.MaxRounds && t.err == nil; round++ {
		// The graphs that the body defines are made anew in each round.
		t.graphs = maps.Clone(outside)
		t.graphs[from] = last
		g := t.declare(from)
		for i, tb := range last.tables {
			s, p, o := t.variable("s"), t.variable("p"), t.variable("o")
			t.emit(site{}, branch{body: rule.Body{{Atom: tb.atom(s, p, o)}}}, g.tables[i].atom(s, p, o))
		}
		t.define(g, from)
		last = g
	}
	t.graphs, outside[from] = outside, last
	return last
}

// localName returns the end of an IRI if that can name a predicate.
func localName(iri, otherwise string) string {
	const letters = "abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ"
	name := iri[len(strings.TrimRight(iri, letters+"0123456789_")):]
	reserved := []string{"not", "filter", "bind", "prefix", "base", rule.Construct}
	if name == "" || !strings.Contains(letters, name[:1]) || slices.Contains(reserved, strings.ToLower(name)) {
		return otherwise
	}
	return name
}

// triple reads a triple pattern from the active graph.
func (t *translator) triple(at site, s, p, o rdf.Term) (branches []branch) {
	terms := []rdf.Term{s, p, o}
	fromEndpoint := func(name ...rdf.Term) {
		v := t.standIns(terms...)
		branches = append(branches, t.match(at, terms, v, rule.Premise{Atom: rule.Atom{Args: append(slices.Clip(v), name...)}})...)
	}
	fromTemporary := func(g *graph) {
		for _, tb := range g.tables {
			v := t.standIns(terms...)
			if !rule.IsVar(tb.property) {
				v[1] = tb.property
			}
			branches = append(branches, t.match(at, terms, v, rule.Premise{Atom: tb.atom(v[0], v[1], v[2])})...)
		}
	}
	switch {
	case at.temporary != nil:
		fromTemporary(at.temporary)
	case at.named != rule.Undef:
		fromEndpoint(at.graphName())
	default:
		if at.data.OwnDefault {
			fromEndpoint()
		}
		for _, iri := range at.data.EndpointDefault {
			fromEndpoint(rdf.NewIRI(iri))
		}
		for _, g := range at.data.Default {
			fromTemporary(t.temporary(g))
		}
	}
	if len(branches) > 1 {
		return t.distinct(at, branches, "merged")
	}
	return branches
}

// graphName returns the term for the active graph, which is one of the endpoint's named graphs.
func (at site) graphName() rdf.Term {
	if rule.IsVar(at.named) {
		return at.unit.params[at.namedAt]
	}
	return at.named
}

func (t *translator) namedGraph(p *algebra.Graph, at site) (branches []branch) {
	d, name := at.data, []rdf.Term{p.Name}
	for _, g := range d.Named {
		if named := t.match(at, name, []rdf.Term{rdf.NewIRI(g.Name)}); len(named) > 0 {
			inner := at
			inner.temporary = t.temporary(g)
			branches = append(branches, t.product(named, t.pattern(p.Input, inner))...)
		}
	}
	if !rule.IsVar(p.Name) {
		if d.Find(p.Name.Value) == nil && d.HasEndpointGraph(p.Name.Value) {
			return t.endpointGraph(p, at, nil)
		}
		return branches
	}
	if !d.OwnNamed && len(d.EndpointNamed) == 0 {
		return branches
	}
	op, listed := algebra.In, analysis.Each(d.EndpointNamed, rdf.NewIRI)
	if d.OwnNamed {
		op, listed = algebra.NotIn, d.TemporaryNames()
	}
	if len(listed) == 0 {
		return append(branches, t.endpointGraph(p, at, nil)...)
	}
	return append(branches, t.endpointGraph(p, at, []algebra.Expr{compose.OneOf(op, compose.Term(p.Name), listed)})...)
}

// endpointGraph translates GRAPH over those of the endpoint's graphs whose names meet the conditions.
func (t *translator) endpointGraph(p *algebra.Graph, at site, conditions []algebra.Expr) (branches []branch) {
	inner := t.within(at, p.Name)
	for _, b := range t.pattern(p.Input, inner) {
		name := p.Name
		if rule.IsVar(name) {
			name, b.params = b.params[inner.namedAt], b.params[:inner.namedAt]
		}
		if !slices.ContainsFunc(b.body, func(p rule.Premise) bool {
			return p.Role == rule.Positive && p.Name == "" && len(p.Args) == 4 && p.Args[3] == name
		}) {
			b = b.with(rule.Premise{Atom: rule.Atom{Name: t.namesOfGraphs(), Args: []rdf.Term{name}}})
		}
		if rule.IsVar(p.Name) {
			branches = append(branches, t.merge(b, branch{bindings: []binding{{name: p.Name.Value, term: name}}})...)
		} else {
			branches = append(branches, b)
		}
	}
	return t.filter(at, branches, conditions)
}

// within returns the site inside the endpoint's graph of that name, or inside each of them.
func (t *translator) within(at site, name rdf.Term) site {
	at.temporary, at.named = nil, name
	if rule.IsVar(name) {
		at.namedAt = len(at.unit.params)
		at.unit.params = append(slices.Clip(at.unit.params), t.variable(name.Value))
		at.contexts = append(slices.Clip(at.contexts), context{t.namesOfGraphs(), at.namedAt, at.namedAt + 1})
	}
	return at
}

func (t *translator) namesOfGraphs() string {
	if t.graphNames == "" {
		t.graphNames = t.name("graph")
		quad := t.standIns(rule.Variables("s", "p", "o", "g")...)
		t.emit(site{}, branch{body: rule.Body{{Atom: rule.Atom{Args: quad}}}}, rule.Atom{Name: t.graphNames, Args: quad[3:]})
	}
	return t.graphNames
}
