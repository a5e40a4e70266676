// Package fair shares a resource among clients: a queue that takes them in turn, and token buckets for their requests
// and their time. The client travels in the context. The package stands in this layer because upstream and compute both
// use it. Of this module it imports only internal/lang/fault and internal/lang/telemetry.
package fair

import (
	"context"
	"crypto/sha256"
	"net/netip"
	"sync"
	"sync/atomic"
	"time"
)

// Client tells one client from another. It has a fixed size, whatever name the client gives.
type Client struct {
	network netip.Prefix
	name    [16]byte
}

// At identifies a client by its IPv4 address, or by the /64 that one IPv6 host can draw its addresses from.
func At(addr netip.Addr) Client {
	network, _ := addr.Prefix(min(addr.BitLen(), 64))
	return Client{network: network}
}

// Named identifies a client by a name.
func Named(name []byte) Client {
	digest := sha256.Sum256(name)
	return Client{name: [16]byte(digest[:])}
}

// Bytes differ for different clients.
func (c Client) Bytes() []byte { return c.network.AppendTo(c.name[:]) }

// Request is one request of a client. It is admitted or refused once, however many requests to the endpoint it causes.
type Request struct {
	Client Client

	admission              sync.Once
	refusal                error
	persistent, backlogged atomic.Bool
	spent                  atomic.Int64
}

// Backlogged reports whether the request has had to wait for its client's earlier ones.
func (r *Request) Backlogged() bool { return r.backlogged.Load() }

// Spent returns the time that has been counted for the request. A nil Request has had none.
func (r *Request) Spent() time.Duration {
	if r == nil {
		return 0
	}
	return time.Duration(r.spent.Load())
}

// Spend counts some time for the request that the context belongs to, if any.
func Spend(ctx context.Context, d time.Duration) {
	if r, ok := ctx.Value(requestKey{}).(*Request); ok {
		r.spent.Add(int64(d))
	}
}

type requestKey struct{}

// With returns a context for the work that a request causes.
func With(ctx context.Context, r *Request) context.Context {
	return context.WithValue(ctx, requestKey{}, r)
}

// ClientOf returns the client whose request the context belongs to, or else the one at addr.
func ClientOf(ctx context.Context, addr netip.Addr) Client {
	if r, ok := ctx.Value(requestKey{}).(*Request); ok {
		return r.Client
	}
	return At(addr)
}
