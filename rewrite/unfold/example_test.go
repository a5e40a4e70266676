package unfold_test

import (
	"fmt"
	"log"
	"testing"

	"github.com/sparqlgate/sparqlgate/internal/testkit/cases"
	"github.com/sparqlgate/sparqlgate/internal/testkit/must"
	"github.com/sparqlgate/sparqlgate/rewrite/unfold"
	"github.com/sparqlgate/sparqlgate/sparql"
	"github.com/sparqlgate/sparqlgate/sparql/algebra"
)

func ExampleUnfold() {
	q, err := sparql.Parse(`PREFIX : <http://example.org/>
		SELECT ?who
		FROM { CONSTRUCT { ?a :grandparent ?c } WHERE { ?a :parent ?b . ?b :parent ?c } }
		WHERE { :zoe :grandparent ?who }`, sparql.Options{})
	if err != nil {
		log.Fatal(err)
	}
	standard, err := unfold.Unfold(q, unfold.Options{})
	if err != nil {
		log.Fatal(err)
	}
	fmt.Print(sparql.Print(standard))
	// Output:
	// PREFIX : <http://example.org/>
	// SELECT DISTINCT ?who
	// WHERE {
	//   :zoe :parent ?b_2 .
	//   ?b_2 :parent ?who .
	// }
}

func BenchmarkUnfold(b *testing.B) {
	var queries []*algebra.Query
	for _, c := range cases.Read(b, "testdata/shape.txt") {
		queries = append(queries, must.Parse(b, c.Query))
	}
	for i := 0; b.Loop(); i++ {
		if _, err := unfold.Unfold(queries[i%len(queries)], unfold.Options{}); err != nil {
			b.Fatal(err)
		}
	}
}
