package main

import (
	"fmt"
	"io"
	"net/http"
	"net/http/httptest"
	"net/url"
	"strings"
	"time"

	"github.com/sparqlgate/sparqlgate/internal/testkit/measure"
)

// No real engine gives a gigabyte, or answers a million queries, in the time of a benchmark. Such parts
// use an endpoint that repeats a row.
const (
	head = `{"head":{"vars":["kind0","name0"]},"results":{"bindings":[`
	row  = `{"kind0":{"type":"uri","value":"http://example.org/wordnet/n02084732"},"name0":{"type":"literal","value":"pooch","xml:lang":"en"}}`
	tail = row + `]}}`
)

func rows(size int) string { return strings.Repeat(row+",", size/(len(row)+1)) }

func stream(b *bench) error {
	part := rows(1e6 + len(row))
	endpoint := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) {
		w.Header().Set("Content-Type", jsonType)
		_, _ = io.WriteString(w, head)
		for range 1000 {
			_, _ = io.WriteString(w, part)
		}
		_, _ = io.WriteString(w, tail)
	}))
	defer endpoint.Close()
	s := b.sparqlgate("sparqlgate", nil, "--upstream", endpoint.URL, "--engine", "generic")
	if b.err != nil {
		return b.err
	}
	req, err := http.NewRequestWithContext(b.ctx, http.MethodGet, s.url+"?query="+url.QueryEscape(query), nil)
	if err != nil {
		return err
	}
	start := time.Now()
	resp, err := http.DefaultClient.Do(req)
	if err != nil {
		return err
	}
	defer resp.Body.Close()
	size, err := io.Copy(io.Discard, resp.Body)
	if err != nil || size != int64(len(head)+1000*len(part)+len(tail)) {
		return fmt.Errorf("the answer ended after %d bytes (%v)", size, err) //nolint:errorlint // It may be nil.
	}
	peak := measure.PeakMB(s.pid)
	fmt.Printf("\na JSON answer of %d MB passed, checked, in %.1f s; peak memory %.0f MB\n", size/1e6, time.Since(start).Seconds(), peak)
	return nil
}

// million asks distinct queries whose answers have about that size. With small ones, the cache's bookkeeping
// weighs most.
func million(b *bench, size int) error {
	const queries, cacheMB = 1_000_000, 256
	answer := head + rows(size) + tail
	s := b.sparqlgate("sparqlgate", nil, "--upstream", b.bare(answer).url, "--engine", "generic", "--cache-memory", fmt.Sprint(cacheMB, "MB"))
	if b.err != nil {
		return b.err
	}
	sent := 0
	for first := 0; sent < queries; first += 10 * queries {
		n, _, err := b.load(s, distinct("$"), first, 5*time.Second)
		if sent += n; err != nil {
			return err
		}
	}
	peak := measure.PeakMB(s.pid)
	if err := b.expectMisses(s, sent, 2*sent); err != nil {
		return err
	}
	fmt.Printf("\n%d distinct queries with answers of %d bytes: peak memory %.0f MB, or --cache-memory %+.0f MB; CPU %.0f µs each\n",
		sent, len(answer), peak, peak-cacheMB, 1e6*cpuSeconds(s.pid)/float64(sent))
	return nil
}
