package embedded

import (
	"math"
	"net/http"

	"github.com/sparqlgate/sparqlgate/internal/gate/protocol"
	"github.com/sparqlgate/sparqlgate/internal/lang/fault"
	"github.com/sparqlgate/sparqlgate/sparql"
	"github.com/sparqlgate/sparqlgate/sparql/algebra"
	"github.com/sparqlgate/sparqlgate/sparql/source"
)

var errReadOnly = fault.New(http.StatusForbidden, "the embedded endpoint is read-only: change the data file and start it again, or start it with --writable")

type request struct {
	protocol.Request
	method, text string
	opts         sparql.Options
	// cost is the memory of its tree.
	cost int64
}

// read takes a request apart. It comes from this process, which has bounded its size.
func read(from *http.Request, base string) (r *request, err error) {
	r = &request{method: from.Method, opts: sparql.Options{Base: base}}
	err = r.Read(protocol.Message{
		Method: from.Method, RawQuery: []byte(from.URL.RawQuery), Header: protocol.StdHeader(from.Header),
		Body: from.Body, Length: from.ContentLength, MaxBytes: math.MaxInt32 - 1,
	})
	if err == nil && r.Field == "" {
		err = fault.New(http.StatusBadRequest, "the request has no query; send one in the parameter \"query\", or POST it as application/sparql-query")
	}
	if err == nil {
		r.text, err = source.Decode("", r.Text)
	}
	return r, err
}

// dataset returns the graphs that two parameters name, as the clauses that would.
func (r *request) dataset(defaults, named string) (from []algebra.From) {
	for _, name := range [...]string{defaults, named} {
		for _, iri := range protocol.Values(r.Params, name) {
			from = append(from, algebra.From{IRI: iri, Named: name == named})
		}
	}
	return from
}

// query parses the request's query, and puts the request's dataset in place of the query's own.
func (r *request) query() (*algebra.Query, error) {
	q, err := sparql.Parse(r.text, r.opts)
	if from := r.dataset(protocol.DefaultGraphs, protocol.NamedGraphs); err == nil && len(from) > 0 && !q.Extended() {
		q.From = from
	}
	return q, err
}

// update parses the request's update, and gives it the request's dataset.
func (r *request) update() (*algebra.Update, error) {
	if r.method != http.MethodPost {
		return nil, fault.New(http.StatusBadRequest, "an update must be sent by POST")
	}
	u, err := sparql.ParseUpdate(r.text, r.opts)
	using := r.dataset(protocol.UsingGraphs, protocol.UsingNamedGraphs)
	if err != nil || using == nil {
		return u, err
	}
	for _, o := range u.Operations {
		if o.With != "" || o.Using != nil {
			return nil, u.Source.Errorf(o.Pos, "WITH and USING cannot go with the parameters that say the same")
		}
		o.Using = using
	}
	return u, nil
}
