// Package memory is the budget that all the requests of a process draw on, before they allocate. It stands in this layer
// because the evaluator uses it too. Of this module it imports only internal/lang/fault.
package memory

import (
	"context"
	"fmt"
	"net/http"
	"sync"
	"time"

	"github.com/sparqlgate/sparqlgate/internal/lang/fault"
)

const (
	// small is the most that a request may hold and still draw on the reserve, which is an eighth of the budget.
	small        = 1 << 20
	reserveShare = 8
	// maxWait is how long a request waits for its share.
	maxWait = 2 * time.Second
)

// Budget is so many bytes. A nil Budget has any number.
type Budget struct {
	total int64

	mu   sync.Mutex // guards the rest, and every Account
	held int64
	// freed is closed when some are given back. It is nil while nobody waits.
	freed chan struct{}
}

// NewBudget returns a budget of so many bytes.
func NewBudget(bytes int64) *Budget { return &Budget{total: bytes} }

// Held returns how many bytes are reserved.
func (b *Budget) Held() int64 {
	b.mu.Lock()
	defer b.mu.Unlock()
	return b.held
}

// Account is what one request has reserved. It is safe for concurrent use, and a nil Account grants everything.
type Account struct {
	budget *Budget
	held   int64
	closed bool
}

// Open returns an empty account, which must be closed.
func (b *Budget) Open() *Account {
	if b == nil {
		return nil
	}
	return &Account{budget: b}
}

// Reserve adds to the account, and waits a short time if it must. The error is a 503, or a 413 if no wait could help.
func (a *Account) Reserve(ctx context.Context, bytes int64) error {
	var timeout <-chan time.Time
	for {
		freed, err := a.change(func(held int64) int64 { return held + bytes })
		switch {
		case err == nil:
			return nil
		case freed == nil:
			return fault.New(http.StatusRequestEntityTooLarge, "the request needs more memory than one may have (%s); make it smaller, or ask the operator to raise --memory",
				Mebibytes(a.budget.Most()))
		case timeout == nil:
			timeout = time.After(maxWait)
		}
		select {
		case <-freed:
		case <-timeout:
			return err
		case <-ctx.Done():
			return context.Cause(ctx)
		}
	}
}

// TryReserve is Reserve for what a request can do without.
func (a *Account) TryReserve(bytes int64) bool {
	_, err := a.change(func(held int64) int64 { return held + bytes })
	return err == nil
}

// Set makes the account hold so many bytes, without waiting: those who could free some may be waiting for these. The error
// is a 503, or a 422 if no wait could help.
func (a *Account) Set(bytes int64) error {
	_, err := a.change(func(int64) int64 { return bytes })
	return err
}

// Close gives everything back. Work that outlives its request is not counted from then on.
func (a *Account) Close() {
	if a != nil {
		_, _ = a.change(func(int64) int64 { // To shrink never fails.
			a.closed = true
			return 0
		})
	}
}

// Most returns how many bytes one request may have.
func (b *Budget) Most() int64 { return b.total - b.total/reserveShare }

// change returns, with an error that may pass, a channel that is closed when it is worth trying again.
func (a *Account) change(to func(held int64) int64) (<-chan struct{}, error) {
	if a == nil {
		return nil, nil
	}
	b := a.budget
	b.mu.Lock()
	defer b.mu.Unlock()
	if a.closed {
		return nil, nil
	}
	held, room := to(a.held), b.Most()
	if held <= small {
		room = b.total
	}
	switch more := held - a.held; {
	case held > room:
		return nil, fault.Limit("memory for one request", Mebibytes(room), "--memory")
	case more > 0 && b.held+more > room:
		if b.freed == nil {
			b.freed = make(chan struct{})
		}
		busy := fault.New(http.StatusServiceUnavailable, "other requests are using up the memory; try again, or ask the operator to raise --memory")
		busy.RetryAfter = maxWait
		return b.freed, busy
	case more < 0 && b.freed != nil:
		close(b.freed)
		b.freed = nil
	}
	b.held, a.held = b.held+held-a.held, held
	return nil, nil
}

// Mebibytes spells a size for an error.
func Mebibytes(bytes int64) string { return fmt.Sprintf("%.4g MiB", float64(bytes)/(1<<20)) }

type accountKey struct{}

// With returns a context under which the evaluator draws on the account.
func With(ctx context.Context, a *Account) context.Context {
	return context.WithValue(ctx, accountKey{}, a)
}

// From returns the context's account, or nil.
func From(ctx context.Context) *Account {
	a, _ := ctx.Value(accountKey{}).(*Account)
	return a
}
