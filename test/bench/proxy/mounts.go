package main

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"net/http"
	"net/http/httptest"
	"net/url"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"time"

	"github.com/sparqlgate/sparqlgate/internal/testkit/binary"
	"github.com/sparqlgate/sparqlgate/internal/testkit/measure"
)

// endless is a body of blank lines.
type endless struct{}

func (endless) Read(p []byte) (int, error) {
	for i := range p {
		p[i] = '\n'
	}
	return len(p), nil
}

// upload sends a gigabyte in each framing to a server that only counts it.
func upload(b *bench) error {
	const size = 1_000_000_000
	sink := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if n, err := io.Copy(io.Discard, r.Body); n != size || err != nil {
			w.WriteHeader(http.StatusBadRequest)
		}
	}))
	defer sink.Close()
	fmt.Printf("\n%-40s %10s %12s %10s\n", "an upload of 1 GB", "seconds", "of no proxy", "peak MB")
	for _, c := range []struct {
		name, contentType string
		length            int64
	}{{"Turtle", "text/turtle", size}, {"Turtle, in chunks", "text/turtle", -1}, {"an update, in chunks", "application/sparql-update", -1}} {
		s := b.sparqlgate(c.name, nil, "--mount", "/ds="+sink.URL+"/ds")
		if b.err != nil {
			return b.err
		}
		var seconds []float64
		for _, target := range []string{sink.URL + "/ds", s.url} {
			req, err := http.NewRequestWithContext(b.ctx, http.MethodPost, target+"/data?default", io.LimitReader(endless{}, size))
			if err != nil {
				return err
			}
			req.ContentLength, req.Header["Content-Type"] = c.length, []string{c.contentType}
			start := time.Now()
			resp, err := http.DefaultClient.Do(req)
			if err != nil {
				return err
			}
			if _ = resp.Body.Close(); resp.StatusCode != http.StatusOK {
				return fmt.Errorf("%s: %s", target, resp.Status)
			}
			seconds = append(seconds, time.Since(start).Seconds())
		}
		fmt.Printf("%-40s %10.1f %12.2f %10.0f\n", c.name, seconds[1], seconds[1]/seconds[0], measure.PeakMB(s.pid))
	}
	return nil
}

// mounts asks for one answer through proxies that have further mounts.
func mounts(b *bench) error {
	endpoint := b.bare(head + rows(4000) + tail).url
	var servers []server
	for _, count := range []int{1, 100} {
		args := []string{"--engine", "generic"}
		for i := range count {
			args = append(args, fmt.Sprintf("--mount=/ds%02d=%s/ds%02[1]d", i, endpoint))
		}
		s := b.sparqlgate(fmt.Sprint(count, " mounted"), nil, args...)
		s.url += "/query"
		servers = append(servers, s)
	}
	if servers = append(servers, b.sparqlgate("--upstream", nil, "--engine", "generic", "--upstream", endpoint)); b.err != nil {
		return b.err
	}
	if err := b.race("a hit", query, servers...); err != nil {
		return err
	}
	return b.expectMisses(servers[1], 1, 32)
}

// flood times one client's misses, in turns with and without another's flood of them.
func flood(b *bench) error {
	endpoint := b.oxigraph()
	gate := func(flags ...string) server {
		return b.sparqlgate(strings.TrimSpace("sparqlgate "+strings.Join(flags, " ")), nil, append(flags, "--upstream", endpoint, "--client-id-header", "X-Client")...)
	}
	servers := []server{
		{name: "Oxigraph alone", url: endpoint}, b.varnish(endpoint),
		gate(), gate("--upstream-concurrency", "1"), gate("--client-rate", "10/s"), gate("--client-time", "1s/10s"),
	}
	script := filepath.Join(b.dir, "numbered.lua")
	if err := cmp.Or(b.err, os.WriteFile(script, []byte(numbered), 0o600)); err != nil {
		return err
	}
	fmt.Printf("\n%-40s %10s %12s %8s\n", "median latency of a miss, µs", "alone", "in a flood", "ratio")
	asked := 0
	// Each of these requests is a client of its own, so that no quota applies to it.
	median := func(s server) (float64, error) {
		var micros []float64
		client := binary.NewClient(s.url)
		for end := time.Now().Add(*turn); time.Now().Before(end); time.Sleep(5 * time.Millisecond) {
			asked++
			start := time.Now()
			r, err := client.Query(b.ctx, distinct(fmt.Sprint("x", asked)), jsonType, "X-Client", fmt.Sprint(asked))
			if err != nil || r.Status != http.StatusOK || r.Hit() {
				return 0, fmt.Errorf("%s answered %v (%v)", s.name, r, err) //nolint:errorlint // It may be nil.
			}
			micros = append(micros, float64(time.Since(start).Microseconds()))
		}
		return measure.Median(micros), nil
	}
	for _, s := range servers {
		var alone, flooded, ratios []float64
		for round := range *rounds {
			calm, err := median(s)
			if err != nil {
				return err
			}
			ctx, stop := context.WithCancel(b.ctx)
			wrk := exec.CommandContext(ctx, "wrk", "-t1", "-c32", "-d1m", "-H", "Accept: "+jsonType, "-H", "X-Client: greedy", "-s", script,
				s.url+"?query="+strings.ReplaceAll(url.QueryEscape(distinct("$")), "%24", "$"), "--", fmt.Sprint((round+1)*10_000_000))
			if err := wrk.Start(); err != nil {
				stop()
				return err
			}
			busy, err := median(s)
			if stop(); wrk.Wait() == nil || wrk.ProcessState.Exited() || err != nil {
				return cmp.Or(err, errors.New("wrk ended before its turn did"))
			}
			alone, flooded, ratios = append(alone, calm), append(flooded, busy), append(ratios, busy/calm)
		}
		fmt.Printf("%-40s %10.0f %12.0f %8.2f\n", s.name, measure.Median(alone), measure.Median(flooded), measure.Median(ratios))
	}
	return nil
}
