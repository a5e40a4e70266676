package dataset

import (
	"context"
	"slices"
	"time"

	"github.com/sparqlgate/sparqlgate/cache"
	"github.com/sparqlgate/sparqlgate/internal/gate/footprint"
	"github.com/sparqlgate/sparqlgate/internal/gate/protocol"
	"github.com/sparqlgate/sparqlgate/upstream"
)

// Purged says what a purge has dropped.
type Purged string

// What a purge can drop.
const (
	Everything Purged = "everything"
	Touched    Purged = "touched"
	OneQuery   Purged = "query"
)

const byPurge = "a purge"

// Purge drops what an update would touch, or the answers to a query. If the text is neither, it drops everything. It
// reports false if Redis has not been told yet.
func (d *Dataset) Purge(ctx context.Context, field, text string) (_ Purged, told bool) {
	r := ownRequest(text, "", "")
	switch r.Field = field; field {
	case protocol.UpdateField:
		if touches := d.narrowed(ctx, r); !touches.All() && !touches.Empty() {
			return Touched, d.touch(ctx, byPurge, touches.Summary(), touches.WriteKeys().WithNote(touches.Note()))
		}
	case protocol.QueryField:
		p := d.preparerFor(d.profile(ctx, r))
		if a, err := p.Analyse(ctx, d.text(ctx, r), p.SpellingKey(&r.Operation, &r.Scratch)); err == nil && a.Task != nil {
			return OneQuery, d.PurgeKeys(ctx, a.OwnKey(), p.QueryKey(a.Task.Question))
		}
	}
	return Everything, d.Invalidate(ctx, byPurge, 0)
}

// PurgeKeys drops the answers to the queries, and to the shapes, that have these keys. It reports as Purge does.
func (d *Dataset) PurgeKeys(ctx context.Context, keys ...uint64) (told bool) {
	return d.touch(ctx, byPurge, "the answers to one query, or to one shape", cache.NewSurrogates(append(slices.Clip(keys), pieceKey)...).WithNote(""))
}

// ownRequest returns a request that is no client's.
func ownRequest(text, accept, path string) *Request {
	return &Request{Request: protocol.RequestOf(upstream.Query(upstream.Caller{Path: path}, text, accept, nil)), Now: time.Now(), inner: true}
}

// Touches returns the write set of a request that writes. Invalidation and the access log share one reading of its text.
func (d *Dataset) Touches(ctx context.Context, r *Request) *footprint.Set {
	if r.touches == nil {
		r.touches = d.writeSet(ctx, r)
	}
	return r.touches
}

func (d *Dataset) writeSet(ctx context.Context, r *Request) *footprint.Set {
	if v := r.Verbatim; v != nil {
		var contentType string
		if types := r.Header.PeekAll("Content-Type"); len(types) == 1 {
			contentType = string(types[0])
		}
		return footprint.GraphStore(string(r.Path), v.RawQuery, contentType, v.Length != 0)
	}
	// A write does not wait for the engine to be recognised.
	profile := d.Upstream.KnownProfile()
	if profile == nil {
		profile = new(upstream.ProfileOf(upstream.Generic))
	}
	touches, _ := d.preparerFor(profile).Touches(ctx, d.text(ctx, r))
	return touches
}

// narrowed is Touches, if the operator has said that the endpoint infers nothing.
func (d *Dataset) narrowed(ctx context.Context, r *Request) *footprint.Set {
	if !d.Touched {
		return footprint.Everything("the dataset has --invalidate all")
	}
	return d.Touches(ctx, r)
}

// Invalidate empties the dataset's cache, as cache.Cache.Invalidate does, and notes the cause.
func (d *Dataset) Invalidate(ctx context.Context, cause string, settle time.Duration) (told bool) {
	return d.invalidate(ctx, cause, "everything", settle)
}

func (d *Dataset) invalidate(ctx context.Context, cause, what string, settle time.Duration) (told bool) {
	d.Stats.Invalidations.Add(1)
	d.traffic.writes.Add(cause, what)
	return d.Cache.Invalidate(ctx, settle)
}

func (d *Dataset) touch(ctx context.Context, cause, what string, keys cache.Surrogates) (told bool) {
	d.Stats.Touches.Add(1)
	d.traffic.writes.Add(cause, what)
	return d.Cache.Touch(ctx, keys)
}
