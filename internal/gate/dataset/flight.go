package dataset

import (
	"context"
	"errors"
	"net/http"
	"time"

	"go.opentelemetry.io/otel/trace"

	"github.com/sparqlgate/sparqlgate/cache"
	"github.com/sparqlgate/sparqlgate/internal/gate/outcome"
	"github.com/sparqlgate/sparqlgate/internal/gate/prepare"
	"github.com/sparqlgate/sparqlgate/internal/lang/fair"
	"github.com/sparqlgate/sparqlgate/internal/lang/telemetry"
	"github.com/sparqlgate/sparqlgate/upstream"
)

// flightResult is what a single flight gives the requests that waited on it. If it is empty, they try again.
type flightResult struct {
	// entry is an answer for all. cached says that it was in the cache after all.
	entry  *cache.Entry
	cached bool
	// failure is an error or a partial answer. It is only for requests of that spelling, because it may quote the text,
	// or be due to the plan that the engine made for it.
	failure  *Reply
	spelling cache.Key
	// private says that the answer cannot be shared, so that there is no point in waiting for another flight.
	private bool
}

// hitForPass stands in the place of an entry whose answer could not be shared. Until it ends, requests for that answer do
// not wait for each other.
type hitForPass struct {
	until time.Time
	why   outcome.Reason
}

const hitForPassTime = 2 * time.Minute

var collapsed = outcome.Outcome{Result: outcome.Miss, Collapsed: true}

// share gets the job's reply from another request's fetch, or from Redis. Failing that, it returns the context under which
// the job is to fetch, for itself and for those who wait on it.
func (j *job) share(ctx context.Context) (_ Reply, fetching context.Context) {
	if j.cacheControl.OnlyIfCached {
		return j.peek(ctx), nil
	}
	if pass, ok := j.d.Cache.Recall(j.key).(hitForPass); j.cacheControl.NoCache || ok && time.Now().Before(pass.until) {
		return Reply{}, ctx
	}
	// If the first flight has nothing for a request, it joins one for its own spelling.
	for _, key := range [...]cache.Key{j.key, j.exactKey()} {
		key, queued := j.flightKey(ctx, key)
		flight, leads, leave := j.d.flights.Join(ctx, key, j.gen)
		if leads {
			j.flight, j.leave = flight, leave
			return j.lead(flight.Context(), queued)
		}
		result, err := await(ctx, flight)
		switch leave(); {
		case err != nil:
			return Reply{Outcome: outcome.Missed(""), Err: err}, nil
		case result.private:
			return Reply{}, ctx
		case result.failure != nil && result.spelling == j.ID:
			reply := *result.failure
			reply.Outcome = collapsed
			return reply, nil
		case result.entry == nil:
		case !j.Fits(result.entry):
			j.useExactKey()
		case !result.cached:
			return j.from(result.entry, collapsed), nil
		case j.wants(result.entry):
			return j.hit(result.entry, time.Now()), nil
		}
	}
	return Reply{}, ctx
}

// flightKey sets apart the flight of a client that is over its share of the endpoint. Its fetch is queued behind
// its own earlier ones, and other clients must not wait with it.
func (j *job) flightKey(ctx context.Context, key cache.Key) (_ cache.Key, queued bool) {
	flights, client := j.d.flights, fair.ClientOf(ctx, j.out.Caller.Addr)
	own := prepare.Derive(key, "client", client.Bytes())
	if !flights.Busy(key, j.gen) && (j.d.Upstream.Backlogged(client) || flights.Busy(own, j.gen)) {
		return own, true
	}
	return key, false
}

// await waits for another request's fetch, and links this request's trace to that one's.
func await(ctx context.Context, flight *cache.Flight[flightResult]) (flightResult, error) {
	trace.SpanFromContext(ctx).AddLink(trace.LinkFromContext(flight.Context()))
	_, span := telemetry.Start(ctx, "coalesce")
	defer span.End()
	return flight.Wait(ctx)
}

// lead is share for the first request of a flight: it looks in memory again, and then in Redis.
func (j *job) lead(ctx context.Context, queued bool) (_ Reply, fetching context.Context) {
	found := cache.Found{Entry: j.find(j.d.Cache.Get)}
	if !j.wants(found.Entry) {
		found = j.claim(ctx)
	}
	if j.lease = found.Lease; queued {
		j.lease.Release(ctx)
	}
	if !j.wants(found.Entry) {
		if j.stale == nil {
			j.stale = found.Entry
		}
		return Reply{}, ctx
	}
	if j.release(ctx, flightResult{entry: found.Entry, cached: !found.Waited}); found.Waited {
		return j.from(found.Entry, collapsed), nil
	}
	return j.hit(found.Entry, time.Now()), nil
}

// release lets all who wait on the job go on. Only the first call counts.
func (j *job) release(ctx context.Context, result flightResult) {
	if j.flight != nil {
		j.flight.Land(result)
	}
	j.lease.Release(ctx)
}

func (j *job) releaseOnPanic(ctx context.Context) {
	if cause := recover(); cause != nil {
		j.release(ctx, flightResult{})
		panic(cause)
	}
}

// fail ends a fetch that gave an error or a partial answer.
func (j *job) fail(ctx context.Context, failed Reply) Reply {
	switch failed.Result = outcome.Miss; {
	case failed.Rest != nil:
		j.release(ctx, flightResult{private: true})
	case personal(&failed):
		j.release(ctx, flightResult{})
	default:
		j.release(ctx, flightResult{failure: &failed, spelling: j.ID})
	}
	return failed
}

// personal reports whether a failure is due to who asked rather than to what was asked, or is a sign that
// nobody was left to wait for the answer.
func personal(failed *Reply) bool {
	return failed.StatusCode() == http.StatusTooManyRequests || failed.Status == http.StatusForbidden ||
		len(failed.Header["Set-Cookie"]) > 0 || errors.Is(failed.Err, context.Canceled) ||
		errors.Is(failed.Err, upstream.ErrNotSent) && failed.StatusCode() == http.StatusServiceUnavailable
}

// keepPrivate ends the sharing of an answer that is for one client only, and remembers why. If the next one is likely to be
// so too, its requests are spared the wait.
func (j *job) keepPrivate(ctx context.Context, why outcome.Reason, lasting bool) {
	if lasting {
		j.d.Cache.Remember(j.key, hitForPass{time.Now().Add(hitForPassTime), why}, 48)
	}
	j.release(ctx, flightResult{private: true})
}
