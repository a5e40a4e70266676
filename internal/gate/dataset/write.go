package dataset

import (
	"context"
	"errors"
	"fmt"
	"net/http"
	"slices"
	"strings"

	"github.com/sparqlgate/sparqlgate/internal/gate/outcome"
	"github.com/sparqlgate/sparqlgate/internal/lang/fault"
	"github.com/sparqlgate/sparqlgate/upstream"
)

// write forwards an update, or another request that may change the data. Before the client hears that it is done, it
// invalidates what it touches in every dataset that reaches that data.
func (d *Dataset) write(ctx context.Context, r *Request) (reply Reply) {
	defer func() { reply.Kind = outcome.Update }()
	switch {
	case d.ReadOnly && r.Verbatim != nil:
		return Refusal(errReadOnly("it is neither a query nor a plain GET, HEAD or OPTIONS"))
	case d.ReadOnly:
		return Refusal(errReadOnly("it is an update"))
	case r.Verbatim == nil && d.computer.Views() != nil:
		if err := d.preparerFor(d.profile(ctx, r)).RefuseViews(d.text(ctx, r)); err != nil {
			return Refusal(err)
		}
	}
	out, client := d.Forwarding.Outgoing(&r.Request), d.waiting(ctx, r)
	touches := d.narrowed(ctx, r)
	if out.Writes = true; d.OwnData {
		d.Cache.Detach()
	}
	for _, end := range Each(d.overlapping(), func(other *Dataset) func() { return other.Cache.Announce(client, d.UpdateSettle) }) {
		defer end()
	}
	// The client's hanging up would not stop the write, only our learning when it is over.
	resp, err := d.Upstream.Send(d.counted(ctx, r), out)
	if reply = holdBack(resp, err, outcome.Bypassed(outcome.IsUpdate)); errors.Is(err, upstream.ErrNotSent) || err == nil && refused(out, resp.Status) {
		return reply
	}
	keys, cause := touches.WriteKeys().WithNote(touches.Note()), "an update"
	if r.Verbatim != nil {
		cause = fmt.Sprintf("%.20s %.200s", r.Verbatim.Method, strings.TrimSuffix(d.Mount.Prefix, "/")+string(r.Path))
	}
	Each(d.overlapping(), func(other *Dataset) bool {
		switch {
		case mayRunOn(&reply):
			return other.Invalidate(ctx, cause+" with an unknown outcome", d.UpdateSettle)
		case touches.All():
			return other.invalidate(ctx, cause, touches.Summary(), 0)
		}
		return other.touch(ctx, cause, touches.Summary(), keys)
	})
	return reply
}

// refused reports whether a status shows that a write has changed nothing. An upload is loaded as it comes, so a fault
// in its data may be found when a part of that is in.
func refused(out *upstream.Request, status int) bool {
	switch status {
	case http.StatusBadRequest, http.StatusRequestTimeout, http.StatusRequestEntityTooLarge, http.StatusUnprocessableEntity:
		return out.Verbatim == nil || out.Verbatim.Length == 0
	}
	return status >= http.StatusBadRequest && status < http.StatusInternalServerError
}

// mayRunOn reports whether the endpoint may still be working on a write, for all that we know.
func mayRunOn(r *Reply) bool {
	return r.Err != nil || r.Rest != nil || r.Status == http.StatusAccepted ||
		r.Status == http.StatusBadGateway || r.Status == http.StatusGatewayTimeout
}

// overlapping returns this dataset, and all that are in force now and reach the same data.
func (d *Dataset) overlapping() []*Dataset {
	return append(slices.DeleteFunc(slices.Clone(d.set.All()), func(other *Dataset) bool { return other == d || !other.Mount.Overlaps(d.Mount) }), d)
}

func errReadOnly(why string) error {
	return fault.New(http.StatusForbidden, "the proxy is read-only (--read-only), and cannot show this request to be a read: %s", why)
}
