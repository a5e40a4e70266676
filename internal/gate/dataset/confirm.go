package dataset

import (
	"bytes"
	"context"
	"errors"
	"io"
	"math"
	"net/http"
	"slices"
	"strconv"
	"time"

	"github.com/sparqlgate/sparqlgate/cache"
	"github.com/sparqlgate/sparqlgate/internal/engine"
	"github.com/sparqlgate/sparqlgate/internal/gate/answer"
	"github.com/sparqlgate/sparqlgate/internal/gate/outcome"
	"github.com/sparqlgate/sparqlgate/internal/gate/protocol"
	"github.com/sparqlgate/sparqlgate/internal/lang/compose"
	"github.com/sparqlgate/sparqlgate/internal/lang/telemetry"
	"github.com/sparqlgate/sparqlgate/sparql"
	"github.com/sparqlgate/sparqlgate/sparql/results"
	"github.com/sparqlgate/sparqlgate/upstream"
)

// confirmationWait is how long a client waits for its answer to be confirmed. After that it gets the answer, and the
// confirmation goes on without it.
const confirmationWait = time.Second

// confirmAndPut is put for a body that has been checked to its end, but may first have to be confirmed.
func (f *fill) confirmAndPut(ctx context.Context, body []byte) (*cache.Entry, outcome.Outcome) {
	contentType := f.header.Get("Content-Type")
	if f.written || f.piece || !answer.Known(contentType) || answer.ShowsItsEnd(contentType) || f.profile(ctx).Shown.Has(engine.AbortsOnFailure) {
		return f.put(ctx, body)
	}
	var entry *cache.Entry
	o, done := outcome.Missed(outcome.Unconfirmed), make(chan struct{})
	ctx, cancel := context.WithTimeout(context.WithoutCancel(ctx), maxBackgroundTime)
	end := func(error) {
		f.keepPrivate(ctx, outcome.Unconfirmed, false) // After put, this does nothing.
		cancel()
		close(done)
	}
	f.d.goSafely(end, func() {
		defer context.AfterFunc(f.d.life, cancel)()
		if f.confirm(ctx, contentType, body) {
			entry, o = f.put(ctx, body)
		}
		end(nil)
	})
	select {
	case <-done:
		return entry, o
	case <-time.After(confirmationWait):
		return nil, outcome.Missed("")
	}
}

// confirm reports whether an answer in a format that does not show its end is whole. A server that fails after status
// 200 can end CSV, TSV, N-Triples and Turtle cleanly, with or without a line of its own, so neither the syntax nor the
// framing proves anything. The proofs are tried from the cheapest: the query's own bound on its rows, a count, and the
// answer again in a format that does show its end.
func (j *job) confirm(ctx context.Context, contentType string, body []byte) bool {
	ctx, span := telemetry.Start(ctx, "confirm")
	defer span.End()
	size, err := answer.Measure(bytes.NewReader(body), contentType, math.MaxInt)
	switch {
	case err != nil:
		return false
	case size.Boolean && j.Kind != outcome.Select:
		return true
	case size.Prose != "":
		// A message may stand in the place of the last row, and then no count shows it.
	case j.Kind == outcome.Select && int64(size.Items) == j.MostRows:
		return true
	case j.Kind == outcome.Select || j.Kind == outcome.Construct:
		if total, err := j.count(ctx); err == nil && total == size.Distinct() {
			return true
		}
	}
	again, err := j.measureAgain(ctx)
	return err == nil && again.Confirms(size)
}

var errNotMeasured = errors.New("the endpoint gave no whole answer to measure")

// count asks how many rows or triples the answer to a job's query has.
func (j *job) count(ctx context.Context) (int, error) {
	task, err := j.lowered(ctx)
	if err != nil {
		return 0, err
	}
	request := upstream.Query(j.out.Caller, string(sparql.Append(nil, compose.Size(task.Query))), "", nil)
	body, _, err := j.askFor(ctx, *request, results.JSON.MediaType())
	if err != nil {
		return 0, err
	}
	defer body.Close()
	reader, err := results.NewReader(body, results.JSON)
	if err != nil {
		return 0, err
	}
	row, err := reader.Next()
	if err != nil || len(row) != 1 {
		return 0, errNotMeasured
	}
	return strconv.Atoi(row[0].Value)
}

// measureAgain sends the client's own request once more, for a format that shows its end.
func (j *job) measureAgain(ctx context.Context) (*answer.Size, error) {
	accept := results.JSON.MediaType()
	if j.Graph {
		accept = "application/rdf+xml"
	}
	body, contentType, err := j.askFor(ctx, *j.out, accept)
	if err != nil {
		return nil, err
	}
	defer body.Close()
	return answer.Measure(body, contentType, math.MaxInt)
}

// askFor sends a request with the job's parameters, but for another format than they may name,
// and returns an answer that shows its end.
func (j *job) askFor(ctx context.Context, r upstream.Request, accept string) (_ io.ReadCloser, contentType string, err error) {
	r.Accept, r.Params = accept, slices.DeleteFunc(slices.Clone(j.out.Params), protocol.NamesFormat)
	resp, err := j.send(ctx, &r)
	if err != nil {
		return nil, "", err
	}
	if contentType = resp.Header.Get("Content-Type"); resp.Status != http.StatusOK || resp.Partial() || !answer.ShowsItsEnd(contentType) {
		return nil, "", errors.Join(errNotMeasured, resp.Body.Close())
	}
	return resp.Body, contentType, nil
}
