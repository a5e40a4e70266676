package recursion

import (
	"context"
	"errors"
	"net/http"
	"slices"

	"github.com/sparqlgate/sparqlgate/internal/engine"
	"github.com/sparqlgate/sparqlgate/internal/lang/analysis"
	"github.com/sparqlgate/sparqlgate/internal/lang/evaluator/exec"
	"github.com/sparqlgate/sparqlgate/internal/lang/evaluator/plan"
	"github.com/sparqlgate/sparqlgate/internal/lang/evaluator/store"
	"github.com/sparqlgate/sparqlgate/internal/lang/fault"
	"github.com/sparqlgate/sparqlgate/recursion/internal/program"
	"github.com/sparqlgate/sparqlgate/recursion/internal/remote"
	"github.com/sparqlgate/sparqlgate/sparql/algebra"
	"github.com/sparqlgate/sparqlgate/sparql/rdf"
)

// collect returns the rows of s, one after another.
func (r *run) collect(ctx context.Context, s *algebra.Select, base string) ([]store.ID, error) {
	err := r.solve(ctx, s, base, func() { r.collected = nil }, r.keep)
	return r.collected, err
}

func (r *run) keep(row []store.ID) {
	if len(r.collected)+len(row) > cap(r.collected) {
		r.collected = slices.Grow(r.collected, len(r.collected)) // append would grow it by only a quarter.
	}
	r.collected = append(r.collected, row...)
}

const (
	// rowsPerCheck is how many solutions may be found between two looks at the limits.
	rowsPerCheck = 1 << 12
	// firstMissLimit is how many misses end an evaluation that a LIMIT may not need the rest of.
	firstMissLimit = 1000
)

// errMissLimit ends an evaluation that has to be repeated anyway.
var errMissLimit = errors.New("the evaluation reached its limit on misses")

// solve gives yield the solutions of s. It is a bind join by rounds: if an evaluation looks up keys that the tables
// lack, solve fetches those and evaluates again, after a call of begin. What yield gets before a miss is a solution too.
func (r *run) solve(ctx context.Context, s *algebra.Select, base string, begin func(), yield func([]store.ID)) error {
	for missLimit := firstMissLimit; ; missLimit *= 4 {
		begin()
		err := r.evaluate(ctx, s, base, missLimit, yield)
		if err != nil && !errors.Is(err, errMissLimit) {
			return err
		}
		if r.tables.Missed() == 0 {
			return r.checkLimits()
		}
		if err := r.tables.Fetch(ctx); err != nil {
			return err
		}
	}
}

func (r *run) evaluate(ctx context.Context, s *algebra.Select, base string, missLimit int, yield func([]store.ID)) error {
	ctx, cancel := context.WithCancelCause(ctx)
	defer cancel(nil)
	defer func() { r.evaluating = 0 }()
	// Without ORDER BY, the first rows found are the answer, and the keys that they need may be few.
	if streams := s.HasLimit && len(s.OrderBy) == 0 && !s.Grouped(); streams {
		r.tables.AfterMisses(missLimit, func() { cancel(errMissLimit) })
	}
	// A call on a random value would be another in each evaluation, so asking for it would never end.
	unasked := false
	machine := r.machine(ctx, base, r.tables.Reviewer(!analysis.HasVolatile(s), func() { unasked = true }))
	var overLimit error
	found := 0
	err := machine.Solve(s, func(row []store.ID) bool {
		if r.tables.Missed() == 0 {
			yield(row)
			if found++; found%rowsPerCheck == 0 {
				overLimit = r.checkLimits()
			}
		}
		return overLimit == nil
	})
	r.tables.AfterMisses(0, nil)
	r.examined += machine.Examined()
	if err = errors.Join(overLimit, err); err != nil || r.tables.Missed() > 0 {
		return err
	}
	if r.typeError = r.typeError || machine.TypeError; unasked && r.opts.OnlyAsEndpoint {
		return fault.New(http.StatusBadGateway, "%w: an expression may have another value there than here", fault.ErrRejected)
	}
	return nil
}

// machine returns an evaluator over the relations and the endpoint's tables.
func (r *run) machine(ctx context.Context, base string, review exec.Reviewer) *exec.Machine {
	trusted := remote.Trusted(r.opts.Engine)
	return exec.New(ctx, exec.Config{
		Inputs: plan.Inputs{
			Dict: r.db.Dict, Named: r.graphs, Stored: r.atom, Function: r.tables.Function,
			Service: func(s *algebra.Service) plan.Relation { return r.tables.Relation(r.program.Call(s)) },
		},
		Base: base, Now: r.now, Review: review, MaxRows: r.patience,
		// An engine that is sent no aggregates has no say in what they mean.
		ConcatsStrings: trusted.Has(engine.Aggregates) && !trusted.Has(engine.ConcatOfAnyTerm),
		Account: func(held int64) error {
			r.evaluating = held
			return r.checkLimits()
		},
	})
}

// atomScan is the rows of a table that match an atom's constants, with a column for each place where it has a variable.
type atomScan struct {
	table *store.Table
	vars  []string
	// places has the table's column for each of vars. pattern has the atom's constants, and the bindings of a Scan.
	places       []int
	pattern, row []store.ID
	isConstant   []bool
}

// atom returns nil for an atom of a graph, which the evaluator reads as triples.
func (r *run) atom(leaf *algebra.Graph) plan.Relation {
	table, ok := r.db.Relations[leaf.Name.Value].(*store.Table)
	if !ok {
		return nil
	}
	args := program.Arguments(leaf)
	a := &atomScan{table: table, pattern: make([]store.ID, len(args)), isConstant: make([]bool, len(args))}
	for i, t := range args {
		if t.Kind == rdf.Variable {
			a.vars, a.places, a.row = append(a.vars, t.Value), append(a.places, i), append(a.row, 0)
		} else {
			a.pattern[i], a.isConstant[i] = r.db.Dict.Intern(t), true
		}
	}
	return a
}

func (a *atomScan) Vars() []string { return a.vars }

func (a *atomScan) Estimate(bound []bool) float64 {
	known := slices.Clone(a.isConstant)
	for i, place := range a.places {
		known[place] = bound[i]
	}
	return a.table.Estimate(known)
}

func (a *atomScan) Scan(bound []store.ID, yield func([]store.ID) bool) {
	if len(a.places) == len(a.pattern) {
		a.table.Scan(bound, yield)
		return
	}
	for i, place := range a.places {
		a.pattern[place] = bound[i]
	}
	a.table.Scan(a.pattern, func(row []store.ID) bool {
		for i, place := range a.places {
			a.row[i] = row[place]
		}
		return yield(a.row)
	})
}
