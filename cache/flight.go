package cache

import (
	"context"
	"sync"
	"time"
)

// Flights is a single flight: it lets concurrent misses for one key share one fetch, whose result is a T.
type Flights[T any] struct {
	cache *Cache
	mu    sync.Mutex
	open  map[flightKey]*Flight[T]
}

type flightKey struct {
	key   Key
	doubt Doubt
}

// NewFlights returns the flights for a cache's misses.
func NewFlights[T any](c *Cache) *Flights[T] {
	return &Flights[T]{cache: c, open: map[flightKey]*Flight[T]{}}
}

// Flight is one fetch, and the requests that want it. It lives as long as any of them does, so it does
// not matter which came first.
type Flight[T any] struct {
	group  *Flights[T]
	key    flightKey
	gen    Generation
	start  time.Time
	ctx    context.Context
	cancel context.CancelFunc
	done   chan struct{}

	// Guarded by the group's lock.
	members int
	result  *T
}

// Join adds a request to the key's flight, or starts one, which the request must then lead: fetch under
// the flight's Context, and Land. Every member calls leave when it has no more use for the fetch; the end
// of ctx does so too.
func (g *Flights[T]) Join(ctx context.Context, key Key, gen Generation) (f *Flight[T], leads bool, leave func()) {
	g.mu.Lock()
	defer g.mu.Unlock()
	f = g.find(key, gen)
	// In a doubtful generation, an older fetch may have begun before an update that we have not heard of.
	if f == nil || !gen.Trusted() && time.Since(f.start) >= g.cache.maxLag {
		f, leads = &Flight[T]{group: g, key: flightKey{key, gen.Doubt}, gen: gen, start: time.Now(), done: make(chan struct{})}, true
		f.ctx, f.cancel = context.WithCancel(context.WithoutCancel(ctx))
		g.open[f.key] = f
	}
	f.members++
	stop := context.AfterFunc(ctx, f.leave)
	return f, leads, func() {
		if stop() {
			f.leave()
		}
	}
}

// Busy reports whether the key has a flight to join.
func (g *Flights[T]) Busy(key Key, gen Generation) bool {
	g.mu.Lock()
	defer g.mu.Unlock()
	return g.find(key, gen) != nil
}

// find returns the key's flight, unless a write has overtaken it that a request of this generation must see.
func (g *Flights[T]) find(key Key, gen Generation) *Flight[T] {
	if f := g.open[flightKey{key, gen.Doubt}]; f != nil && (f.gen.tick == gen.tick || g.cache.Unchanged(f.gen)) {
		return f
	}
	return nil
}

// Context ends when the last member has left.
func (f *Flight[T]) Context() context.Context { return f.ctx }

func (f *Flight[T]) leave() {
	f.group.mu.Lock()
	defer f.group.mu.Unlock()
	if f.members--; f.members == 0 {
		f.close()
		f.cancel()
	}
}

func (f *Flight[T]) close() {
	if f.group.open[f.key] == f {
		delete(f.group.open, f.key)
	}
}

// Land ends the flight, and gives the result to those who wait. Only the first call counts.
func (f *Flight[T]) Land(result T) {
	f.group.mu.Lock()
	defer f.group.mu.Unlock()
	if f.result == nil {
		f.result = &result
		f.close()
		close(f.done)
	}
}

// Wait returns the flight's result, or the cause of the end of ctx.
func (f *Flight[T]) Wait(ctx context.Context) (result T, err error) {
	select {
	case <-f.done:
		return *f.result, nil
	case <-ctx.Done():
		return result, context.Cause(ctx)
	}
}
