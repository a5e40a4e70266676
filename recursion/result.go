package recursion

import (
	"context"
	"errors"
	"slices"

	"github.com/sparqlgate/sparqlgate/internal/lang/analysis"
	"github.com/sparqlgate/sparqlgate/internal/lang/evaluator/exec"
	"github.com/sparqlgate/sparqlgate/internal/lang/evaluator/store"
	"github.com/sparqlgate/sparqlgate/sparql/algebra"
	"github.com/sparqlgate/sparqlgate/sparql/eval"
	"github.com/sparqlgate/sparqlgate/sparql/rdf"
)

// result answers the query from the relations that have been derived.
func (r *run) result(ctx context.Context) (*eval.Result, error) {
	dict, result := r.db.Dict, &eval.Result{Form: r.program.Form, Vars: r.program.Columns}
	if r.program.Output != nil {
		graph := r.graphs[r.program.Output.Relations[0].Name]
		result.Triples = func(yield func(rdf.Triple) bool) {
			for _, t := range graph.Triples() {
				if !yield(rdf.Triple{S: dict.Term(t[0]), P: dict.Term(t[1]), O: dict.Term(t[2])}) {
					return
				}
			}
		}
		return result, nil
	}

	goal := *r.program.Goal.Full.Select
	if result.Form == algebra.AskForm && (!goal.HasLimit || goal.Limit > 0) {
		goal.OrderBy, goal.Limit, goal.HasLimit = nil, 1, true
	}
	if n := int64(r.hooks.WhyRows); n > 0 && r.hooks.WhyOnly == nil && (!goal.HasLimit || goal.Limit > n) {
		goal.Limit, goal.HasLimit = n, true
	}
	rows, err := r.rows(ctx, &goal, r.program.Goal.Base)
	result.Boolean = len(r.collected) > 0
	result.Rows = func(yield func([]rdf.Term, error) bool) {
		terms, more := make([]rdf.Term, len(result.Vars)), true
		err := rows(func(row []store.ID) bool {
			for i := range terms {
				terms[i] = dict.Term(row[i])
			}
			more = yield(terms, nil)
			return more
		})
		if err != nil && more {
			yield(nil, err)
		}
	}
	return result, err
}

// heldCells is the size from which an answer is streamed, if it can be.
const heldCells = 1 << 16

var errStreams = errors.New("the answer is to be streamed")

// rows returns those of the goal. They are collected, unless they are many and can be streamed.
func (r *run) rows(ctx context.Context, goal *algebra.Select, base string) (exec.Program, error) {
	collecting, cancel := context.WithCancelCause(ctx)
	defer cancel(nil)
	width := len(goal.Project)
	err := r.solve(collecting, goal, base, func() { r.collected = nil }, func(row []store.ID) {
		if r.keep(row); len(r.collected)/width == heldCells/width+1 && r.canStream(goal) {
			cancel(errStreams)
		}
	})
	if errors.Is(err, errStreams) {
		r.collected = nil
		return r.machine(ctx, base, nil).Compile(goal)
	}
	cells := r.collected
	return func(yield func([]store.ID) bool) error {
		for row := range slices.Chunk(cells, width) {
			if !yield(row) {
				break
			}
		}
		return nil
	}, err
}

// canStream reports whether the goal's first rows may be sent before its last is known. It must hold no rows itself, need
// nothing more of the endpoint, and be sure of its warnings, which come before the rows: any call may fail.
func (r *run) canStream(goal *algebra.Select) bool {
	return r.hooks.Stream && r.hooks.Why == nil && len(r.stopped) == 0 && !analysis.Has[*algebra.Call](goal) && !analysis.Has[*algebra.Function](goal) &&
		!analysis.Some(goal, func(s *algebra.Select) bool { return s.Distinct || s.Grouped() || len(s.OrderBy) > 0 }) &&
		!analysis.Some(goal, func(s *algebra.Service) bool { return r.tables.Whole(r.program.Call(s)) == nil })
}
