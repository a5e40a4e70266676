// Package recursion answers queries over temporary graphs, recursive or not, by building those graphs in
// memory from the answers to standard queries that it sends to an endpoint.
//
// A query is first planned (internal/program): it becomes rules over relations of any arity, magic sets restrict those to
// what is asked for, and each rule is split into pieces for the endpoint and the rest. Running it (fixpoint.go) evaluates
// the rules semi-naively, stratum by stratum, with bind joins to the pieces (internal/remote).
// The package imports those two, and the packages under sparql and internal.
package recursion

import (
	"cmp"
	"context"
	"errors"
	"slices"
	"strconv"
	"sync/atomic"

	"github.com/sparqlgate/sparqlgate/internal/lang/evaluator/store"
	"github.com/sparqlgate/sparqlgate/internal/lang/fault"
	"github.com/sparqlgate/sparqlgate/internal/lang/rule"
	"github.com/sparqlgate/sparqlgate/recursion/internal/program"
	"github.com/sparqlgate/sparqlgate/recursion/internal/remote"
	"github.com/sparqlgate/sparqlgate/sparql/algebra"
	"github.com/sparqlgate/sparqlgate/sparql/eval"
	"github.com/sparqlgate/sparqlgate/sparql/rdf"
)

// Endpoint answers standard queries, whole or not at all.
type Endpoint = remote.Endpoint

// Engine says how an endpoint departs from the ideal one.
type Engine = remote.Engine

// Strategy says how the endpoint's data is fetched.
type Strategy = remote.Strategy

// The strategies.
const (
	// Auto asks only for keys that it has not asked for before, until one whole fetch is cheaper.
	Auto = remote.Auto
	// Delta sends each round's new triples, in a CONSTRUCT where that loses nothing.
	Delta = remote.Delta
	// Local fetches each piece once, whole.
	Local = remote.Local
)

// Options say how a query is planned and run. A limit of zero is none.
type Options struct {
	Engine   Engine
	Strategy Strategy
	// DatasetParameters says that every query goes to the endpoint with a dataset of the request's.
	DatasetParameters bool
	// OwnPaths has paths with *, + or ? over the endpoint's data computed, rather than sent.
	OwnPaths bool
	// OnlyAsEndpoint is for a query that the endpoint would have answered itself. It is rejected, rather than given a
	// value for an expression that the endpoint may not give, and cannot be asked for.
	OnlyAsEndpoint bool
	// Witnessed lets the runs of this module ask for derivations.
	Witnessed bool
	// Parallel bounds the requests that are under way at once.
	Parallel int

	MaxRounds, MaxTriples int64
	// Account is told how many bytes the query holds, whenever that has changed much. Its error ends the query.
	Account func(held int64) error
	// Round is called as a round begins. The round runs in the context that it returns, and calls done
	// with the number of new triples, and with whether it has sent keys to the endpoint.
	Round func(ctx context.Context) (_ context.Context, done func(triples int, keyed bool))
}

// Hooks let a caller follow one run. The functions are those of Options, and may be nil.
type Hooks struct {
	Account func(held int64) error
	Round   func(ctx context.Context) (_ context.Context, done func(triples int, keyed bool))
	// Stream lets a long answer be evaluated while it is read. The context must then last, and reading may fail.
	Stream bool
	// Planned is given the plan as it will run. Its error ends the query.
	Planned func(*Plan) error
	// Rule is called as a rule is applied, which calls done with the number of new facts.
	Rule func(at rule.Place) (done func(facts int))
	// Stratum is given the names of the graphs whose rounds come next.
	Stratum func(graphs []string)
	// Why is given a derivation for each of the first WhyRows rows or triples that pass WhyOnly. The plan must be Witnessed.
	Why     func(*rule.Derivation)
	WhyRows int
	WhyOnly func(row []rdf.Term) bool
}

// Plan is a query that is ready to be explained and run. It does not change, so it may be run any number of times,
// also at once.
type Plan struct {
	program *program.Program
	opts    Options
	// relayed marks a plan from Relay, which has no rounds to report.
	relayed bool
	// given is what a plan from Over reads.
	given *Kept

	// If planning has stopped at a vocabulary, there is no program. The first run finishes the one in unfinished, and
	// others get theirs from again.
	vocabulary *program.Vocabulary
	unfinished atomic.Pointer[program.Program]
	again      func(context.Context) (*program.Program, error)
}

// Check returns a *source.Error if q cannot be planned, as when it has an unsafe recursion.
func Check(q *algebra.Query) error { return program.Check(q) }

// NewPlan plans a query without sending anything. Its errors are those of Check.
func NewPlan(q *algebra.Query, opts Options) (*Plan, error) {
	return NewPlanContext(context.Background(), q, opts)
}

