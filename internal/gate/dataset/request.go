package dataset

import (
	"context"
	"time"

	"github.com/sparqlgate/sparqlgate/internal/gate/compute"
	"github.com/sparqlgate/sparqlgate/internal/gate/footprint"
	"github.com/sparqlgate/sparqlgate/internal/gate/prepare"
	"github.com/sparqlgate/sparqlgate/internal/gate/protocol"
	"github.com/sparqlgate/sparqlgate/internal/lang/fair"
	"github.com/sparqlgate/sparqlgate/internal/lang/memory"
	"github.com/sparqlgate/sparqlgate/sparql/eval"
)

// Request is a request to a dataset. Nothing holds on to it once it has its Reply, so it may be reused.
type Request struct {
	protocol.Request
	// Now is when it came.
	Now time.Time
	// Connected returns a context that ends when the client goes. It is called only if the request has to wait, since a
	// hit cannot afford one. If it is nil, the context of the call serves.
	Connected func() context.Context
	Local     *Local
	// Memory is what the request has reserved. It is opened when first needed, and is the caller's to close.
	Memory *memory.Account
	// Scratch is for putting keys together.
	Scratch []byte

	// inner says that the request is no client's own, but a refresh or a piece. A piece is a query that we wrote, to compute
	// a part of another's answer.
	inner, piece bool
	// use is what the request counts as against its client. It is made when first needed.
	use *fair.Request
	// touches is its write set, once that is known.
	touches *footprint.Set
}

// Reset readies a request for its next use, and keeps its buffers.
func (r *Request) Reset() {
	r.Operation, r.Header, r.Path, r.Empty, r.use, r.Memory = protocol.Operation{}, nil, nil, false, nil, nil
	r.touches = nil
}

// Local is what a caller in this process adds to a request. It gets an answer unchecked and as soon as it comes, since it
// parses that itself, and a computed one as Reply.Evaluated.
type Local struct {
	// Parsed is the caller's own reading of the text, since only it knows the file's name and base IRI.
	Parsed prepare.Parsed
	// Evaluate, if set, is offered the task before anything is sent. It returns nil to leave the task to the pipeline.
	Evaluate func(context.Context, *compute.Task) (*eval.Result, error)
	// Progress, if set, is told of each round that has ended.
	Progress func(compute.Round)
}

// HoldBack slows down a client that ignores its refusals. It is called once the request has its reply.
func (r *Request) HoldBack() { r.use.HoldBack() }

// counted returns a context whose requests to the endpoint count against the client.
func (d *Dataset) counted(ctx context.Context, r *Request) context.Context {
	if r.inner { // A piece has the context of its query, and a refresh is free.
		return ctx
	}
	if r.use == nil {
		r.use = &fair.Request{Client: fair.At(r.Addr)}
		if name := d.clientName(r); name != nil {
			r.use.Client = fair.Named(name)
		}
	}
	return fair.With(ctx, r.use)
}

// clientName returns nil for a client that is known by its address.
func (d *Dataset) clientName(r *Request) []byte {
	if names := r.Header.PeekAll(d.ClientHeader); d.ClientHeader != "" && len(names) > 0 && len(names[len(names)-1]) > 0 {
		return names[len(names)-1] // A gateway that appends its own comes last.
	}
	return nil
}

// waiting is counted, and ends when the client goes.
func (d *Dataset) waiting(ctx context.Context, r *Request) context.Context {
	if r.Connected != nil {
		ctx = r.Connected()
	}
	return d.counted(ctx, r)
}

// account returns the request's own account. An inner request has that of its cause, if any.
func (d *Dataset) account(r *Request) *memory.Account {
	if r.Memory == nil && !r.inner {
		r.Memory = d.Memory.Open()
	}
	return r.Memory
}

// Reserve sets memory aside for as long as a request lasts.
func (d *Dataset) Reserve(ctx context.Context, r *Request, bytes int64) error {
	return d.account(r).Reserve(d.waiting(ctx, r), bytes)
}

// text returns the request's operation, ready to be read.
func (d *Dataset) text(ctx context.Context, r *Request) *prepare.Text {
	t := &prepare.Text{Operation: &r.Operation, Memory: d.account(r), Waiting: r.Connected, AskPrefix: func(name string) (string, error) {
		return d.Upstream.Prefix(d.waiting(ctx, r), d.Forwarding.Caller(&r.Request), name)
	}}
	if r.Local != nil {
		t.Parsed = &r.Local.Parsed
	}
	return t
}
