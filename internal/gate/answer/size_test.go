package answer_test

import (
	"math"
	"strings"
	"testing"

	"github.com/sparqlgate/sparqlgate/internal/gate/answer"
)

// An answer that could not be measured would end at the row cap without a warning.
func TestRDFXMLIsMeasuredDespiteWhatTheStandardForbids(t *testing.T) {
	const document = `<rdf:RDF xmlns:rdf="http://www.w3.org/1999/02/22-rdf-syntax-ns#" xmlns="http://e/">
		<City rdf:nodeID="1st"><name xml:lang="en_US">Ulm</name><rdf:about rdf:resource="http://e/a b"/></City>
		<rdf:Description rdf:nodeID="1st"><name xml:lang="en_US">Ulm</name></rdf:Description></rdf:RDF>`
	size, err := answer.Measure(strings.NewReader(document), "application/rdf+xml", math.MaxInt)
	if err != nil || size.Items != 4 || size.Distinct() != 3 {
		t.Errorf("%d triples, of which %d differ: %v", size.Items, size.Distinct(), err)
	}
	if _, err := answer.Measure(strings.NewReader(strings.TrimSuffix(document, "</rdf:RDF>")), "application/rdf+xml", math.MaxInt); err == nil {
		t.Error("a document without its end was measured")
	}
}
