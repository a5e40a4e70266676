// Package must ends a test when a step that it builds on fails. Of this module it imports only sparql and algebra.
package must

import (
	"testing"

	"github.com/sparqlgate/sparqlgate/sparql"
	"github.com/sparqlgate/sparqlgate/sparql/algebra"
)

// Pass ends the test if err is not nil.
func Pass(tb testing.TB, err error) {
	tb.Helper()
	if err != nil {
		tb.Fatal(err)
	}
}

// Parse returns a query that must be valid.
func Parse(tb testing.TB, text string) *algebra.Query {
	tb.Helper()
	q, err := sparql.Parse(text, sparql.Options{})
	if err != nil {
		tb.Fatalf("%v\nin %s", err, text)
	}
	return q
}
