package dataset

import (
	"context"
	"errors"
	"io"
	"sync/atomic"

	"github.com/sparqlgate/sparqlgate/internal/gate/outcome"
)

// spool is the rest of a long answer on its way into the cache. It fills at the endpoint's pace, so that its own
// reader, be it slow or gone, holds up nobody. Past the size of an entry it stops, and leaves the rest of
// the answer to its reader, at the reader's pace and in constant memory.
type spool struct {
	// grown holds the latest state of what has been filled. Once it is closed, rest belongs to the reader.
	grown chan []byte
	rest  *lookahead
	// users counts the filler and the reader, of which the last closes rest.
	users atomic.Int32

	// The reader has been shown this much, and has read as far as offset.
	shown  []byte
	offset int
}

// spool returns what follows held in the answer.
func (f *fill) spool(ctx context.Context, held []byte) io.ReadCloser {
	l := &lookahead{source: f.body, data: held}
	s := &spool{grown: make(chan []byte, 1), rest: l, shown: held, offset: len(held)}
	s.users.Store(2)
	end := func(err error) {
		if err != nil {
			f.fail(ctx, Reply{Err: err})
			_, l.err = l.Close(), err
		}
		l.data = nil
		close(s.grown)
		_ = s.Close()
	}
	f.d.goSafely(end, func() {
		// Each buffer is reserved before it is made, and an answer that there is no memory for passes as one that is too large.
		limit := f.d.Cache.MaxEntryBytes()
		var short bool
		for {
			short = len(l.data) == cap(l.data) && len(l.data) <= limit && !f.memory.TryReserve(int64(min(2*len(l.data), limit)))
			if short || !l.more(limit) {
				break
			}
			select {
			case <-s.grown:
			default:
			}
			s.grown <- l.data
		}
		o := outcome.Missed(outcome.TooLarge)
		switch {
		case errors.Is(l.err, io.EOF):
			// Storing comes before the reader's EOF, so that a client which has had the whole answer can count on a hit.
			_, o = f.confirmAndPut(ctx, l.data)
		case l.err != nil:
			end(l.err)
			return
		default:
			f.keepPrivate(ctx, outcome.TooLarge, !short)
			if f.body.checker.StopMarking(); f.written {
				f.body.stopChecking() // What we write is checked only for the sake of its marks.
			}
		}
		if !f.piece { // The reason has come too late for the reply's own Cache-Status.
			f.d.Stats.CountUnstored(o.Detail)
		}
		end(nil)
	})
	return s
}

func (s *spool) Read(p []byte) (int, error) {
	for s.offset == len(s.shown) {
		var filling bool
		if s.shown, filling = <-s.grown; !filling {
			s.offset = 0
			return s.rest.Read(p)
		}
	}
	n := copy(p, s.shown[s.offset:])
	s.offset += n
	return n, nil
}

func (s *spool) Close() error {
	if s.users.Add(-1) == 0 {
		return s.rest.Close()
	}
	return nil
}
