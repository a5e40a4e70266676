package compute

import (
	"context"
	"errors"
	"net/http"
	"net/netip"
	"sync/atomic"
	"time"

	"github.com/sparqlgate/sparqlgate/internal/lang/fair"
	"github.com/sparqlgate/sparqlgate/internal/lang/fault"
	"github.com/sparqlgate/sparqlgate/internal/lang/memory"
	"github.com/sparqlgate/sparqlgate/internal/lang/telemetry"
)

// A query waits for its turn for at most maxWait, among at most maxWaiting, of which half may be one client's.
const (
	maxWait    = 30 * time.Second
	maxWaiting = 512
)

// Budget is what all the computed queries of a process share: turns to run, and memory.
type Budget struct {
	bytes int64
	turns fair.Queue
	held  atomic.Int64
	// process is the budget that this one lies within.
	process *memory.Budget
}

// NewBudget returns the budget that the last three of the limits describe. One client cannot take the
// last quarter of the turns, so that another's query need not wait for a long one to end.
func NewBudget(m *telemetry.Registry, limits Limits) *Budget {
	limits = limits.withDefaults()
	queries := limits.Queries
	b := &Budget{bytes: limits.SharedBytes, process: limits.Process, turns: fair.Queue{Slots: queries, Share: queries - queries/4, Room: maxWaiting, Timeout: maxWait}}
	m.Gauge("compute.running", "{query}", "Computed queries that are running.", b.turns.Running)
	m.Gauge("compute.queued", "{query}", "Computed queries that wait for their turn.", b.turns.Waiting)
	m.Gauge("compute.memory", "By", "Memory that computed queries hold.", b.held.Load)
	return b
}

func errBusy(what, flag string) error {
	busy := fault.New(http.StatusServiceUnavailable, "other computed queries are using up %s; try again, or ask the operator to raise %s", what, flag)
	busy.RetryAfter = 2 * time.Second
	return busy
}

// enter waits for a turn.
func (b *Budget) enter(ctx context.Context) (leave func(), err error) {
	leave, err = b.turns.Take(ctx, fair.ClientOf(ctx, netip.Addr{}))
	if errors.Is(err, fair.ErrFull) || errors.Is(err, fair.ErrTimedOut) {
		err = errBusy("every turn", "--compute-concurrency")
	}
	return leave, err
}

// account is the memory that one query is charged with, which may reach limit.
type account struct {
	budget *Budget
	limit  int64
	held   atomic.Int64
	// tree is the part of limit that the request has reserved already.
	tree    int64
	process *memory.Account
}

// charge sets what the query holds. It refuses the query that would overdraw the budget, and at once leaves its memory
// to the others, so that they do not all fail together.
func (a *account) charge(held int64) error {
	more := held - a.held.Swap(held)
	switch total := a.budget.held.Add(more); {
	case held+a.tree > a.limit:
		return fault.Limit("memory", memory.Mebibytes(a.limit), "--max-memory")
	case held > a.budget.bytes:
		return fault.Limit("memory for all computed queries", memory.Mebibytes(a.budget.bytes), "--compute-memory")
	case total > a.budget.bytes && more > 0:
		a.release()
		return errBusy("the memory", "--compute-memory")
	}
	return a.process.Set(held)
}

func (a *account) release() {
	a.budget.held.Add(-a.held.Swap(0))
	_ = a.process.Set(0) // To shrink never fails.
}

// Afford refuses a computed query whose tree alone would be over its limit on memory.
func (c *Computer) Afford(tree int64) error {
	if tree > c.cfg.Limits.Bytes {
		return fault.Limit("memory", memory.Mebibytes(c.cfg.Limits.Bytes), "--max-memory")
	}
	return nil
}
