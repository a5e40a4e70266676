package dataset

import (
	"bytes"
	"context"
	"errors"
	"io"
	"net/http"

	"github.com/sparqlgate/sparqlgate/internal/gate/compute"
	"github.com/sparqlgate/sparqlgate/internal/gate/protocol"
	"github.com/sparqlgate/sparqlgate/internal/lang/fault"
	"github.com/sparqlgate/sparqlgate/internal/lang/warning"
	"github.com/sparqlgate/sparqlgate/recursion"
	"github.com/sparqlgate/sparqlgate/upstream"
)

// errForEndpoint says that we cannot answer a standard query as the endpoint would, so that its own answer is to stand.
var errForEndpoint = errors.New("the query is for the endpoint after all")

// link returns the way to the endpoint for the pieces of a task.
func (j *job) link(task *compute.Task) compute.Link {
	link := compute.Link{Cached: j.d.bypasses(&j.query) == "", Send: func(ctx context.Context, text, accept string, cached bool) (*upstream.Response, error) {
		return j.askPiece(ctx, upstream.Query(j.out.Caller, text, accept, task.Params), cached)
	}}
	if j.mayKeep() {
		link.Kept = func(ctx context.Context, name string, whole bool) (*recursion.Kept, func()) {
			return j.keptView(ctx, task, name, whole)
		}
	}
	if j.local != nil {
		link.Progress = j.local.Progress
	}
	return link
}

// compute answers a task that the endpoint cannot, in a format that accept allows.
func (j *job) compute(ctx context.Context, task *compute.Task, accept string) (*upstream.Response, error) {
	if task.Standard && j.digest { // The login would not last for the pieces.
		return nil, errForEndpoint
	}
	var format protocol.Format
	var err error
	if j.local == nil {
		format, err = task.Negotiate(accept)
	}
	if err != nil && task.Standard {
		return nil, errForEndpoint
	} else if err != nil {
		return nil, err
	}
	answer, err := j.d.computer.Answer(ctx, task, j.link(task), format)
	switch denial, denied := errors.AsType[*upstream.DenialError](err); {
	case denied:
		return &upstream.Response{Status: denial.Status, Header: denial.Header, Body: io.NopCloser(bytes.NewReader(denial.Body))}, nil
	case task.Standard && errors.Is(err, fault.ErrRejected):
		return nil, errForEndpoint
	case err != nil:
		return nil, err
	}

	resp := &upstream.Response{Status: http.StatusOK, Header: http.Header{}, Body: answer.Body}
	if warning.Add(resp.Header, answer.Warnings...); answer.Rounds != "" {
		resp.Header.Set("Sparqlgate-Rounds", answer.Rounds)
	}
	if answer.Strata != "" {
		resp.Header.Set("Sparqlgate-Strata", answer.Strata)
	}
	if j.local != nil {
		j.result, resp.Body = answer.Result, closing(http.NoBody, answer.Close)
		return resp, nil
	}
	if resp.Header.Set("Content-Type", protocol.ContentType(format)); answer.Body == nil {
		// An error in writing reaches the client with its own status if it comes within the part that is held back, and
		// else aborts the answer.
		j.written, resp.Body = true, j.d.piped(func(w io.Writer) error {
			defer answer.Close()
			return format.Write(w, answer.Result)
		})
	}
	return resp, nil
}

// pathFallback computes the answer to a standard query if the endpoint has rejected its transitive path. Any other
// rejection stands.
func (j *job) pathFallback(ctx context.Context, rejection *upstream.Response) (*upstream.Response, error) {
	if rejection.Status < http.StatusBadRequest || j.unparsable() || j.Computed {
		return rejection, nil
	}
	message := lookAhead(rejection)
	// Virtuoso's message quotes the query.
	if !message.fill(holdBackBytes+len(j.out.Text)) || !compute.BlamesPath(rejection.Status, message.data) {
		return rejection, nil
	}
	j.needsTree = true
	if task, err := j.lowered(ctx); err == nil {
		if task = j.d.computer.PathFallback(ctx, task); task != nil {
			if resp, err := j.compute(ctx, task, j.out.Accept); !errors.Is(err, errForEndpoint) {
				return resp, err
			}
		}
	}
	return rejection, nil
}
