package fair

import (
	"context"
	"errors"
	"slices"
	"sync"
	"time"

	"github.com/sparqlgate/sparqlgate/internal/lang/telemetry"
)

// Why a Queue gives no slot.
var (
	ErrFull     = errors.New("the queue is full")
	ErrTimedOut = errors.New("no slot came free in time")
)

// Queue is a semaphore that serves its clients round-robin, and each client's requests in order of arrival.
type Queue struct {
	// Slots is how many requests may run, and Share how many of those may be one client's.
	Slots, Share int
	// Room is how many requests may wait, each for Timeout. One client may fill half of it.
	Room    int
	Timeout time.Duration

	mu               sync.Mutex
	running, waiting int
	// lines has an entry only while the client has requests. rotation lists those that wait, the next one first.
	lines    map[Client]*line
	rotation []*line
}

// line holds one client's requests. A waiter is closed when it gets a slot.
type line struct {
	client  Client
	running int
	waiters []chan struct{}
}

// Running returns how many slots are taken.
func (q *Queue) Running() int64 {
	q.mu.Lock()
	defer q.mu.Unlock()
	return int64(q.running)
}

// Waiting returns how many requests wait for a slot.
func (q *Queue) Waiting() int64 {
	q.mu.Lock()
	defer q.mu.Unlock()
	return int64(q.waiting)
}

// Backlogged reports whether a request of the client's would wait for its own earlier ones.
func (q *Queue) Backlogged(client Client) bool {
	q.mu.Lock()
	defer q.mu.Unlock()
	l := q.lines[client]
	return l != nil && (l.running >= q.Share || len(l.waiters) > 0)
}

// Take waits for a slot. Its error is ErrFull, ErrTimedOut or the cause of the context's end.
func (q *Queue) Take(ctx context.Context, client Client) (release func(), err error) {
	l, waiter, atShare, err := q.join(client)
	if err != nil {
		return nil, err
	}
	if r, ok := ctx.Value(requestKey{}).(*Request); ok && atShare {
		r.backlogged.Store(true)
	}
	if waiter != nil {
		_, span := telemetry.Start(ctx, "queue")
		defer span.End()
		select {
		case <-waiter:
		case <-ctx.Done():
			err = context.Cause(ctx)
		case <-time.After(q.Timeout):
			err = ErrTimedOut
		}
	}
	release = func() { q.leave(l, waiter) }
	if err != nil {
		release()
		return nil, err
	}
	return release, nil
}

// join takes a slot, or else returns a waiter for one. While a slot is free, all who wait are at their share.
func (q *Queue) join(client Client) (l *line, waiter chan struct{}, atShare bool, err error) {
	q.mu.Lock()
	defer q.mu.Unlock()
	if l = q.lines[client]; l == nil {
		l = &line{client: client}
	}
	switch atShare = l.running >= q.Share; {
	case q.running < q.Slots && !atShare:
		q.running++
		l.running++
	case max(q.waiting, 2*len(l.waiters)) >= q.Room:
		return nil, nil, atShare, ErrFull
	default:
		waiter = make(chan struct{})
		q.waiting++
		if l.waiters = append(l.waiters, waiter); len(l.waiters) == 1 {
			q.rotation = append(q.rotation, l)
		}
	}
	if q.lines == nil {
		q.lines = map[Client]*line{}
	}
	q.lines[client] = l
	return l, waiter, atShare, nil
}

// leave ends a request, whether it still waits or has a slot, which then goes to the next client.
func (q *Queue) leave(l *line, waiter chan struct{}) {
	q.mu.Lock()
	defer q.mu.Unlock()
	if i := slices.Index(l.waiters, waiter); i >= 0 {
		q.waiting--
		if l.waiters = slices.Delete(l.waiters, i, i+1); len(l.waiters) == 0 {
			q.rotate(l)
		}
	} else {
		q.running--
		l.running--
		q.rotate(l)
		q.serveNext()
	}
	if l.running == 0 && len(l.waiters) == 0 {
		delete(q.lines, l.client)
	}
}

func (q *Queue) serveNext() {
	for _, l := range q.rotation {
		if l.running < q.Share {
			close(l.waiters[0])
			l.waiters, l.running = l.waiters[1:], l.running+1
			q.waiting, q.running = q.waiting-1, q.running+1
			q.rotate(l)
			return
		}
	}
}

// rotate moves a line to the end of the rotation, or out of it if nothing in it waits.
func (q *Queue) rotate(l *line) {
	q.rotation = slices.DeleteFunc(q.rotation, func(other *line) bool { return other == l })
	if len(l.waiters) > 0 {
		q.rotation = append(q.rotation, l)
	}
}
