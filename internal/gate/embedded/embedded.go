// Package embedded is the endpoint behind "demo" and "serve --data": the SPARQL 1.1
// Protocol over a store in memory. It imports the packages of sparql, internal/lang and its sibling protocol.
package embedded

import (
	"bufio"
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"net/http"
	"runtime"
	"sync/atomic"

	"github.com/sparqlgate/sparqlgate/internal/gate/protocol"
	"github.com/sparqlgate/sparqlgate/internal/lang/fault"
	"github.com/sparqlgate/sparqlgate/internal/lang/grammar"
	"github.com/sparqlgate/sparqlgate/internal/lang/memory"
	"github.com/sparqlgate/sparqlgate/internal/lang/warning"
	"github.com/sparqlgate/sparqlgate/sparql"
	"github.com/sparqlgate/sparqlgate/sparql/algebra"
	"github.com/sparqlgate/sparqlgate/sparql/eval"
)

// The budget of a query, where the options leave it at zero.
const (
	defaultMaxRows  = 1_000_000_000
	defaultMaxBytes = 1 << 30
)

// heldBack is how much of an answer is written before its status is sent.
const heldBack = 64 << 10

type endpoint struct {
	// store is replaced whole by each update, so that a query sees all of one or nothing.
	store atomic.Pointer[eval.Store]
	// writing is nil if the endpoint is read-only, and else has a place for the one update that may run.
	writing chan struct{}
	opts    eval.Options
	memory  *memory.Budget
	// running has a place for each query that may run at once. More would not finish sooner, and each
	// may take all of its budget.
	running chan struct{}
}

// New returns a read-only endpoint that answers on every path.
func New(store *eval.Store, opts eval.Options) http.Handler { return Open(store, opts, nil, false) }

// Open is New for an endpoint that draws on a budget, which may be nil. If it is writable it also takes updates, which last
// as long as it does.
func Open(store *eval.Store, opts eval.Options, budget *memory.Budget, writable bool) http.Handler {
	e := &endpoint{opts: opts, memory: budget, running: make(chan struct{}, max(2, runtime.GOMAXPROCS(0)))}
	if writable {
		e.writing = make(chan struct{}, 1)
	}
	e.store.Store(store)
	return e
}

// Answer evaluates q to its end, so that a query over its budget gets a refusal and never half an answer.
func Answer(ctx context.Context, store *eval.Store, q *algebra.Query, opts eval.Options) (*eval.Result, error) {
	result, err := eval.Run(ctx, store, q, withBudget(opts))
	return result, withFlag(err)
}

func withBudget(opts eval.Options) eval.Options {
	opts.MaxRows, opts.MaxBytes, opts.Whole = cmp.Or(opts.MaxRows, defaultMaxRows), cmp.Or(opts.MaxBytes, defaultMaxBytes), true
	return opts
}

// withFlag names the flag that raises a limit, if that is the error.
func withFlag(err error) error {
	switch limit, ok := errors.AsType[*eval.LimitError](err); {
	case !ok:
		return err
	case limit.Bytes:
		return fault.Limit("memory", fmt.Sprintf("%g MiB", float64(limit.Max)/(1<<20)), "--data-max-mib")
	default:
		return fault.Limit("rows examined", limit.Max, "--data-max-rows")
	}
}

func (e *endpoint) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	w.Header().Set("Vary", "Accept")
	if err := e.serve(w, r); err != nil {
		if busy, ok := errors.AsType[*fault.Error](err); ok && busy.RetryAfter > 0 {
			w.Header().Set("Retry-After", "0") // A longer pause would hold up the small queries too.
		}
		http.Error(w, err.Error(), fault.StatusOf(err))
	}
}

func (e *endpoint) serve(w http.ResponseWriter, r *http.Request) error {
	request, err := read(r, e.opts.Base)
	if err != nil {
		return err
	}
	tree, work := e.memory.Open(), e.memory.Open()
	defer tree.Close()
	defer work.Close()
	ctx := memory.With(r.Context(), work)
	// Only the parser and the planner see the tree here, which is a part of the work that the cost allows for.
	if request.cost = grammar.Cost(request.text) / 2; request.cost >= withBudget(e.opts).MaxBytes {
		return withFlag(&eval.LimitError{Bytes: true, Max: withBudget(e.opts).MaxBytes})
	} else if err := tree.Reserve(ctx, request.cost); err != nil {
		return err
	}
	if request.Field == protocol.UpdateField {
		if err = e.update(ctx, request); err == nil {
			w.WriteHeader(http.StatusNoContent)
		}
		return err
	}
	q, err := request.query()
	if err != nil && e.writing == nil && sparql.Scan(request.text, request.opts).Update {
		return errReadOnly
	} else if err != nil {
		return err
	}
	format, err := protocol.Negotiate(string(request.Accept), q.Form)
	if err != nil {
		return err
	}
	result, err := e.answer(ctx, q, request.cost)
	if err != nil {
		return err
	}
	w.Header().Set("Content-Type", protocol.ContentType(format))
	warning.Add(w.Header(), result.Warnings...)
	sent := &watchedWriter{Writer: w}
	out := bufio.NewWriterSize(sent, heldBack)
	if err = format.Write(out, result); err == nil {
		err = out.Flush()
	}
	switch {
	case err == nil:
		return nil
	case sent.used:
		// Ending the response in the usual way would make a cut CSV answer look whole.
		panic(http.ErrAbortHandler)
	default:
		return fault.New(http.StatusNotAcceptable, "the answer cannot be written as %s: %w", format.MediaType(), err)
	}
}

func (e *endpoint) answer(ctx context.Context, q *algebra.Query, tree int64) (*eval.Result, error) {
	select {
	case e.running <- struct{}{}:
		defer func() { <-e.running }()
		opts := withBudget(e.opts)
		opts.MaxBytes -= tree
		result, err := eval.Run(ctx, e.store.Load(), q, opts)
		if limit, ok := errors.AsType[*eval.LimitError](err); ok && limit.Bytes {
			limit.Max += tree
		}
		return result, withFlag(err)
	case <-ctx.Done():
		return nil, context.Cause(ctx)
	}
}

func (e *endpoint) update(ctx context.Context, r *request) error {
	if e.writing == nil {
		return errReadOnly
	}
	u, err := r.update()
	if err != nil {
		return err
	}
	select {
	case e.writing <- struct{}{}:
		defer func() { <-e.writing }()
	case <-ctx.Done():
		return context.Cause(ctx)
	}
	next, err := eval.Apply(ctx, e.store.Load(), u, withBudget(e.opts))
	if err == nil {
		e.store.Store(next)
	}
	return withFlag(err)
}

type watchedWriter struct {
	io.Writer
	used bool
}

func (w *watchedWriter) Write(p []byte) (int, error) {
	w.used = true
	return w.Writer.Write(p)
}
