package footprint

import (
	"slices"
	"strconv"

	"github.com/sparqlgate/sparqlgate/internal/gate/protocol"
	"github.com/sparqlgate/sparqlgate/internal/lang/analysis"
	"github.com/sparqlgate/sparqlgate/internal/lang/dataset"
	"github.com/sparqlgate/sparqlgate/internal/lang/vendorsyntax"
	"github.com/sparqlgate/sparqlgate/rewrite/canon"
	"github.com/sparqlgate/sparqlgate/sparql/algebra"
	"github.com/sparqlgate/sparqlgate/sparql/rdf"
	"github.com/sparqlgate/sparqlgate/upstream"
)

// Options is what a set depends on besides the tree.
type Options struct {
	Params []upstream.Param
	// Pure lists further functions that read nothing but their arguments.
	Pure []string
	// ASCIIOnly says that the endpoint may not decode the text as UTF-8, and so may see other IRIs in it.
	ASCIIOnly bool
}

var anything rdf.Term

// Reads returns the read set of a query, whose views have been written out. That of a DESCRIBE lacks what Describes adds.
func Reads(q *algebra.Query, opts Options) *Set {
	r := &reader{Set: &Set{asciiOnly: opts.ASCIIOnly}, seen: map[*dataset.Graph]bool{}}
	r.checkText(q.Ambiguous, opts.Params, protocol.ReadsStatedTriples)
	r.checkVendor(q, opts.Pure)
	r.query(q, dataset.Resolve(q, protocol.Values(opts.Params, protocol.DefaultGraphs, protocol.NamedGraphs) != nil))
	return r.Set
}

// Describes returns what a DESCRIBE has read besides its read set, given the terms of its answer: engines follow blank
// nodes, reifications and labels. A blank node needs no pattern, since only a write with a wildcard can reach one.
func Describes(terms []rdf.Term) *Set {
	s := &Set{}
	for _, term := range terms {
		if term.Kind == rdf.IRI {
			s.add(term, anything, anything, anything)
		}
	}
	return s
}

func (s *Set) checkText(ambiguous string, params []upstream.Param, harmless func(upstream.Param) bool) {
	if ambiguous != "" {
		s.doubt("engines may read the text differently: " + ambiguous)
	}
	for _, p := range params {
		if !harmless(p) {
			s.doubt("it has the parameter " + strconv.Quote(p.Name))
		}
	}
}

// checkVendor looks for what only the engine knows the meaning of.
func (s *Set) checkVendor(root algebra.Node, pure []string) {
	algebra.Inspect(root, func(n algebra.Node) bool {
		switch n := n.(type) {
		case *algebra.Service:
			s.doubt("it has a SERVICE")
		case *algebra.Function:
			if !canon.Pure(n.IRI, pure) || vendorsyntax.Directive(n.IRI) {
				s.doubt("it calls " + rdf.NewIRI(n.IRI).String())
			}
		case *algebra.BGP:
			for i := range n.Triples {
				if iri := vendorsyntax.InTriple(&n.Triples[i]); iri != "" {
					s.doubt("an engine may take " + rdf.NewIRI(iri).String() + " for an instruction")
				}
			}
		}
		return s.doubted == ""
	})
}

type reader struct {
	*Set
	seen map[*dataset.Graph]bool
}

// scope is the graph that patterns are matched in: one of the endpoint's, by name or else any, unless it is temporary.
type scope struct {
	data      *dataset.Dataset
	graph     rdf.Term
	temporary bool
}

func (r *reader) query(q *algebra.Query, data *dataset.Dataset) {
	for _, g := range slices.Concat(data.Default, data.Named) {
		if !r.seen[g] {
			r.seen[g] = true
			r.query(g.Body, g.Reads)
		}
	}
	if q.Form == algebra.DescribeForm {
		if len(q.Describe) == 0 || slices.ContainsFunc(q.Describe, func(t rdf.Term) bool { return t.Kind != rdf.IRI }) {
			r.doubt("it describes a variable")
		}
		for _, resource := range q.Describe {
			r.holding(resource)
		}
	}
	r.walk(q.Select, scope{data: data, temporary: !data.OwnDefault && len(data.EndpointDefault) == 0})
}

func (r *reader) walk(root algebra.Node, in scope) {
	algebra.Inspect(root, func(n algebra.Node) bool {
		switch n := n.(type) {
		case *algebra.Graph:
			inner := scope{in.data, n.Name, n.Name.Kind == rdf.IRI && in.data.Find(n.Name.Value) != nil}
			if !inner.temporary && !analysis.NeedsTriple(n.Input) {
				r.doubt("it has GRAPH over a pattern that can be empty, which shows whether a graph exists")
			}
			r.walk(n.Input, inner)
			return false
		case *algebra.Select, *algebra.Exists:
			if in.graph != anything { // Some engines match these outside the GRAPH that they stand in.
				r.walk(n, scope{in.data, anything, in.temporary})
				return false
			}
		case *algebra.BGP:
			for i := range n.Triples {
				if !in.temporary {
					r.triple(&n.Triples[i], in.graph)
				}
			}
		}
		return r.doubted == ""
	})
}

func (r *reader) triple(t *algebra.Triple, graph rdf.Term) {
	if t.Path == nil {
		r.add(t.S, t.P, t.O, graph)
		return
	}
	if r.steps(t.Path); !t.Path.Nullable() {
		return
	}
	// At length zero a path matches the terms that the graph holds, of which a constant end leaves one.
	ends := slices.DeleteFunc([]rdf.Term{t.S, t.O}, func(end rdf.Term) bool { return r.place(end) == wildcard })
	if len(ends) == 0 {
		r.doubt("it has a path between two variables that can have length zero")
	}
	for _, end := range ends {
		r.holding(end)
	}
}

// holding adds the triples that have a term as their subject or object.
func (r *reader) holding(term rdf.Term) {
	r.add(term, anything, anything, anything)
	r.add(anything, anything, term, anything)
}

func (r *reader) steps(p *algebra.Path) {
	switch p.Op {
	case algebra.Link:
		r.add(anything, rdf.NewIRI(p.IRI), anything, anything)
	case algebra.NegatedSet:
		r.doubt("it has a negated property set")
	default:
		for _, step := range p.Args {
			r.steps(step)
		}
	}
}
