package main

import (
	"context"
	_ "embed"
	"fmt"
	"strings"

	"github.com/alecthomas/kong"

	"github.com/sparqlgate/sparqlgate/sparql/eval"
	"github.com/sparqlgate/sparqlgate/sparql/rdf"
	"github.com/sparqlgate/sparqlgate/sparql/rdfio"
)

//go:embed demo.ttl
var demoData string

// demoTour takes the proxy's URL, and a line about the console. The first line asks twice, so that it shows a hit however it is run.
const demoTour = `
sparqlgate is serving a small sample at %[1]s
%[2]sIt takes updates, and keeps them in memory only. Try these in another terminal. Ctrl-C stops it.

One query under two spellings. The second is a hit, with its own column names:

curl -si %[1]s -H 'Accept: text/csv' --data-urlencode 'query=PREFIX : <http://example.org/> SELECT ?city ?country { ?country :capital ?city . ?city :onRiver :Danube }' --next -si %[1]s -H 'Accept: text/csv' --data-urlencode 'query=prefix ex: <http://example.org/> select ?state ?seat where { ?seat ex:onRiver ex:Danube . ?state ex:capital ?seat }'

A query over the graph that another query builds:

curl -s %[1]s -H 'Accept: text/csv' --data-urlencode 'query=PREFIX : <http://example.org/> SELECT ?money FROM { CONSTRUCT { ?a :changesTo ?m } WHERE { ?a :borders/:currency ?m } } WHERE { :Austria :changesTo ?money }'

A recursive query, for every country that can be reached from Estonia without changing money:

curl -s %[1]s -H 'Accept: text/csv' --data-urlencode 'query=PREFIX : <http://example.org/> WITH RECURSIVE :zone AS { CONSTRUCT { ?c :pays ?m } WHERE { { :Estonia :currency ?m BIND(:Estonia AS ?c) } UNION { GRAPH :zone { ?b :pays ?m } ?b :borders ?c . ?c :currency ?m } } } SELECT ?country { GRAPH :zone { ?country :pays ?m } }'

`

type demoCommand struct {
	Flags proxyFlags `embed:""`
}

func (c *demoCommand) Run(ctx context.Context, std *streams, command *kong.Context) error {
	in := invocationOf(serveCommand{Flags: c.Flags}, command)
	in.demo = true
	return in.serve(ctx, std, ignored(command), func(url string, s *settings) {
		console := ""
		if !s.shared.Listener.NoConsole {
			console = "Its console, with more examples, is at " + strings.TrimSuffix(url, "sparql") + "\n"
		}
		_, _ = fmt.Fprintf(std.out, demoTour, url, console)
	})
}

func loadDemo(store *eval.Store) error {
	return rdfio.NewReader(strings.NewReader(demoData), rdfio.Turtle, rdfio.Options{Name: "demo.ttl"}).Each(func(quad rdf.Quad) error {
		store.Add(quad)
		return nil
	})
}
