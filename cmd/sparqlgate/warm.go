package main

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"net/http"
	"net/url"
	"strings"
	"sync"
	"time"

	"github.com/sparqlgate/sparqlgate/cmd/sparqlgate/internal/querylog"
	"github.com/sparqlgate/sparqlgate/internal/gate/mount"
	"github.com/sparqlgate/sparqlgate/sparql/source"
	"github.com/sparqlgate/sparqlgate/upstream"
)

type warmCommand struct {
	Proxy       string `default:"http://127.0.0.1:8080" aliases:"url" placeholder:"URL" help:"The proxy to warm. Without a path, each query goes to the one in the log, or else to /sparql."`
	Top         count  `default:"1000" placeholder:"N" help:"How many of the most frequent queries to send."`
	Concurrency count  `default:"4" help:"How many to send at once."`
	Accept      string `placeholder:"TYPE" help:"The Accept header for requests whose own is not in the log. It is part of the cache key."`
	logFlags
}

func (c *warmCommand) Run(ctx context.Context, std *streams) error {
	proxy, err := url.Parse(c.Proxy)
	if err != nil || proxy.Host == "" || proxy.Scheme != "http" && proxy.Scheme != "https" {
		return badInput{errors.New("--proxy must be a URL such as http://127.0.0.1:8080/sparql")}
	}
	tally, err := c.tally(ctx, std, func(cfg *querylog.Config) { cfg.KeepRequests = true })
	if err != nil {
		return badInput{err}
	}
	requests := tally.MostFrequent(int(c.Top))
	if len(requests) == 0 {
		return badInput{errors.New("the log has no query whose answer would be cached")}
	}
	var mu sync.Mutex // guards the bar and the counts
	bar, counts := startProgress(std.err, false), map[string]int{}
	var done int64
	var firstFailure error
	slots, sending := make(chan struct{}, c.Concurrency), sync.WaitGroup{}
	for i := 0; i < len(requests) && ctx.Err() == nil; i++ {
		slots <- struct{}{}
		sending.Go(func() {
			result, err := c.send(ctx, *proxy, requests[i])
			mu.Lock()
			defer mu.Unlock()
			counts[result], done, firstFailure = counts[result]+1, done+1, cmp.Or(firstFailure, err)
			bar.doing(fmt.Sprintf("%s%d of %d queries", drawBar(done, int64(len(requests))), done, len(requests)))
			<-slots
		})
	}
	sending.Wait()
	bar.stop()
	_, err = fmt.Fprintf(std.out, "sent %d of the log's most frequent queries: %d fetched, %d cached already, %d not cached, %d failed\n",
		done, counts["fetched"], counts["hit"], counts["uncached"], counts["failed"])
	// A log has queries that failed then too.
	if counts["failed"] == int(done) || ctx.Err() != nil {
		return cmp.Or(context.Cause(ctx), firstFailure)
	} else if firstFailure != nil {
		std.warn("the first failure: " + firstFailure.Error())
	}
	return err
}

// send asks one query, and says what the cache did.
func (c *warmCommand) send(ctx context.Context, target url.URL, r *querylog.Request) (result string, _ error) {
	logged := strings.Trim(target.Path, "/") == "" && r.Path != ""
	if strings.Trim(target.Path, "/") == "" {
		target.Path = cmp.Or(r.Path, mount.Endpoint)
	}
	resp, err := c.do(ctx, target, r)
	if err == nil && resp.StatusCode == http.StatusNotFound && logged { // The log may be the endpoint's own.
		_, target.Path = resp.Body.Close(), mount.Endpoint
		resp, err = c.do(ctx, target, r)
	}
	if failure, ok := errors.AsType[*url.Error](err); ok {
		return "failed", failure.Err // The URL would quote the whole query.
	} else if err != nil {
		return "failed", err
	}
	defer resp.Body.Close()
	if resp.StatusCode != http.StatusOK {
		message, _ := io.ReadAll(io.LimitReader(resp.Body, 200))
		return "failed", fmt.Errorf("the proxy answers %d: %s", resp.StatusCode, source.Printable(strings.TrimSpace(string(message))))
	}
	size, err := io.Copy(io.Discard, resp.Body)
	switch status := resp.Header.Get("Cache-Status"); {
	case err != nil:
		return "failed", fmt.Errorf("after %d bytes of an answer: %w", size, err)
	case strings.Contains(status, "sparqlgate; hit"):
		return "hit", nil
	case strings.Contains(status, "sparqlgate; fwd=miss") && !strings.Contains(status, "detail="):
		return "fetched", nil
	}
	return "uncached", nil
}

func (c *warmCommand) do(ctx context.Context, target url.URL, r *querylog.Request) (*http.Response, error) {
	params := strings.TrimSuffix("query="+url.QueryEscape(r.Query)+"&"+r.Params, "&")
	method, body := http.MethodGet, ""
	// The key tells the parameters of a form from those of a URL.
	if target.RawQuery = params; r.Form {
		method, body, target.RawQuery = http.MethodPost, params, ""
	}
	request, err := http.NewRequestWithContext(ctx, method, target.String(), strings.NewReader(body))
	if err != nil {
		return nil, err
	}
	if r.Form {
		request.Header.Set("Content-Type", upstream.FormType)
	}
	if accept := cmp.Or(r.Accept, c.Accept); accept != "" {
		request.Header.Set("Accept", accept)
	}
	return (&http.Client{Timeout: 10 * time.Minute}).Do(request)
}
