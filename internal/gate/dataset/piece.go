package dataset

import (
	"context"
	"io"
	"net/http"
	"sync"
	"time"

	"github.com/sparqlgate/sparqlgate/cache"
	"github.com/sparqlgate/sparqlgate/internal/gate/outcome"
	"github.com/sparqlgate/sparqlgate/internal/gate/protocol"
	"github.com/sparqlgate/sparqlgate/upstream"
)

// askPiece sends a query that we wrote to compute a part of the job's answer, and tries again after a passing failure.
// If cached is set and the job itself may use the cache, the piece takes the path of any request. Otherwise its answer
// comes raw, and as soon as it can. It may be called concurrently for one job.
func (j *job) askPiece(ctx context.Context, out *upstream.Request, cached bool) (*upstream.Response, error) {
	return upstream.Retry(ctx, func() (resp *upstream.Response, err error) {
		var reply Reply
		if cached && j.d.bypasses(&j.query) == "" {
			r := &Request{Request: protocol.RequestOf(out), Now: time.Now(), inner: true, piece: true}
			r.CacheControl = j.cacheControl
			r.CacheControl.MinFresh = max(0, r.CacheControl.MinFresh) // A piece is never stale.
			reply = j.d.Answer(ctx, r)
			resp, err = reply.Response()
		} else {
			resp, err = j.send(ctx, out)
		}
		switch {
		case err != nil:
			return nil, err
		case reply.Entry != nil:
			j.pieces.note(reply.Entry.Lifetime, "")
		case resp.Status < http.StatusMultipleChoices:
			j.pieces.note(j.d.lifetime(resp.Header, time.Now()))
		}
		if piece := reply.job; piece != nil {
			resp.Body = pieceBody{resp.Body, func() {
				if entry := piece.unread.Load(); entry != nil {
					piece.putEntry(ctx, entry)
				}
			}}
		}
		return resp, nil
	})
}

// pieceBody stores a piece when its reader has found it sound, so that no later reader meets one that it would reject.
type pieceBody struct {
	io.ReadCloser
	store func()
}

func (b pieceBody) Keep() { b.store() }

// pieces sums up what the pieces of a computed answer allow: it is as old as the oldest of them, expires
// with the first, and is private if any is.
type pieces struct {
	mu            sync.Mutex
	born, expires time.Time
	neverStale    bool
	unshared      outcome.Reason
}

func (ps *pieces) note(life cache.Lifetime, unshared outcome.Reason) {
	ps.mu.Lock()
	defer ps.mu.Unlock()
	if ps.born.IsZero() || life.Born.Before(ps.born) {
		ps.born = life.Born
	}
	if ps.expires.IsZero() || life.Expires().Before(ps.expires) {
		ps.expires = life.Expires()
	}
	ps.neverStale = ps.neverStale || life.NeverStale
	if unshared != "" {
		ps.unshared = unshared
	}
}

// limit fits an answer's lifetime to its pieces, or says why it must not be shared.
func (ps *pieces) limit(life *cache.Lifetime) outcome.Reason {
	ps.mu.Lock()
	defer ps.mu.Unlock()
	if !ps.born.IsZero() {
		life.Born, life.Fresh = ps.born, ps.expires.Sub(ps.born)
	}
	if ps.neverStale {
		life.NeverStale, life.WhileRevalidating, life.IfError = true, 0, 0
	}
	return ps.unshared
}
