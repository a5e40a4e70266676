package upstream

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"net/http"
	"net/netip"
	"time"

	"github.com/maypok86/otter/v2"

	"github.com/sparqlgate/sparqlgate/internal/lang/fair"
	"github.com/sparqlgate/sparqlgate/internal/lang/fault"
)

// Limits bound the load on the endpoint. A zero field takes its default.
type Limits struct {
	// Concurrency and ClientConcurrency are how many requests may be at the endpoint, from all clients
	// and from one.
	Concurrency, ClientConcurrency int
	// Queue is how many more may wait. One client may fill half of it.
	Queue        int
	QueueTimeout time.Duration
	// ClientRate bounds each client's requests, and ClientTime the seconds that they take. Zero is no bound.
	ClientRate, ClientTime fair.Rate
}

const (
	// maxPause bounds the effect of one Retry-After, so that a wrong date cannot block all requests for good.
	maxPause         = 10 * time.Minute
	maxPausedClients = 10_000
)

// limiter admits requests to the endpoint.
type limiter struct {
	queue  fair.Queue
	quotas *fair.Quotas
	// pauses holds, for a client or for everyone, the end of the pause that the endpoint asked for.
	pauses *otter.Cache[fair.Client, time.Time]
}

// everyone is no real client, since an empty name is never used for one.
var everyone = fair.Named(nil)

func newLimiter(limits Limits) *limiter {
	return &limiter{
		queue: fair.Queue{
			Slots: cmp.Or(limits.Concurrency, 64), Share: cmp.Or(limits.ClientConcurrency, 32),
			Room: cmp.Or(limits.Queue, 1024), Timeout: cmp.Or(limits.QueueTimeout, 30*time.Second),
		},
		quotas: fair.NewQuotas(limits.ClientRate, limits.ClientTime),
		pauses: otter.Must(&otter.Options[fair.Client, time.Time]{MaximumSize: maxPausedClients}),
	}
}

// Running returns how many requests are at the endpoint.
func (c *Client) Running() int64 { return c.limiter.queue.Running() }

// Queued returns how many requests wait for a slot.
func (c *Client) Queued() int64 { return c.limiter.queue.Waiting() }

// Saturated reports whether a request from that address would wait for the client's own earlier ones.
func (c *Client) Saturated(addr netip.Addr) bool { return c.Backlogged(fair.At(addr)) }

// Backlogged is Saturated for any kind of client. It is for this module, since no other can make one.
func (c *Client) Backlogged(client fair.Client) bool { return c.limiter.queue.Backlogged(client) }

// acquire checks the client's quotas, and waits for its turn.
func (l *limiter) acquire(ctx context.Context, client fair.Client) (release func(), err error) {
	if err := l.paused(client); err != nil {
		return nil, err
	}
	var free func()
	stop, err := l.quotas.Admit(ctx, func() (err error) {
		free, err = l.queue.Take(ctx, client)
		return cmp.Or(err, l.paused(client)) // A pause may have begun during the wait.
	})
	if err != nil && free != nil {
		free()
	}
	switch {
	case errors.Is(err, fair.ErrFull):
		return nil, overload(time.Second, "too many requests are waiting for the endpoint (--upstream-queue %d)", l.queue.Room)
	case errors.Is(err, fair.ErrTimedOut):
		return nil, overload(time.Second, "the endpoint had no free turn for %v (--upstream-queue-timeout)", l.queue.Timeout)
	case errors.Is(err, fair.ErrOverQuota):
		return nil, fmt.Errorf("%w: %w", ErrNotSent, err)
	case err != nil:
		return nil, err
	}
	return func() {
		stop()
		free()
	}, nil
}

// noteRetryAfter starts the pause that a response asks for. The endpoint sees each client's address, so a 429
// pauses only the client that caused it; otherwise one client could shut out all the others.
func (l *limiter) noteRetryAfter(resp *Response, client fair.Client) {
	if resp.Status != http.StatusTooManyRequests {
		client = everyone
	}
	if wait := resp.retryAfter(); wait > 0 {
		l.pauses.Set(client, time.Now().Add(min(wait, maxPause)))
	}
}

func (l *limiter) paused(client fair.Client) error {
	for _, who := range [...]fair.Client{everyone, client} {
		if end, ok := l.pauses.GetIfPresent(who); ok && time.Until(end) > 0 {
			return overload(time.Until(end), "the endpoint has asked for a pause with Retry-After")
		}
	}
	return nil
}

func overload(retryAfter time.Duration, format string, args ...any) error {
	err := fault.New(http.StatusServiceUnavailable, "%w: "+format+"; try again later", append([]any{ErrNotSent}, args...)...)
	err.RetryAfter = retryAfter
	return err
}
