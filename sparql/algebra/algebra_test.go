package algebra_test

import (
	"strings"
	"testing"

	"github.com/sparqlgate/sparqlgate/internal/testkit/gen"
	"github.com/sparqlgate/sparqlgate/internal/testkit/must"
	"github.com/sparqlgate/sparqlgate/sparql"
	"github.com/sparqlgate/sparqlgate/sparql/algebra"
	"github.com/sparqlgate/sparqlgate/sparql/rdf"
)

func TestVariables(t *testing.T) {
	// Each wants the variables in scope, the certain ones and the mentioned ones.
	for pattern, want := range map[string]string{
		"?a a ?b OPTIONAL { ?b a ?c } MINUS { ?a a ?d } FILTER(?e)":             "abc ab abcde",
		"{ ?a a ?b } UNION { ?c a ?a }":                                         "abc a abc",
		"?a a [] BIND(?a AS ?b) BIND(?a + 1 AS ?c) BIND(COALESCE(?c, 1) AS ?d)": "abcd abd dcba",
		"VALUES (?a ?b) { (1 UNDEF) } GRAPH ?g {}":                              "abg ag abg",
		"SELECT ?a (COUNT(*) AS ?n) (MAX(?b) AS ?m) { ?a a ?b } GROUP BY ?a":    "anm an anmb",
		"SELECT ?a ?z { ?a a ?b }":                                              "az a azb",
		"?a a ?b SERVICE SILENT ?s { ?a a ?c }":                                 "abc ab absc",
	} {
		p := must.Parse(t, "ASK {"+pattern+"}").Select.Where
		var got []string
		for _, set := range []*algebra.VarSet{algebra.InScope(p), algebra.Certain(p), algebra.Mentioned(p)} {
			got = append(got, strings.Join(set.Names(), ""))
		}
		if strings.Join(got, " ") != want {
			t.Errorf("%s: got %q, want %q", pattern, got, want)
		}
	}
}

func TestRenameReachesEveryVariableAndCopies(t *testing.T) {
	for _, seed := range gen.Seeds(t, 200) {
		q := must.Parse(t, gen.New(seed, gen.All).Query().Text())
		before := sparql.Print(q)
		renamed := sparql.Print(algebra.Rename(q, func(term rdf.Term) rdf.Term {
			term.Value = "ω" + term.Value
			return term
		}))
		if sparql.Print(q) != before || strings.ReplaceAll(renamed, "ω", "") != before {
			t.Fatalf("seed %d: renaming changed more than the names of the copy", seed)
		}
		for _, name := range algebra.Mentioned(must.Parse(t, renamed)).Names() {
			if !strings.HasPrefix(name, "ω") {
				t.Fatalf("seed %d: ?%s was not renamed", seed, name)
			}
		}
	}
}
