package dataset

import (
	"bytes"
	"context"
	"fmt"
	"math"
	"net/http"
	"slices"

	"github.com/sparqlgate/sparqlgate/internal/engine"
	"github.com/sparqlgate/sparqlgate/internal/gate/answer"
	"github.com/sparqlgate/sparqlgate/internal/gate/compute"
	"github.com/sparqlgate/sparqlgate/internal/gate/outcome"
	"github.com/sparqlgate/sparqlgate/internal/gate/protocol"
	"github.com/sparqlgate/sparqlgate/internal/lang/fault"
	"github.com/sparqlgate/sparqlgate/internal/lang/warning"
	"github.com/sparqlgate/sparqlgate/upstream"
)

// completed returns the endpoint's answer to a plain query if that can be shown to be whole, and otherwise fetches the
// whole as it would the piece of a computed query, in the same format. A client that has set a cap of its own gets that.
func (j *job) completed(ctx context.Context, resp *upstream.Response) (*upstream.Response, error) {
	if j.needsTree = true; resp.Status >= http.StatusMultipleChoices {
		if message := lookAhead(resp); j.Kind != outcome.Select && !j.Unread || !message.fill(holdBackBytes+len(j.out.Text)) || !compute.BlamesSlice(message.data) {
			return j.pathFallback(ctx, resp)
		}
		return j.paged(ctx, j.out.Accept, true)
	}
	j.markCut(ctx, resp)
	cut := slices.Contains(warning.Read(resp.Header), warning.Cut) || resp.Partial() && resp.Header.Get("X-Sparql-Maxrows") == ""
	switch {
	case slices.ContainsFunc(j.out.Params, func(p upstream.Param) bool { return protocol.Reshapes(p) && p.Value != "" }),
		j.Kind == outcome.Ask, j.Kind == outcome.Describe, j.unparsable() && !cut:
		return resp, nil
	case cut || !j.isWhole(ctx, resp):
		_ = resp.Body.Close()
		return j.paged(ctx, resp.Header.Get("Content-Type"), false)
	}
	resp.Header.Set(preferenceApplied, "complete")
	return resp, nil
}

const preferenceApplied = "Preference-Applied"

// isWhole reports whether an answer that has no sign of a cut is whole: by the profile, by its size, or by a count.
func (j *job) isWhole(ctx context.Context, resp *upstream.Response) bool {
	profile := j.profile(ctx)
	switch {
	case profile.MaxRows == upstream.NoRowCap && (!j.Graph || profile.MaxConstructTriples == 0):
		return true
	case !j.Graph && (profile.Shown.Has(engine.ReportsRowCap) || j.EndsBy(int64(max(profile.MaxRows, 1))) || resp.Partial()):
		return true
	}
	held := lookAhead(resp)
	if !held.fill(j.d.mostHeld()) {
		return false
	}
	size, err := answer.Measure(bytes.NewReader(held.data), resp.Header.Get("Content-Type"), math.MaxInt)
	if err != nil {
		size, err = j.measureAgain(ctx)
	}
	switch {
	case err != nil:
		return false
	case size.Items == 0, !j.Graph && (size.Items < profile.MaxRows || int64(size.Items) == j.MostRows):
		return true
	}
	total, err := j.count(ctx)
	return err == nil && total == size.Distinct()
}

func (j *job) paged(ctx context.Context, accept string, ownSlice bool) (resp *upstream.Response, err error) {
	var task *compute.Task
	if j.unparsable() {
		err = fault.New(http.StatusBadGateway, "only a query in standard SPARQL 1.1 can be fetched in pages; /explain says why this is none")
	} else if task, err = j.lowered(ctx); err == nil {
		task, err = compute.Paged(task, ownSlice)
	}
	if err == nil {
		resp, err = j.compute(ctx, task, accept)
	}
	if err != nil {
		return nil, fmt.Errorf("the endpoint's answer is cut, or not known to be whole, and cannot be completed: %w", err)
	}
	if resp.Status == http.StatusOK {
		resp.Header.Set(preferenceApplied, "complete")
	}
	return resp, nil
}
