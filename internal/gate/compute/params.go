package compute

import (
	"cmp"
	"net/http"
	"slices"
	"strings"

	"github.com/sparqlgate/sparqlgate/internal/engine"
	"github.com/sparqlgate/sparqlgate/internal/gate/protocol"
	"github.com/sparqlgate/sparqlgate/internal/gate/views"
	"github.com/sparqlgate/sparqlgate/internal/lang/analysis"
	"github.com/sparqlgate/sparqlgate/internal/lang/fault"
	"github.com/sparqlgate/sparqlgate/internal/lang/vendorsyntax"
	"github.com/sparqlgate/sparqlgate/sparql/algebra"
	"github.com/sparqlgate/sparqlgate/sparql/rdf"
	"github.com/sparqlgate/sparqlgate/upstream"
)

func datasetOf(params []upstream.Param) views.Parameters {
	return views.Parameters{Default: protocol.Values(params, protocol.DefaultGraphs), Named: protocol.Values(params, protocol.NamedGraphs)}
}

// Entails reports whether a request with these parameters gets inference without asking.
func (c *Computer) Entails(params []upstream.Param) bool {
	return c.cfg.Entailed != "" && !slices.Contains(protocol.Values(params, "infer"), "false")
}

func (c *Computer) expand(r Request) views.Expansion {
	params := datasetOf(r.Params)
	if c.Entails(r.Params) {
		params.Entailed = c.cfg.Entailed
	}
	return r.Views.Expansion(r.Query, params)
}

// refuseVendorProperties refuses a query that gets inference without asking, if only the endpoint can match one of its patterns.
func (c *Computer) refuseVendorProperties(r Request) error {
	if !c.Entails(r.Params) || len(r.Query.From) > 0 || protocol.Values(r.Params, protocol.DefaultGraphs, protocol.NamedGraphs) != nil {
		return nil
	}
	for _, bgp := range analysis.Local[*algebra.BGP](r.Query) {
		for _, t := range bgp.Triples {
			if iri := vendorsyntax.PropertyFunction(t); iri != "" {
				return r.Query.Source.Errorf(t.Pos, "<%s> is an engine's own, and would match nothing under inference; infer=false turns that off", iri)
			}
		}
	}
	reifies := func(t algebra.Triple) bool { return t.P.Value == rdf.Reifies }
	if r.Query.SPARQL12 && !r.Profile.Shown.Has(engine.SPARQL12) && slices.ContainsFunc(analysis.Triples(r.Query), reifies) {
		return r.Query.Source.Errorf(r.Query.Pos, "this endpoint may read << >> as RDF-star, which inference does not; infer=false turns that off")
	}
	return nil
}

func (t *Task) hasDataset() bool {
	return protocol.Values(t.Params, protocol.DefaultGraphs, protocol.NamedGraphs) != nil
}

// passedOn returns the parameters for the queries that we write: those of the endpoint's part of the dataset, and all
// others but those that would change the format of a piece, or cut it.
func passedOn(params []upstream.Param, dataset views.Parameters) (passed []upstream.Param, err error) {
	for _, p := range params {
		switch {
		case protocol.BindsVariable(p):
			return nil, fault.New(http.StatusBadRequest,
				"the parameter %q binds a variable by its name, which a computed query does not keep; use VALUES instead", p.Name)
		case p.Name == protocol.DefaultGraphs && !slices.Contains(dataset.Default, p.Value),
			p.Name == protocol.NamedGraphs && !slices.Contains(dataset.Named, p.Value),
			protocol.NamesFormat(p), protocol.Reshapes(p):
		default:
			passed = append(passed, p)
		}
	}
	return passed, nil
}

// canObey reports whether an answer of our own writing would be what the parameters ask of the endpoint.
func canObey(params []upstream.Param, form algebra.Form) bool {
	return !slices.ContainsFunc(params, func(p upstream.Param) bool {
		return p.Value != "" && (protocol.Reshapes(p) || protocol.NamesFormat(p) && p.Value != "auto" && formatNamed(p.Value, form) == nil)
	})
}

// formatNamed returns the format that a parameter's value stands for, or nil if we do not write it.
func formatNamed(value string, form algebra.Form) protocol.Format {
	short := map[string]string{
		"json": "application/sparql-results+json, application/ld+json", "xml": "application/sparql-results+xml, application/rdf+xml",
		"csv": "text/csv", "tsv": "text/tab-separated-values", "turtle": "text/turtle", "ttl": "text/turtle", "nt": "application/n-triples",
	}
	return protocol.Best(cmp.Or(short[strings.ToLower(value)], value), form)
}

// Negotiate picks the format of a task's answer by the Accept header. If that leaves it open, or names no format for
// such an answer, a parameter such as format=csv decides. For a standard query it always does, as at the endpoint.
func (t *Task) Negotiate(accept string) (protocol.Format, error) {
	form := t.Query.Form
	if t.Standard || strings.Contains(accept, "*/*") || protocol.Best(accept, form) == nil {
		for _, p := range t.asked.Params {
			if format := formatNamed(p.Value, form); protocol.NamesFormat(p) && format != nil {
				return format, nil
			}
		}
	}
	return protocol.Negotiate(accept, form)
}
