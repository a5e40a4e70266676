package dataset

import (
	"context"
	"net/http"

	"github.com/sparqlgate/sparqlgate/internal/gate/outcome"
	"github.com/sparqlgate/sparqlgate/internal/gate/protocol"
	"github.com/sparqlgate/sparqlgate/internal/lang/fault"
	"github.com/sparqlgate/sparqlgate/upstream"
)

// Challenge returns the endpoint's demand for a login in place of our refusal of an empty POST, if it makes one. A Digest
// client sends such a POST first, and its query only once it has the challenge. What is sent has no parameters and none of
// our credentials. Under a mount, where any POST may write, it is a GET.
func (d *Dataset) Challenge(ctx context.Context, r *Request, refusal Reply) Reply {
	if !r.Empty || refusal.Detail != outcome.Refused || len(r.Header.PeekAll("Authorization")) > 0 {
		return refusal
	}
	form, fields := upstream.PostForm, []string{"", protocol.UpdateField} // Updates may have a URL of their own.
	if d.Mount.Subtree {
		form, fields = upstream.Get, fields[:1]
	}
	for _, field := range fields {
		resp, err := d.Upstream.Send(d.waiting(ctx, r), &upstream.Request{Caller: d.Forwarding.Caller(&r.Request), Form: form, Field: field, Writes: true})
		if err != nil {
			break
		}
		if resp.Status == http.StatusUnauthorized {
			return holdBack(resp, nil, outcome.Bypassed(outcome.Relayed))
		}
		_ = resp.Body.Close()
	}
	return refusal
}

var errDigestSpent = fault.New(http.StatusForbidden, "a Digest login is good for the one request that it was made for, and this "+
	"answer needs others; log in with Basic or Bearer, or send no login and ask the operator to give the proxy its own (--upstream-auth)")

// send sends a request for the job. A Digest login goes with only one, which has the method and the URL that it covers.
func (j *job) send(ctx context.Context, r *upstream.Request) (*upstream.Response, error) {
	covered := r == j.out || j.out.Form == upstream.PostForm || j.out.Form == upstream.Direct && len(j.out.Params) == 0
	if j.digest && (!covered || j.sent.Swap(true)) {
		return nil, errDigestSpent
	}
	return j.d.Upstream.Send(ctx, r)
}
