package footprint

import (
	"mime"
	"net/url"
	"path"
	"slices"
	"strings"

	"github.com/sparqlgate/sparqlgate/internal/gate/protocol"
	"github.com/sparqlgate/sparqlgate/sparql/algebra"
	"github.com/sparqlgate/sparqlgate/sparql/rdf"
)

// Touches returns the write set of an update: its data, its templates, and the graphs that it manages.
func Touches(u *algebra.Update, opts Options) *Set {
	s := &Set{asciiOnly: opts.ASCIIOnly}
	s.checkText(u.Ambiguous, opts.Params, protocol.WritesStatedTriples)
	for _, op := range u.Operations {
		if op.Where != nil { // A vendor's function may write too.
			s.checkVendor(op.Where, opts.Pure)
		}
		for _, q := range slices.Concat(op.Delete, op.Insert) {
			if q.G.Kind == rdf.Unbound {
				q.G = rdf.NewIRI(op.With)
			}
			s.add(q.S, q.P, q.O, q.G)
		}
		if op.Verb > algebra.Modify {
			s.add(anything, anything, anything, rdf.NewIRI(op.To.IRI))
		}
		if op.Verb == algebra.MoveGraph {
			s.add(anything, anything, anything, rdf.NewIRI(op.From.IRI))
		}
	}
	return s
}

// GraphStore returns the write set of a request that is no update. Only a Graph Store request for one named graph has
// less than everything, and only if its body can name no other. RDF4J's statements and Blazegraph's sparql ignore the
// graph parameter.
func GraphStore(urlPath, rawQuery, contentType string, hasBody bool) *Set {
	params, err := url.ParseQuery(rawQuery)
	graphs := slices.Concat(params["graph"], params["graph-uri"]) // The second is Virtuoso's.
	mediaType, _, _ := mime.ParseMediaType(contentType)
	holdsTriples := slices.Contains([]string{"text/turtle", "application/x-turtle", "application/n-triples", "application/rdf+xml"}, mediaType)
	if route := strings.ToLower(path.Base(urlPath)); err != nil || len(params) != 1 || len(graphs) != 1 || hasBody && !holdsTriples ||
		route == "statements" || route == "sparql" {
		return Everything("it is neither an update nor a Graph Store request for one named graph")
	}
	s := &Set{asciiOnly: true}
	s.add(anything, anything, anything, rdf.NewIRI(graphs[0]))
	return s
}
