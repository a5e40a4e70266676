package dataset

import (
	"context"
	"math/rand/v2"
	"slices"
	"strconv"

	"github.com/sparqlgate/sparqlgate/cache"
	"github.com/sparqlgate/sparqlgate/internal/gate/compute"
	"github.com/sparqlgate/sparqlgate/internal/gate/outcome"
	"github.com/sparqlgate/sparqlgate/internal/gate/prepare"
	"github.com/sparqlgate/sparqlgate/internal/gate/protocol"
	"github.com/sparqlgate/sparqlgate/upstream"
)

// Answer is the whole path of a request. Up to a hit on a known spelling, it neither parses, nor allocates, nor waits.
// The context holds the request's trace, and must outlast its client. The reply must be closed.
func (d *Dataset) Answer(ctx context.Context, r *Request) (reply Reply) {
	switch err := d.admit(r); {
	case err != nil:
		return Refusal(err)
	case r.Writes():
		return d.write(ctx, r)
	case r.Field == "":
		return d.relay(ctx, r)
	}

	// Prepare: recall what the text is, or else parse, lower and canonicalise it.
	q, err := d.prepare(ctx, r)
	switch {
	case err != nil:
		reply = Refusal(err)
		reply.Kind = outcome.UnparsedText
		return reply
	case q.Updates:
		return d.write(ctx, r)
	}
	defer func() { reply.Spelling, reply.Kind, reply.Fallback = q.Spelling, q.Kind, q.Fallback }()
	if d.ReadOnly && q.Unproven != "" {
		return Refusal(errReadOnly(q.Unproven))
	}
	if why := d.bypasses(&q); why != "" {
		return d.newJob(r, q).bypass(d.waiting(ctx, r), why)
	}

	// Look up: in memory, then in the fetches that other requests and replicas have under way, and in Redis.
	entry := d.lookUp(ctx, r, &q)
	if entry != nil && q.accepts(entry, r.Now, entry.WhileRevalidating) {
		if !q.accepts(entry, r.Now, 0) && !d.flights.Busy(q.key, q.gen) {
			again := d.newJob(r, q).request()
			d.inBackground(ctx, "refresh", func(ctx context.Context) { d.refetch(ctx, again) })
		}
		reply = q.hit(entry, r.Now)
		d.served(ctx, r, &q, &reply)
		return reply
	}
	j, client := d.newJob(r, q), d.waiting(ctx, r)
	j.stale = entry
	j.depend(client)
	defer j.releaseOnPanic(ctx)
	reply, fetching := j.share(client)

	// Fetch or compute, and store.
	if fetching != nil {
		resp, err := j.fetch(fetching)
		reply = j.store(fetching, resp, err)
	}
	reply = j.finish(client, reply)
	d.served(ctx, r, &j.query, &reply)
	return reply
}

// served gives a client's reply to the work in the background that goes by what is asked.
func (d *Dataset) served(ctx context.Context, r *Request, q *query, reply *Reply) {
	if r.inner || reply.Entry == nil {
		return
	}
	if d.candidates != nil {
		d.noteUse(r, q, reply.Entry)
	}
	if d.Audit > 0 && reply.Result == outcome.Hit && rand.Float64() < d.Audit {
		d.audit(ctx, d.newJob(r, *q), *reply)
	}
}

// relay passes on a read that is no query: one of another protocol, or that for the service description.
func (d *Dataset) relay(ctx context.Context, r *Request) Reply {
	resp, err := d.Upstream.Send(d.waiting(ctx, r), d.Forwarding.Outgoing(&r.Request))
	switch {
	case r.Verbatim == nil:
		return holdBack(resp, err, outcome.Bypassed(outcome.Description))
	case err != nil:
		return Reply{Outcome: outcome.Bypassed(outcome.Relayed), Err: err}
	}
	return Reply{Outcome: outcome.Bypassed(outcome.Relayed), Status: resp.Status, Header: resp.Header, Rest: resp.Body}
}

// admit applies the settings that need no look at a request's text.
func (d *Dataset) admit(r *Request) error {
	if r.Complete = r.Complete || d.Complete && !r.piece; d.IgnoreClientCacheControl && !r.inner {
		r.CacheControl.NeverForceMiss()
	}
	unknown := func(p upstream.Param) bool { return !protocol.OnlyReads(p) }
	if d.ReadOnly && slices.ContainsFunc(r.Params, unknown) {
		return errReadOnly("it has the parameter " + strconv.Quote(r.Params[slices.IndexFunc(r.Params, unknown)].Name))
	}
	return nil
}

func (d *Dataset) profile(ctx context.Context, r *Request) *upstream.Profile {
	if known := d.Upstream.KnownProfile(); known != nil {
		return known
	}
	return d.Upstream.Profile(d.waiting(ctx, r), d.Forwarding.Caller(&r.Request))
}

// query is a prepared request.
type query struct {
	*prepare.Spelling
	preparer *prepare.Preparer
	// known says that the spelling has been seen before. Its task is then nil until it is needed.
	known bool
	task  *compute.Task

	cacheControl protocol.Directives
	// digest and complete are those of the request.
	digest, complete bool
	// exact says that key has been replaced by the one for this spelling alone.
	key   cache.Key
	exact bool
	gen   cache.Generation
}

func (d *Dataset) prepare(ctx context.Context, r *Request) (q query, _ error) {
	q.preparer = d.preparerFor(d.profile(ctx, r))
	if r.piece {
		q.Spelling = prepare.Piece(r.Text)
	} else {
		id := q.preparer.SpellingKey(&r.Operation, &r.Scratch)
		if q.Spelling, q.known = d.Cache.Recall(id).(*prepare.Spelling); !q.known {
			a, err := q.preparer.Analyse(ctx, d.text(ctx, r), id)
			if err != nil {
				return q, err
			}
			if a.Shape = d.traffic.queries.ShapeOf(a.OwnKey()); a.Shape == nil && a.Task != nil && r.Local == nil {
				a.Shape = prepare.ShapeOf(a.Task.Question)
			}
			if q.Spelling, q.task = a.Spelling, a.Task; a.Lasting {
				d.Cache.Remember(id, a.Spelling, a.Size())
			}
		}
	}
	q.key = q.preparer.AnswerKey(&q.Digest, &r.Request, d.Forwarding, &r.Scratch)
	q.cacheControl, q.digest, q.complete, q.gen = r.CacheControl, r.Digest, r.Complete, d.Cache.Generation(r.Now)
	return q, nil
}

// bypasses says why a query has nothing to do with the cache, if so.
func (d *Dataset) bypasses(q *query) outcome.Reason {
	switch {
	case d.Freshness.TTL == 0:
		return outcome.CacheOff
	case q.digest:
		return outcome.Digest
	case q.Uncached == "" && q.cacheControl.NoStore:
		return outcome.NoStore
	}
	return q.Uncached
}
