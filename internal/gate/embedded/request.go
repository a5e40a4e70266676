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

var errReadOnly = fault.New(http.StatusForbidden, "the embedded endpoint is read-only: change the data file and start it again")

// readQuery parses the request's query, and puts the request's dataset in place of the query's own. The request comes
// from this process, which has bounded its size.
func readQuery(r *http.Request, base string) (_ *algebra.Query, accept string, _ error) {
	var request protocol.Request
	switch err := request.Read(protocol.Message{
		Method: r.Method, RawQuery: []byte(r.URL.RawQuery), Header: protocol.StdHeader(r.Header),
		Body: r.Body, Length: r.ContentLength, MaxBytes: math.MaxInt32 - 1,
	}); {
	case err != nil:
		return nil, "", err
	case request.Field == protocol.UpdateField:
		return nil, "", errReadOnly
	case request.Field == "":
		return nil, "", fault.New(http.StatusBadRequest,
			"the request has no query; send one in the parameter \"query\", or POST it as application/sparql-query")
	}
	text, err := source.Decode("", request.Text)
	if err != nil {
		return nil, "", err
	}
	opts := sparql.Options{Base: base}
	q, err := sparql.Parse(text, opts)
	if err != nil && sparql.Scan(text, opts).Update {
		err = errReadOnly
	}
	var from []algebra.From
	for _, name := range [...]string{protocol.DefaultGraphs, protocol.NamedGraphs} {
		for _, iri := range protocol.Values(request.Params, name) {
			from = append(from, algebra.From{IRI: iri, Named: name == protocol.NamedGraphs})
		}
	}
	if err == nil && len(from) > 0 && !q.Extended() {
		q.From = from
	}
	return q, string(request.Accept), err
}
