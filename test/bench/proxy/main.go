// Command proxy measures the real binary beside the last release, Varnish, nginx and a bare fasthttp handler, in front of
// Oxigraph with WordNet. Its arguments choose among the parts hits, misses, shared, stream, upload,
// mounts, flood, writes, crowded, exploding, siege, million and million-small; without any it runs them all. It needs Linux, and
// Debian's wrk, varnish and nginx-light.
package main

import (
	"context"
	"flag"
	"fmt"
	"log"
	"os"
	"os/signal"
	"slices"
	"time"

	"github.com/sparqlgate/sparqlgate/internal/testkit/binary"
	"github.com/sparqlgate/sparqlgate/internal/testkit/engine"
)

const (
	jsonType = "application/sparql-results+json"
	// query has an answer of about 4 KB. A new spelling has another number in its variables' names.
	query = `PREFIX wn: <http://example.org/wordnet/>
PREFIX rdfs: <http://www.w3.org/2000/01/rdf-schema#>
SELECT ?kind0 ?name0 WHERE {
  ?kind0 wn:hypernym wn:n02084071 ; rdfs:label ?name0 ; wn:lexFile ?file0 .
}`
)

var (
	rounds = flag.Int("rounds", 5, "how often each server takes its turn; medians are reported")
	turn   = flag.Duration("turn", 2*time.Second, "how long each turn is, in whole seconds")
	bare   = flag.String("bare", "", "be the bare handler, and serve this file")
)

func main() {
	flag.Parse()
	if err := run(); err != nil {
		log.Fatal(err)
	}
}

func run() error {
	if *bare != "" {
		return serveBare(*bare)
	}
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt)
	defer stop()
	dir, err := os.MkdirTemp("", "sparqlgate-bench-")
	if err != nil {
		return err
	}
	defer os.RemoveAll(dir)
	for _, part := range []struct {
		name    string
		measure func(*bench) error
	}{
		{"hits", hits}, {"misses", misses}, {"shared", shared}, {"stream", stream}, {"upload", upload}, {"mounts", mounts}, {"flood", flood},
		{"writes", writes}, {"crowded", crowded}, {"exploding", exploding}, {"siege", siege},
		{"million", func(b *bench) error { return million(b, 4000) }}, {"million-small", func(b *bench) error { return million(b, 0) }},
	} {
		if flag.NArg() > 0 && !slices.Contains(flag.Args(), part.name) {
			continue
		}
		b := &bench{ctx: ctx, dir: dir}
		err := part.measure(b)
		if b.close(); err != nil {
			return fmt.Errorf("%s: %w", part.name, err)
		}
	}
	return nil
}

// bench holds the servers of one part. After its first error, it starts no more.
type bench struct {
	ctx   context.Context
	dir   string
	stops []func()
	err   error
}

func (b *bench) close() {
	for _, stop := range slices.Backward(b.stops) {
		stop()
	}
}

func (b *bench) oxigraph() (url string) {
	data, err := engine.FindWordNet(b.ctx)
	var e *engine.Engine
	if err == nil {
		e, err = engine.Launch(b.ctx, engine.Oxigraph, engine.Options{Files: []string{data}})
	}
	if b.err = err; err != nil {
		return ""
	}
	b.stops = append(b.stops, e.Close)
	return e.URL
}

func (b *bench) sparqlgate(name string, env []string, args ...string) server {
	return b.launch(name, binary.Options{Args: args, Env: env})
}

func (b *bench) release(args ...string) server {
	return b.launch("the release, "+binary.ReleasedCommit[:7], binary.Options{Args: args, Released: true})
}

func (b *bench) launch(name string, opts binary.Options) (s server) {
	if b.err != nil {
		return s
	}
	p, err := binary.Launch(b.ctx, opts)
	if b.err = err; err != nil {
		return s
	}
	b.stops = append(b.stops, p.Close)
	return server{name: name, url: p.URL, pid: p.Process.Pid, proxy: p}
}
