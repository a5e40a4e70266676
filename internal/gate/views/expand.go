package views

import (
	"slices"
	"strings"

	"github.com/sparqlgate/sparqlgate/internal/lang/analysis"
	"github.com/sparqlgate/sparqlgate/internal/lang/compose"
	"github.com/sparqlgate/sparqlgate/internal/lang/dataset"
	"github.com/sparqlgate/sparqlgate/sparql/algebra"
	"github.com/sparqlgate/sparqlgate/sparql/rdf"
	"github.com/sparqlgate/sparqlgate/sparql/source"
)

// Parameters are the values of a request's default-graph-uri and named-graph-uri.
type Parameters struct {
	Default, Named []string
	// Entailed, unless it is empty, is the view that stands for the default graph wherever no dataset is named.
	Entailed string
}

// Expansion is a query with the definitions of its views.
type Expansion struct {
	Query *algebra.Query
	// Question is Query without those definitions, unless one of them may give another graph each time. Together with
	// the set's digest and the names of Views, it determines the answer.
	Question *algebra.Query
	// Parameters are those that are left for the endpoint.
	Parameters
	// Views are the definitions of those that the query or the parameters name.
	Views []*algebra.Definition
}

// Expand is Expansion with the released signature, which other programs reach through proxy.Config.
func (s *Set) Expand(q *algebra.Query, params Parameters) (*algebra.Query, Parameters) {
	e := s.Expansion(q, params)
	return e.Query, e.Parameters
}

// Expansion gives q the definitions of the views that it or the parameters name, and of those that they use. If no view is
// named, the result has the very arguments.
func (s *Set) Expansion(q *algebra.Query, params Parameters) Expansion {
	expanded := s.applyParameters(q, params)
	named := s.references(expanded)
	used := named
	if params.Entailed != "" && params.Default == nil && params.Named == nil {
		expanded = entailed(expanded, params.Entailed)
		used = s.references(expanded)
	}
	if len(used) == 0 {
		return Expansion{Query: q, Question: q, Parameters: params}
	}
	definitions := s.gather(nil, map[string]bool{}, used)
	expanded = hideOthers(expanded, definitions, named)
	question := new(*expanded)
	expanded.With = slices.Concat(definitions, expanded.With)
	if slices.ContainsFunc(definitions, func(d *algebra.Definition) bool { return !s.find(d.Name).isPure() }) {
		question = expanded
	}
	others := func(iris []string) []string { return slices.DeleteFunc(slices.Clone(iris), s.Has) }
	return Expansion{expanded, question, Parameters{Default: others(params.Default), Named: others(params.Named)}, analysis.Keep(definitions, func(d *algebra.Definition) bool {
		return slices.ContainsFunc(used, func(r reference) bool { return r.name == d.Name })
	})}
}

// entailed makes a view the default graph of q, and of each of its bodies, unless that has a dataset clause. The named
// graphs stay the endpoint's.
func entailed(q *algebra.Query, view string) *algebra.Query {
	c := *q
	c.With, c.From = slices.Clone(q.With), slices.Clone(q.From)
	for i, d := range c.With {
		c.With[i] = new(*d)
		c.With[i].Body = entailed(d.Body, view)
	}
	for i, from := range c.From {
		if from.Body != nil {
			c.From[i].Body = entailed(from.Body, view)
		}
	}
	if len(c.From) == 0 {
		c.From = []algebra.From{{IRI: view}, {IRI: dataset.NamedGraphs, Named: true}}
	}
	return &c
}

// NamesUnknown reports whether the dataset of an expansion has a graph in Namespace that nothing defines.
func (e Expansion) NamesUnknown() (found bool) {
	check := func(iri string, defined []string) {
		found = found || strings.HasPrefix(iri, Namespace) && iri != dataset.NamedGraphs && !slices.Contains(defined, iri)
	}
	for _, iri := range slices.Concat(e.Default, e.Named) {
		check(iri, nil)
	}
	if len(e.Question.From)+len(e.Question.With) > 0 {
		mapScopes(e.Question, analysis.Each(e.Views, func(d *algebra.Definition) string { return d.Name }), func(scope *algebra.Query, defined []string) *algebra.Select {
			for _, from := range scope.From {
				check(from.IRI, defined)
			}
			return scope.Select
		})
	}
	return found
}

// applyParameters turns parameters that name views into dataset clauses.
func (s *Set) applyParameters(q *algebra.Query, params Parameters) *algebra.Query {
	c := *q
	c.From = slices.Clone(q.From)
	replaced := slices.ContainsFunc(params.Default, s.Has)
	if replaced {
		// The parameters override the clauses that name graphs of the endpoint, even if none is left to send.
		c.From = slices.DeleteFunc(c.From, func(from algebra.From) bool {
			defined := slices.ContainsFunc(q.With, func(d *algebra.Definition) bool { return d.Name == from.IRI })
			return from.Body == nil && !s.Has(from.IRI) && !defined
		})
		for _, iri := range params.Default {
			c.From = append(c.From, algebra.From{IRI: iri})
		}
	}
	for _, iri := range params.Named {
		if replaced || s.Has(iri) {
			c.From = append(c.From, algebra.From{Named: true, IRI: iri})
		}
	}
	return &c
}

