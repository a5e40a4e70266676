// Package dataset works out which graphs each part of an extended query reads, so that unfolding and
// materialising give its clauses one meaning. It imports only sparql/algebra, sparql/rdf and internal/lang/analysis.
package dataset

import (
	"slices"

	"github.com/sparqlgate/sparqlgate/internal/lang/analysis"
	"github.com/sparqlgate/sparqlgate/sparql/algebra"
	"github.com/sparqlgate/sparqlgate/sparql/rdf"
)

// NamedGraphs stands for all the named graphs of the endpoint, in FROM NAMED beside a temporary default graph.
const NamedGraphs = "urn:sparqlgate:named-graphs"

// Graph is a temporary graph.
type Graph struct {
	// Name is empty for FROM { ... }.
	Name string
	Body *algebra.Query
	// Definition is the WITH clause that made the graph, or nil for a FROM clause.
	Definition *algebra.Definition
	// Reads is the dataset of Body. That of a recursive graph holds the graph itself.
	Reads *Dataset
}

// Recursive reports whether g was defined by WITH RECURSIVE.
func (g *Graph) Recursive() bool { return g.Definition != nil && g.Definition.Recursive }

// Dataset is what one query, or one body, reads.
type Dataset struct {
	// The default graph is the merge of Default, of the endpoint's graphs named in EndpointDefault and,
	// if OwnDefault, of the graph that the endpoint gives a query with no dataset clause.
	Default         []*Graph
	EndpointDefault []string
	OwnDefault      bool

	// The named graphs are Named, those of the endpoint in EndpointNamed and, if OwnNamed, all that the
	// endpoint gives a query with no dataset clause. A name in Named shadows the endpoint's graph.
	Named         []*Graph
	EndpointNamed []string
	OwnNamed      bool
}

// Find returns the temporary graph that GRAPH <name> reads, or nil.
func (d *Dataset) Find(name string) *Graph { return find(d.Named, name) }

// TemporaryNames returns the names of the graphs in Named.
func (d *Dataset) TemporaryNames() []rdf.Term {
	return analysis.Each(d.Named, func(g *Graph) rdf.Term { return rdf.NewIRI(g.Name) })
}

// HasEndpointGraph reports whether GRAPH <name> reads the endpoint's graph, where Find has no temporary one.
func (d *Dataset) HasEndpointGraph(name string) bool {
	return d.OwnNamed || slices.Contains(d.EndpointNamed, name)
}

// Resolve returns the dataset of q, through which those of all its bodies are reached.
//
// A definition is seen by what follows it in its query, bodies included, and by itself if it is
// recursive. Dataset clauses hold for their own query alone. The protocol lets a request's dataset
// parameters override the clauses that name graphs of the endpoint: overridden says that the request has
// some, and that they go with every query that is sent, so that they are the endpoint's "own" dataset.
func Resolve(q *algebra.Query, overridden bool) *Dataset { return resolve(q, nil, overridden) }

func resolve(q *algebra.Query, defined []*Graph, overridden bool) *Dataset {
	for _, definition := range q.With {
		g := &Graph{Name: definition.Name, Body: definition.Body, Definition: definition}
		before := defined
		defined = shadow(defined, g)
		if definition.Recursive {
			before = defined
		}
		g.Reads = resolve(g.Body, before, overridden)
	}

	d := &Dataset{Named: defined}
	temporary := false
	for _, from := range q.From {
		g := find(defined, from.IRI)
		if from.Body != nil {
			g = &Graph{Name: from.IRI, Body: from.Body, Reads: resolve(from.Body, defined, overridden)}
		} else if g != nil && from.Named {
			continue // A definition is a named graph already.
		}
		temporary = temporary || g != nil
		d.add(from, g)
	}
	d.EndpointNamed = slices.DeleteFunc(d.EndpointNamed, func(name string) bool { return d.Find(name) != nil })

	endpoint := d.OwnDefault || len(d.EndpointDefault)+len(d.EndpointNamed) > 0
	if !temporary && (!endpoint || overridden) {
		return &Dataset{OwnDefault: true, Named: d.Named, OwnNamed: true}
	}
	if overridden {
		d.OwnDefault, d.EndpointDefault = d.OwnDefault || len(d.EndpointDefault) > 0, nil
		d.OwnNamed, d.EndpointNamed = len(d.EndpointNamed) > 0, nil
	}
	return d
}

// add adds the graph of a clause: g, or else one of the endpoint.
func (d *Dataset) add(from algebra.From, g *Graph) {
	switch {
	case g != nil && from.Named:
		d.Named = shadow(d.Named, g)
	case g != nil:
		d.Default = analysis.AppendNew(d.Default, g)
	case from.Named && from.IRI == NamedGraphs:
		d.OwnNamed = true
	case from.Named:
		d.EndpointNamed = analysis.AppendNew(d.EndpointNamed, from.IRI)
	case from.IRI == algebra.DefaultGraph:
		d.OwnDefault = true
	default:
		d.EndpointDefault = analysis.AppendNew(d.EndpointDefault, from.IRI)
	}
}

func find(graphs []*Graph, name string) *Graph {
	for _, g := range graphs {
		if g.Name == name {
			return g
		}
	}
	return nil
}

// shadow returns a new list, in which g takes the place of any graph with its name.
func shadow(graphs []*Graph, g *Graph) []*Graph {
	return append(analysis.Keep(graphs, func(other *Graph) bool { return other.Name != g.Name }), g)
}

// Under returns what the input of a filter need read. In
//
//	GRAPH ?g { triples } FILTER(?g NOT IN (<t>))
//
// that is not the temporary graph <t>. Rules read the endpoint's named graphs in this way, and would otherwise
// seem to depend on every graph that they define.
func (d *Dataset) Under(f *algebra.Filter) *Dataset {
	graph, ok := f.Input.(*algebra.Graph)
	if !ok || graph.Name.Kind != rdf.Variable || len(f.Conditions) != 1 {
		return d
	}
	_, onlyTriples := graph.Input.(*algebra.BGP)
	terms := analysis.Each(analysis.Args(f.Conditions[0], algebra.NotIn), func(e algebra.Expr) rdf.Term { return analysis.TermOf(e) })
	if !onlyTriples || len(terms) == 0 || terms[0] != graph.Name {
		return d
	}
	rest := *d
	rest.Named = analysis.Keep(d.Named, func(g *Graph) bool { return !slices.Contains(terms, rdf.NewIRI(g.Name)) })
	return &rest
}
