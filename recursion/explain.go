package recursion

import (
	"context"
	"slices"

	"github.com/sparqlgate/sparqlgate/internal/lang/analysis"
	"github.com/sparqlgate/sparqlgate/internal/lang/compose"
	"github.com/sparqlgate/sparqlgate/internal/lang/rule"
	"github.com/sparqlgate/sparqlgate/recursion/internal/program"
	"github.com/sparqlgate/sparqlgate/sparql/algebra"
	"github.com/sparqlgate/sparqlgate/sparql/rdf"
)

// Stratum describes graphs that are computed together.
type Stratum struct {
	Graphs []string
	// Naive says that each round evaluates the rules in full, since they are not monotone.
	Recursive, Linear, Naive bool
	// MaxRounds is the number after MAXRECURSION, or 0.
	MaxRounds int64
	// BestFirst says that the best values of a MIN or a MAX go on first, and StopsEarly that it may end before the last.
	BestFirst, StopsEarly bool
	// Narrowed says that the query's constants restrict what is derived. If they do not, Obstacle may have the rule that
	// stops them.
	Narrowed bool
	Obstacle rule.Place
}

// inFull returns the plan for data that has all of its vocabulary.
func (p *Plan) inFull() *Plan {
	full, err := p.finished(context.Background(), nil)
	if err != nil { // The query has been checked, so a run will report it.
		return &Plan{program: &program.Program{}}
	}
	return full
}

// Strata lists the strata in the order in which they are computed.
func (p *Plan) Strata() []Stratum {
	p = p.inFull()
	return analysis.Each(program.Flatten(p.program.Strata), func(s *program.Stratum) Stratum {
		d := s.Definitions[max(0, slices.IndexFunc(s.Definitions, func(d *program.Definition) bool { return !d.IsMagic }))]
		return Stratum{
			BestFirst: d.BestFirst(), StopsEarly: d.Need != nil, Narrowed: d.Narrowed || d.IsMagic, Obstacle: d.Obstacle,
			Graphs:    labels(s),
			Recursive: s.Recursive, Linear: s.Linear, Naive: s.Naive, MaxRounds: s.Definitions[0].MaxRounds,
		}
	})
}

func labels(s *program.Stratum) []string {
	return analysis.Each(s.Definitions, func(d *program.Definition) string { return d.Label })
}

// Request describes a query that the endpoint may be sent. In its VALUES, one IRI stands for each batch.
type Request struct {
	Purpose string
	Query   *algebra.Query
}

// Requests lists the queries that a run starts from. Which keys they carry depends on the data.
func (p *Plan) Requests() []Request {
	e := explainer{Plan: p.inFull()}
	if v := p.vocabulary; v != nil {
		e.requests = append(e.requests, Request{"first, to leave out the rules for terms that the data lacks", v.Probe})
	}
	p = e.Plan
	for _, s := range program.Flatten(p.program.Strata) {
		for _, d := range s.Definitions {
			for _, rule := range d.Rules {
				if len(rule.Deltas) == 0 {
					e.variant("for "+d.Label, rule.Full)
				}
				for _, v := range rule.Deltas {
					e.variant("in each round of "+d.Label, v)
				}
			}
		}
	}
	if p.program.Goal != nil {
		e.variant("for the answer", p.program.Goal.Full)
	}
	return e.requests
}

type explainer struct {
	*Plan
	requests []Request
}

var placeholder = rdf.NewIRI("urn:sparqlgate:each-key")

func (e *explainer) variant(purpose string, v program.Variant) {
	if c := v.Construct; c != nil {
		var row []rdf.Term
		if c.Bindings != nil {
			row = slices.Repeat([]rdf.Term{placeholder}, len(c.Bindings.Project))
		}
		e.requests = append(e.requests, Request{purpose, c.Query([][]rdf.Term{row})})
		return
	}
	// A call can be keyed by the variables of atoms and VALUES, and by those of the calls before it.
	var calls []*program.Call
	var bound algebra.VarSet
	algebra.Inspect(v.Select, func(n algebra.Node) bool {
		switch n := n.(type) {
		case *algebra.Graph, *algebra.Values:
			bound.Add(algebra.InScope(n.(algebra.Pattern)).Names()...)
		case *algebra.Service:
			calls = append(calls, e.program.Call(n))
			return false
		}
		return true
	})
	for _, call := range calls {
		e.call(purpose, call, &bound)
		bound.Add(call.Vars...)
	}
}

func (e *explainer) call(purpose string, call *program.Call, bound *algebra.VarSet) {
	key := -1
	for i, name := range call.Vars {
		if bound.Has(name) && call.Roles[i] != program.NoKey && (key < 0 || call.Roles[i] == program.AsSubject) {
			key = i
		}
	}
	sel := call.Select(call.Pattern)
	switch {
	case call.Opaque:
		purpose += ", with the values that the rest of the query gives"
	case key < 0 || call.Unrepeatable || e.opts.Strategy == Local:
		purpose += ", whole and once"
	case e.opts.Strategy == Delta:
		purpose, sel = purpose+", for new values of ?"+call.Vars[key], call.Keyed(compose.Table(call.Columns[key], placeholder))
	default:
		purpose += ", for new values of ?" + call.Vars[key] + ", or whole once that is cheaper"
		sel = call.Keyed(compose.Table(call.Columns[key], placeholder))
	}
	e.requests = append(e.requests, Request{purpose, call.Query(sel)})
}