// NewPlanContext is NewPlan, but gives up with the context's cause when that ends.
func NewPlanContext(ctx context.Context, q *algebra.Query, opts Options) (*Plan, error) {
	p := &Plan{opts: opts.withDefaults(), again: func(ctx context.Context) (*program.Program, error) { return program.New(ctx, q, opts.planning()) }}
	planned, err := p.again(ctx)
	if err != nil {
		return nil, err
	} else if p.vocabulary = planned.Vocabulary; p.vocabulary == nil {
		p.program = planned
	} else {
		p.unfinished.Store(planned)
	}
	return p, nil
}

func (o Options) planning() program.Options {
	return program.Options{
		Trusted: remote.Trusted(o.Engine), Overridden: o.DatasetParameters, OwnPaths: o.OwnPaths, Witnessed: o.Witnessed,
		Constructs: o.Strategy == Delta && o.Engine.Constructs,
	}
}

// finished returns the plan for data that lacks some of its vocabulary.
func (p *Plan) finished(ctx context.Context, lacking []rdf.Term) (_ *Plan, err error) {
	if p.vocabulary == nil {
		return p, nil
	}
	finished := &Plan{opts: p.opts, given: p.given}
	if finished.program = p.unfinished.Swap(nil); finished.program == nil {
		finished.program, err = p.again(ctx)
	}
	if err == nil {
		err = finished.program.Without(ctx, lacking)
	}
	return finished, err
}

// lacking asks the endpoint which IRIs of the vocabulary it does not have. If it rejects the question, it may have any.
func (p *Plan) lacking(ctx context.Context, endpoint Endpoint) (lacking []rdf.Term, err error) {
	if v := p.vocabulary; v != nil {
		err = endpoint.Answer(ctx, v.Probe, func() { lacking = slices.Clone(v.IRIs) }, func(row []rdf.Term) error {
			i, err := strconv.Atoi(row[0].Value)
			if err != nil || i < 0 || i >= len(lacking) {
				return fault.ErrRejected
			}
			lacking[i] = rdf.Term{}
			return nil
		})
	}
	if errors.Is(err, fault.ErrRejected) {
		return nil, nil
	}
	return slices.DeleteFunc(lacking, func(t rdf.Term) bool { return t.Kind == rdf.Unbound }), err
}

// Relay plans to have the endpoint answer a standard SELECT, ASK or CONSTRUCT in one piece.
func Relay(q *algebra.Query, opts Options) (*Plan, error) {
	p, err := program.Standard(q)
	if err != nil {
		return nil, err
	}
	return &Plan{program: p, opts: opts.withDefaults(), relayed: true}, nil
}

func (o Options) withDefaults() Options {
	o.Parallel, o.Engine.MaxValues = cmp.Or(o.Parallel, 1), cmp.Or(o.Engine.MaxValues, 1)
	return o
}

// Run computes the answer. It is complete when Run returns: reading it cannot fail. Beside the evaluator's warning it
// may have "bound", if MAXRECURSION has stopped a recursion that had more to find.
func (p *Plan) Run(ctx context.Context, endpoint Endpoint) (*eval.Result, error) {
	return p.RunIn(ctx, store.NewDatabase(), endpoint, Hooks{Account: p.opts.Account, Round: p.opts.Round})
}

// RunIn is Run with the caller's own hooks and empty database, in which the derived relations stay. It is for this
// module, since no other can make a database.
func (p *Plan) RunIn(ctx context.Context, db *store.Database, endpoint Endpoint, hooks Hooks) (*eval.Result, error) {
	if p.relayed {
		hooks.Round, hooks.Rule = nil, nil
	}
	lacking, err := p.lacking(ctx, endpoint)
	if err == nil {
		p, err = p.finished(ctx, lacking)
	}
	if err == nil && hooks.Planned != nil {
		err = hooks.Planned(p)
	}
	if err != nil {
		return nil, err
	}
	_, result, err := p.attempt(ctx, db, endpoint, hooks)
	return result, err
}

// attempt runs the plan, and once more if blank nodes make that necessary.
func (p *Plan) attempt(ctx context.Context, db *store.Database, endpoint Endpoint, hooks Hooks) (*run, *eval.Result, error) {
	r := p.newRun(db, endpoint, hooks)
	result, err := r.answer(ctx)
	if !errors.Is(err, remote.ErrBlanksMeet) {
		return r, result, err
	}
	*db = *store.NewDatabase()
	r = p.newRun(db, endpoint, hooks)
	if err = r.tables.FetchBlanks(ctx); err == nil {
		result, err = r.answer(ctx)
	}
	return r, result, err
}