// gather appends the definitions of the named views that are not yet included, each after those that it uses.
func (s *Set) gather(definitions []*algebra.Definition, included map[string]bool, named []reference) []*algebra.Definition {
	for _, r := range named {
		if v := s.find(r.name); !included[r.name] {
			included[r.name] = true
			definitions = s.gather(definitions, included, v.uses)
			definition := *v.Definition
			if len(definitions) > 0 {
				definition.Body = hideOthers(v.Body, definitions, v.uses)
			}
			definitions = append(definitions, &definition)
		}
	}
	return definitions
}

// hideOthers returns a copy of q whose GRAPH ?g ranges over none of the given views but those that q names itself.
func hideOthers(q *algebra.Query, views []*algebra.Definition, named []reference) *algebra.Query {
	shown := map[string]bool{}
	for _, r := range named {
		shown[r.name] = true
	}
	return mapScopes(q, nil, func(scope *algebra.Query, shadowed []string) *algebra.Select {
		var hidden hiddenGraphs
		for _, v := range views {
			if !shown[v.Name] && !slices.Contains(shadowed, v.Name) {
				hidden = append(hidden, v.Name)
			}
		}
		return algebra.Map(scope.Select, hidden.exclude)
	})
}

// hiddenGraphs lists the graphs that GRAPH ?g must skip.
type hiddenGraphs []string

// exclude puts a filter on each GRAPH ?g in n.
func (h hiddenGraphs) exclude(n algebra.Node) algebra.Node {
	if _, remote := n.(*algebra.Service); remote || len(h) == 0 {
		return n
	}
	n = algebra.Map(n, h.exclude)
	graph, ok := n.(*algebra.Graph)
	if !ok || graph.Name.Kind != rdf.Variable {
		return n
	}
	other := compose.OneOf(algebra.NotIn, compose.Term(graph.Name), analysis.Each(h, rdf.NewIRI))
	return &algebra.Filter{Input: graph, Conditions: []algebra.Expr{other}}
}

// reference is a place where a view is named.
type reference struct {
	name string
	pos  source.Pos
}

// references lists where q names a view as a graph. Its own definitions shadow views.
func (s *Set) references(q *algebra.Query) []reference {
	var found []reference
	mapScopes(q, nil, func(scope *algebra.Query, shadowed []string) *algebra.Select {
		note := func(t rdf.Term, pos source.Pos) {
			if t.Kind == rdf.IRI && s.Has(t.Value) && !slices.Contains(shadowed, t.Value) {
				found = append(found, reference{t.Value, pos})
			}
		}
		graphNames(scope.Select, note)
		for _, from := range scope.From {
			if from.Body == nil {
				note(rdf.NewIRI(from.IRI), from.Pos)
			}
		}
		return scope.Select
	})
	return found
}

// mapScopes returns a copy of q in which f has replaced the Select of q and of each of its bodies. f is given
// the names of the graphs that the query itself defines at that place.
func mapScopes(q *algebra.Query, defined []string, f func(scope *algebra.Query, defined []string) *algebra.Select) *algebra.Query {
	c := *q
	c.With, c.From, defined = nil, slices.Clone(q.From), slices.Clip(defined)
	for _, definition := range q.With {
		mapped, seen := *definition, defined
		if defined = append(defined, definition.Name); definition.Recursive {
			seen = defined
		}
		mapped.Body = mapScopes(definition.Body, seen, f)
		c.With = append(c.With, &mapped)
	}
	var own []string
	for i, from := range q.From {
		if from.Body != nil {
			c.From[i].Body = mapScopes(from.Body, defined, f)
			own = append(own, from.IRI)
		}
	}
	c.Select = f(q, append(defined, own...))
	return &c
}

// graphNames calls note for each term that stands after GRAPH, and for those that VALUES, BIND or a comparison
// gives to a variable that stands there.
func graphNames(s *algebra.Select, note func(rdf.Term, source.Pos)) {
	var variables algebra.VarSet
	for _, graph := range analysis.Local[*algebra.Graph](s) {
		note(graph.Name, graph.Pos)
		variables.Add(analysis.Variables(graph.Name)...)
	}
	if variables.Len() > 0 {
		for _, n := range analysis.Local[algebra.Node](s) {
			candidates(n, &variables, note)
		}
	}
}

// candidates calls note for each term that n gives to one of the variables, or compares with one.
func candidates(n algebra.Node, variables *algebra.VarSet, note func(rdf.Term, source.Pos)) {
	var exprs []algebra.Expr
	switch n := n.(type) {
	case *algebra.Values:
		for i, name := range n.Vars {
			if variables.Has(name) {
				for _, row := range n.Rows {
					note(row[i], n.Pos)
				}
			}
		}
	case *algebra.Extend:
		if variables.Has(n.Var) {
			exprs = []algebra.Expr{n.Expr}
		}
	case *algebra.Call:
		compares := n.Op == algebra.Equal || n.Op == algebra.SameTerm || n.Op == algebra.In
		if compares && slices.ContainsFunc(n.Args, func(arg algebra.Expr) bool {
			name, ok := analysis.Variable(arg)
			return ok && variables.Has(name)
		}) {
			exprs = n.Args
		}
	}
	for _, e := range exprs {
		if atom, ok := e.(*algebra.Atom); ok {
			note(atom.Term, atom.Pos)
		}
	}
}
