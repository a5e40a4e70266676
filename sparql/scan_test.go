package sparql_test

import (
	"testing"

	"github.com/google/go-cmp/cmp"
	"github.com/google/go-cmp/cmp/cmpopts"

	"github.com/sparqlgate/sparqlgate/sparql"
	"github.com/sparqlgate/sparqlgate/sparql/algebra"
)

func TestScan(t *testing.T) {
	type outline = sparql.Outline
	for text, want := range map[string]outline{
		"":                                  {},
		"ASK { ?insert a 'DROP' } # DELETE": {Query: true, Form: algebra.AskForm},
		"PREFIX drop: <x:> SELECT (drop:f(RAND()) AS ?a) {}": {
			Query: true, Volatile: true, IRIs: []string{"x:f"}, Functions: []string{"x:f"},
		},
		"  DEFINE sql:log-enable 3 insert { } where { SELECT * {} }": {Query: true, Update: true, Defines: []string{"sql:log-enable"}},
		"SELECT * { ?a bif:contains 'x' OPTION (score ?s) }": {
			Query: true, IRIs: []string{"bif:contains"}, Words: []string{"OPTION", "SCORE"},
		},
		"BASE <http://e/> WITH <g> DELETE {} WHERE {}": {Update: true, IRIs: []string{"http://e/g"}},
		"WITH %a AS { SELECT * {} } ASK {}":            {Query: true, Form: algebra.AskForm},
		"SELECT * WITH { SELECT * {} } AS %a {}":       {Query: true},
		"SELECT * FROM NAMED <x:g> { SERVICE ?s {} }":  {Query: true, IRIs: []string{"x:g"}},
		"SELECT * FROM NAMED <x:g> { CONSTRUCT }":      {Query: true, Extended: true, IRIs: []string{"x:g"}},
		"SELECT * FROM {":                              {Query: true, Extended: true},
		"with <x:g> as":                                {Extended: true, IRIs: []string{"x:g"}},
		"WITH RECURSIVE":                               {Extended: true},
		"ASK {} #\r'''\nDROP ALL #'''":                 {Query: true, Form: algebra.AskForm, Ambiguous: "a bare carriage return"},
	} {
		if diff := cmp.Diff(want, sparql.Scan(text, sparql.Options{}), cmpopts.EquateEmpty()); diff != "" {
			t.Errorf("%q:\n%s", text, diff)
		}
	}
}
