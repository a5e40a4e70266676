package prepare

import (
	"bytes"
	"encoding/json"
	"os"
	"strings"
	"testing"

	"github.com/sparqlgate/sparqlgate/internal/testkit/engine"
	"github.com/sparqlgate/sparqlgate/internal/testkit/gen"
	"github.com/sparqlgate/sparqlgate/internal/testkit/must"
	"github.com/sparqlgate/sparqlgate/sparql"
)

func TestShapes(t *testing.T) {
	// The queries of a group share a shape, and no two groups do.
	groups := [][]string{
		{"SELECT ?o { :secret :p ?o . ?o :q 'secret' }", "SELECT ?x { ?x :q 7 . :b :p ?x }"},
		{"SELECT ?o { :secret :p ?o . ?o :r 'secret' }"},
		{"SELECT * { VALUES ?s { :secret :b } ?s :p ?o FILTER (?o IN ('secret', 2, 3)) }", "SELECT * { VALUES ?a { :c } ?a :p ?b FILTER (?b IN (1)) }"},
		{"SELECT * { ?s :p ?o } LIMIT 5", "SELECT * { ?a :p ?b } LIMIT 10 OFFSET 20"},
		{"SELECT * { ?s :p ?o }"},
		{"DESCRIBE :secret :b", "DESCRIBE :c"},
		{"CONSTRUCT { :secret :p ?o } FROM :secret { GRAPH :secret { ?s :p+ ?o } }", "CONSTRUCT { :a :p ?y } FROM :g FROM :h { GRAPH :i { ?x :p+ ?y } }"},
		{"WITH :t AS { CONSTRUCT WHERE { :secret :p ?o } } ASK { GRAPH :t { ?s :p 1 } }", "WITH :t AS { CONSTRUCT WHERE { :b :p ?x } } ASK { GRAPH :t { ?y :p 2 } }"},
	}
	groupOf := map[uint64]int{}
	for i, group := range groups {
		for j, text := range group {
			q, err := sparql.Parse("PREFIX : <http://e/> "+text, sparql.Options{})
			must.Pass(t, err)
			before := sparql.Print(q)
			shape := ShapeOf(q)
			if other, seen := groupOf[shape.Key]; seen != (j > 0) || seen && other != i || strings.Contains(shape.Text, "secret") {
				t.Errorf("%s has the shape %s", text, shape.Text)
			}
			if groupOf[shape.Key] = i; sparql.Print(q) != before {
				t.Errorf("%s has been changed", text)
			}
		}
	}
}

func TestRealQueriesHaveShapesThatParse(t *testing.T) {
	corpus, err := os.ReadFile(engine.Outside(t, engine.QueryCorpus, "sib.jsonl"))
	must.Pass(t, err)
	texts := []string{"SELECT ?x { <urn:a> <urn:p> <<( ?x <urn:q> 1 )>> {| <urn:r> ?y |} VALUES () { () } FILTER (?y IN ()) }"}
	for line := range bytes.Lines(corpus) {
		var entry struct{ Query string }
		must.Pass(t, json.Unmarshal(line, &entry))
		texts = append(texts, entry.Query)
	}
	for _, seed := range gen.Seeds(t, 500) {
		texts = append(texts, gen.New(seed, gen.All).Query().Text())
	}
	compared := 0
	for _, text := range texts {
		if q, err := sparql.Parse(text, sparql.Options{}); err == nil && ShapeOf(q) != nil {
			shape := strings.TrimSuffix(ShapeOf(q).Text, " LIMIT "+elided)
			if _, err := sparql.Parse(shape, sparql.Options{}); err != nil && len(shape) < maxShapeBytes-100 {
				t.Errorf("%s\nhas the shape %s: %v", text, shape, err)
			}
			compared++
		}
	}
	if compared < 1200 {
		t.Errorf("only %d queries were compared", compared)
	}
}
