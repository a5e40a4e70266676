package main

import (
	"fmt"
	"math/rand/v2"
	"net/http"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"time"

	"github.com/sparqlgate/sparqlgate/internal/testkit/binary"
	"github.com/sparqlgate/sparqlgate/internal/testkit/engine"
	"github.com/sparqlgate/sparqlgate/internal/testkit/measure"
)

const label = "<http://www.w3.org/2000/01/rdf-schema#label>"

// lookups are the queries about one resource, which stands for the @.
var lookups = []string{
	"SELECT ?p ?o { @ ?p ?o }", "SELECT ?name { @ " + label + " ?name }", "SELECT ?kind { ?kind <http://example.org/wordnet/hypernym> @ }", "DESCRIBE @",
}

// writes measures the hit rate of Zipf reads about single resources, with a write to one of those for every 100 reads.
func writes(b *bench) error {
	const resources, reads = 10_000, 60_000
	endpoint, log := b.oxigraph(), filepath.Join(b.dir, "access.log")
	file, err := engine.FindWordNet(b.ctx)
	if err != nil {
		return err
	}
	data, err := os.ReadFile(file)
	if err != nil {
		return err
	}
	nouns := slices.Compact(regexp.MustCompile(`(?m)^<[^>]*>`).FindAllString(string(data), -1))
	rand.New(rand.NewPCG(1, 1)).Shuffle(len(nouns), func(i, j int) { nouns[i], nouns[j] = nouns[j], nouns[i] })
	proxy := func(name, mode string, args ...string) server {
		return b.sparqlgate(name, nil, append(args, "--upstream", endpoint, "--cache-ttl", "1h", "--invalidate", mode)...)
	}
	servers := []server{proxy("no writes", "touched"), proxy("touched", "touched", "--access-log", log), proxy("all", "all"), b.varnish(endpoint)}
	if b.err != nil {
		return b.err
	}
	fmt.Printf("\n%-30s %10s %14s\n", "a write for every 100 reads", "hit rate", "of no writes")
	var rates []float64
	for n, s := range servers {
		random, client, hits := rand.New(rand.NewPCG(2, 2)), binary.NewClient(s.url), 0
		zipf := rand.NewZipf(random, 1.01, 1, resources-1)
		for i := range reads {
			if written := nouns[random.IntN(resources)]; i%100 == 99 && n > 0 {
				if _, err := b.update(client, fmt.Sprintf("INSERT DATA { %s %s 'name %d of %d' }", written, label, i, n)); err != nil {
					return err
				}
			}
			rank := int(zipf.Uint64()) //nolint:gosec // It is below resources.
			text := strings.ReplaceAll(lookups[rank%len(lookups)], "@", nouns[rank])
			r, err := b.getAs(client, text, jsonType+", application/n-triples")
			if err != nil {
				return err
			} else if r.Hit() || strings.Contains(r.Header.Get("X-Varnish"), " ") {
				hits++
			}
		}
		rates = append(rates, float64(hits)/reads)
		fmt.Printf("%-30s %9.1f%% %14.3f\n", s.name, 100*rates[n], rates[n]/rates[0])
	}
	program, _ := binary.Build() // It has been run.
	report, err := exec.CommandContext(b.ctx, program, "log", "--cache-ttl", "1h", log).Output()
	fmt.Printf("\nthe forecast from the access log of the run under touched:\n%s\n", regexp.MustCompile(`(--invalidate.*\n)+`).Find(report))
	if err != nil {
		return err
	}
	return hitsAmidWrites(b, proxy("all", "all"), proxy("touched", "touched"), proxy("touched, 100 writes/s", "touched"))
}

// hitsAmidWrites compares the cost of a hit. The last server's entry has to be checked again after each write.
func hitsAmidWrites(b *bench, servers ...server) error {
	stop := make(chan struct{})
	defer close(stop)
	go func() {
		client := binary.NewClient(servers[len(servers)-1].url)
		for tick := time.Tick(10 * time.Millisecond); ; <-tick {
			select {
			case <-stop:
				return
			default:
				_, _ = b.update(client, "DELETE DATA { <urn:a> <urn:b> <urn:c> }")
			}
		}
	}()
	return b.race("hits", query, servers...)
}

func (b *bench) update(c binary.Client, text string) (seconds float64, _ error) {
	start := time.Now()
	r, err := c.Update(b.ctx, text)
	if err == nil && r.Status >= http.StatusMultipleChoices {
		err = fmt.Errorf("%s answered %d: %s", c.URL, r.Status, r.Body)
	}
	return time.Since(start).Seconds(), err
}

// crowded measures what the proxy adds to an update as its cache fills, in front of a server that answers at once.
func crowded(b *bench) error {
	const memory = 3_000_000_000
	endpoint := b.bare(head + tail).url
	redis, err := engine.LaunchRedis(b.ctx, "--maxmemory", "1gb")
	if err != nil {
		return err
	}
	defer redis.Close()
	s := b.sparqlgate("sparqlgate", []string{"GOMEMLIMIT=4GiB"}, "--upstream", endpoint, "--engine", "oxigraph", "--invalidate", "touched",
		"--cache-ttl", "1h", "--cache-memory", fmt.Sprint(memory), "--redis", redis.URL, "--cache-namespace", "bench")
	if b.err != nil {
		return b.err
	}
	sent, first := 0, 0
	for _, entries := range []int{100_000, 1_000_000} {
		for ; sent < entries; first += 10_000_000 {
			n, _, err := b.load(s, "SELECT * { <urn:s$> ?p ?o }", first, time.Second)
			if sent += n; err != nil {
				return err
			}
		}
		var took [2][]float64
		clients := []binary.Client{binary.NewClient(endpoint), binary.NewClient(s.url)}
		for i := range 4000 {
			seconds, err := b.update(clients[i%2], fmt.Sprintf("INSERT DATA { <urn:s%d> <urn:p> 1 }", i))
			if took[i%2] = append(took[i%2], seconds); err != nil {
				return err
			}
		}
		held, err := s.proxy.Metric(b.ctx, "sparqlgate_cache_memory_bytes")
		if r, _ := b.get(clients[1], "SELECT * { <urn:s5000> ?p ?o }"); err != nil || held > 0.95*memory || r == nil || !r.Hit() {
			return fmt.Errorf("an early entry is gone, or %.0f bytes do not hold them all: %v", held, err) //nolint:errorlint // It may be nil.
		}
		fmt.Printf("with %d entries and Redis, an update takes %.2f ms more than it does directly\n", sent, 1000*(measure.Median(took[1])-measure.Median(took[0])))
	}
	return nil
}
