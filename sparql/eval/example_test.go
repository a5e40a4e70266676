package eval_test

import (
	"context"
	"fmt"

	"github.com/sparqlgate/sparqlgate/sparql"
	"github.com/sparqlgate/sparqlgate/sparql/eval"
	"github.com/sparqlgate/sparqlgate/sparql/rdf"
)

func ExampleRun() {
	store := eval.NewStore()
	for _, edge := range [][2]string{{"Sauer", "Moselle"}, {"Moselle", "Rhine"}} {
		store.Add(rdf.Quad{Triple: rdf.Triple{
			S: rdf.NewIRI("urn:" + edge[0]), P: rdf.NewIRI("urn:flowsInto"), O: rdf.NewIRI("urn:" + edge[1]),
		}})
	}
	q, err := sparql.Parse(`SELECT ?river { <urn:Sauer> <urn:flowsInto>+ ?river } ORDER BY ?river`, sparql.Options{})
	if err != nil {
		panic(err)
	}
	result, err := eval.Run(context.Background(), store, q, eval.Options{MaxBytes: 64 << 20})
	if err != nil {
		panic(err)
	}
	for row, err := range result.Rows {
		if err != nil {
			panic(err)
		}
		fmt.Println(row[0])
	}
	// Output:
	// <urn:Moselle>
	// <urn:Rhine>
}
