// Command nested times queries over views on WordNet: what each unfolds to, on the engine, and the query
// itself, through the proxy with its cache off. The peers are a flat query with the same answer, and merely
// fetching the whole view, which is the least that materialising all of it costs. Arguments may name the engines.
package main

import (
	"context"
	"encoding/json"
	"fmt"
	"log"
	"math/rand/v2"
	"net/http"
	"os"
	"path/filepath"
	"strings"
	"time"

	"github.com/sparqlgate/sparqlgate/internal/testkit/binary"
	"github.com/sparqlgate/sparqlgate/internal/testkit/compare"
	"github.com/sparqlgate/sparqlgate/internal/testkit/engine"
	"github.com/sparqlgate/sparqlgate/internal/testkit/measure"
)

// A race takes at least this long and this many rounds. The first third of them is the warm-up.
const (
	raceTime  = 6 * time.Second
	minRounds = 7
)

func main() {
	kinds := []string{string(engine.Oxigraph), string(engine.Jena)}
	if len(os.Args) > 1 {
		kinds = os.Args[1:]
	}
	dir, err := os.MkdirTemp("", "views")
	measure.Must(err)
	defer os.RemoveAll(dir)
	measure.Must(os.WriteFile(filepath.Join(dir, "views.rq"), viewFile(), 0o600))
	for _, kind := range kinds {
		report(engine.Kind(kind), dir)
	}
}

func report(kind engine.Kind, dir string) {
	ctx := context.Background()
	wordnet, err := engine.FindWordNet(ctx)
	measure.Must(err)
	e := measure.Engine(ctx, kind, wordnet)
	defer e.Close()
	serve := func(way string) *binary.Proxy {
		return measure.Uncached(ctx, e.URL, "--views", dir, "--nested", way)
	}
	unfolding, materialising, auto := serve("unfold"), serve("materialise"), serve("auto")
	defer unfolding.Close()
	defer materialising.Close()
	defer auto.Close()

	direct := binary.NewClient(e.URL)
	fmt.Printf("\n%-31s %26s %26s\n", kind+"; medians, in ms", "sent to the engine", "sent to the proxy")
	fmt.Printf("%-24s %6s %9s %9s %6s %9s %9s %6s %12s %11s %9s\n",
		"query", "rows", "unfolded", "flat", "ratio", "view", "flat", "ratio", "materialised", "whole view", "speed-up")
	for _, q := range queries {
		want := answer(unfolding.Client, q.flat)
		for _, p := range []*binary.Proxy{unfolding, materialising} {
			if diff := compare.Diff(answer(p.Client, q.nested), want); diff != "" {
				log.Panicf("%s: %s", q.name, diff)
			}
		}
		times := race(request{direct, unfolded(unfolding, q.nested)}, request{direct, q.flat},
			request{unfolding.Client, q.nested}, request{unfolding.Client, q.flat})
		fmt.Printf("%-24s %6d %9.2f %9.2f %6.2f %9.2f %9.2f %6.2f %12.2f", q.name, len(want.Rows), times[0], times[1], times[0]/times[1],
			times[2], times[3], times[2]/times[3], request{materialising.Client, q.nested}.millis())
		if q.selective {
			whole := request{direct, views[q.view]}.millis()
			fmt.Printf(" %11.0f %8.0fx", whole, whole/times[2])
		}
		fmt.Println()
	}

	if rows := len(answer(auto.Client, towerQuery).Rows); rows != closureSize {
		log.Panicf("the tower of views gave %d rows, want %d", rows, closureSize)
	}
	fmt.Printf("%d levels of views, %d rows: %.0f ms, against %.0f ms for the engine's own :partOf+; the proxy's peak memory was %.0f MB\n",
		levels, closureSize, request{auto.Client, towerQuery}.millis(),
		request{auto.Client, "SELECT * WHERE { ?x :partOf+ ?y }"}.millis(), measure.PeakMB(auto.Process.Pid))
}

type request struct {
	client binary.Client
	query  string
}

func (r request) send() *binary.Response {
	response, err := r.client.Query(context.Background(), prologue+r.query, compare.Accept)
	measure.Must(err)
	if response.Status != http.StatusOK {
		log.Panicf("%s: status %d: %s", r.query, response.Status, response.Body)
	}
	return response
}

func (r request) run() { r.send() }

func (r request) millis() float64 { return 1000 * measure.Seconds(3, r.run)[0] }

func answer(client binary.Client, query string) compare.Answer {
	response := request{client, query}.send()
	a, err := compare.Read(response.Header.Get("Content-Type"), []byte(response.Body))
	measure.Must(err)
	return a
}

func unfolded(p *binary.Proxy, query string) string {
	var plan struct{ SPARQL string }
	response := request{binary.NewClient(strings.TrimSuffix(p.URL, "sparql") + "explain"), query}.send()
	measure.Must(json.Unmarshal([]byte(response.Body), &plan))
	// The request adds the prologue again.
	_, rest, _ := strings.Cut(plan.SPARQL, "SELECT")
	return "SELECT" + rest
}

// race returns the median milliseconds of each request, once the engine is warm. Their order changes from
// round to round, since a short request gains much from following one like it.
func race(requests ...request) []float64 {
	times := make([][]float64, len(requests))
	for start := time.Now(); time.Since(start) < raceTime || len(times[0]) < minRounds; {
		for _, i := range rand.Perm(len(requests)) {
			times[i] = append(times[i], 1000*measure.Seconds(1, requests[i].run)[0])
		}
	}
	var medians []float64
	for _, all := range times {
		medians = append(medians, measure.Median(all[len(all)/3:]))
	}
	return medians
}
