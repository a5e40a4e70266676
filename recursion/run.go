package recursion

import (
	"context"
	"errors"
	"time"

	"github.com/sparqlgate/sparqlgate/internal/lang/evaluator/store"
	"github.com/sparqlgate/sparqlgate/internal/lang/fault"
	"github.com/sparqlgate/sparqlgate/internal/lang/warning"
	"github.com/sparqlgate/sparqlgate/recursion/internal/join"
	"github.com/sparqlgate/sparqlgate/recursion/internal/program"
	"github.com/sparqlgate/sparqlgate/recursion/internal/remote"
	"github.com/sparqlgate/sparqlgate/sparql/eval"
)

// run is the state of one attempt at a plan.
type run struct {
	*Plan
	hooks Hooks
	// db has the derived relations, and their deltas. graphs lists the graphs among them, for the evaluator.
	db      *store.Database
	graphs  map[string]*store.Graph
	tables  *remote.Tables
	indexes join.Indexes
	now     time.Time

	// pending has the relations in which the rounds under way collect their new rows.
	pending []store.Relation
	skolems map[*program.Definition]*skolemTable
	// search is the one under way, for best values or for derivations, or nil.
	search interface {
		bytes() int64
		// found counts the facts that it holds beside the relations.
		found() int
	}
	// evaluating is what the evaluator holds, and collected the cells of the rows that are being kept.
	evaluating int64
	// pattern is room for that of one scan.
	pattern   []store.ID
	collected []store.ID

	// examined counts the rows that the evaluator has looked at. Unless patience is 0, one evaluation may look at so many.
	examined, patience int64

	// hasGaps says that rows may have been removed, which package join cannot see.
	hasGaps   bool
	typeError bool
	// stopped has the strata that MAXRECURSION ended while they were growing.
	stopped map[*program.Stratum]bool
}

func (p *Plan) newRun(db *store.Database, endpoint Endpoint, hooks Hooks) *run {
	r := &run{
		Plan: p, hooks: hooks, db: db, graphs: map[string]*store.Graph{}, now: time.Now(),
		skolems: map[*program.Definition]*skolemTable{}, stopped: map[*program.Stratum]bool{},
	}
	if k := p.given; k != nil && p.program.Kept != nil {
		db.Dict, r.hooks.Stream = k.db.Dict.Extend(), false
		r.graphs[p.program.Kept.Name] = k.db.Relations[k.graph.Name].(*store.Graph)
	}
	r.tables = remote.New(remote.Config{
		Endpoint: endpoint, Engine: p.opts.Engine, Strategy: p.opts.Strategy, Parallel: p.opts.Parallel,
		Dict: db.Dict, Grew: r.checkLimits,
	}, p.program.Pieces)
	return r
}

// set gives a name to some rows, or with nil frees it.
func (r *run) set(name string, rows store.Relation) {
	r.indexes.Forget(r.db.Relations[name])
	delete(r.db.Relations, name)
	delete(r.graphs, name)
	if graph, ok := rows.(*store.Graph); ok {
		r.graphs[name] = graph
	}
	if rows != nil {
		r.db.Relations[name] = rows
	}
}

func (r *run) answer(ctx context.Context) (*eval.Result, error) {
	for _, s := range r.program.Strata {
		if r.hooks.Stratum != nil {
			r.hooks.Stratum(labels(s))
		}
		if err := r.derive(ctx, []*program.Stratum{s}); err != nil {
			return nil, err
		}
	}
	result, err := r.result(ctx)
	if err != nil {
		return nil, err
	}
	if r.hooks.Why != nil {
		found, err := r.why(ctx, r.hooks.WhyRows)
		for _, d := range found {
			r.hooks.Why(d)
		}
		return result, err
	}
	if r.typeError {
		result.Warnings = []string{warning.TypeError}
	}
	if r.given != nil {
		result.Warnings = warning.With(result.Warnings, r.given.warnings...)
	}
	// This comes last, so that a limit which it meets costs only the certainty that nothing more was to be found.
	if err = r.lookBeyondBounds(ctx); errors.Is(err, remote.ErrBlanksMeet) {
		return nil, err
	} else if err != nil {
		result.Warnings = warning.With(result.Warnings, warning.Bound)
	}
	return result, nil
}

// facts counts those that have been derived. One of any arity counts as one triple.
func (r *run) facts() (rows int) {
	for name, relation := range r.db.Relations {
		if r.program.Derives(name) {
			rows += relation.Len()
		}
	}
	for _, relation := range r.pending {
		rows += relation.Len()
	}
	if r.search != nil {
		rows += r.search.found()
	}
	return rows
}

// checkLimits counts the facts and the bytes that the query holds.
func (r *run) checkLimits() error {
	held := r.db.Dict.Bytes() + r.tables.Bytes() + r.indexes.Bytes() + r.evaluating + store.Held(r.collected)
	for _, relation := range r.db.Relations {
		held += relation.Bytes()
	}
	for _, relation := range r.pending {
		held += relation.Bytes()
	}
	if r.search != nil {
		held += r.search.bytes()
	}
	for _, s := range r.skolems {
		held += s.keys.Bytes() + store.Held(s.nodes)
	}
	if limit := r.opts.MaxTriples; limit > 0 && int64(r.facts()) > limit {
		return fault.Limit("triples in temporary graphs", limit, "--max-triples")
	}
	if r.hooks.Account == nil {
		return nil
	}
	return r.hooks.Account(held)
}
