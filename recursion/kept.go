package recursion

import (
	"cmp"
	"context"
	"errors"
	"slices"

	"github.com/sparqlgate/sparqlgate/internal/lang/evaluator/store"
	"github.com/sparqlgate/sparqlgate/internal/lang/warning"
	"github.com/sparqlgate/sparqlgate/recursion/internal/program"
	"github.com/sparqlgate/sparqlgate/sparql/algebra"
	"github.com/sparqlgate/sparqlgate/sparql/rdf"
)

// Kept is a graph that has been computed whole, with all that it was computed from. Any number of runs may read it at
// once, but none while it absorbs a change. It is for this module, since no other can name a view.
type Kept struct {
	plan  *Plan
	db    *store.Database
	graph *program.Relation
	// blanks says that it holds blank nodes of the endpoint.
	blanks   bool
	warnings []string
	// removed counts the facts that have gone, whose room stays taken.
	removed int
}

// Keep computes the graph that a query reads in its only triple pattern. It gives up at once if that would fetch more than so many rows.
func Keep(ctx context.Context, q *algebra.Query, opts Options, endpoint Endpoint, hooks Hooks, maxInput int64) (*Kept, error) {
	p, err := program.Maintained(q, opts.planning())
	if err != nil {
		return nil, err
	}
	k := &Kept{plan: &Plan{program: p, opts: opts.withDefaults()}, db: store.NewDatabase(), graph: p.Kept}
	if large, err := k.plan.newRun(k.db, endpoint, hooks).tables.Exceed(ctx, maxInput); large || err != nil {
		return nil, cmp.Or(err, ErrTooLarge)
	}
	r, result, err := k.plan.attempt(ctx, k.db, endpoint, hooks)
	if err != nil {
		return nil, err
	}
	k.blanks, k.warnings = r.tables.SawBlanks(), result.Warnings
	k.seal()
	return k, hooks.Account(k.Bytes())
}

// seal builds the indexes that readers and the next change need.
func (k *Kept) seal() {
	for _, rows := range k.db.Relations {
		if graph, ok := rows.(*store.Graph); ok {
			graph.Seal()
		}
	}
}

// Bytes returns the memory that k holds.
func (k *Kept) Bytes() int64 {
	bytes := k.db.Dict.Bytes()
	for _, rows := range k.db.Relations {
		bytes += rows.Bytes()
	}
	return bytes
}

// Triples returns the size of the graph.
func (k *Kept) Triples() int { return k.db.Relations[k.graph.Name].(*store.Graph).Live() }

// The reasons for which a graph cannot be kept, or a change absorbed.
var (
	// ErrTooLarge says that there is no room for the graph.
	ErrTooLarge = errors.New("it is larger than --view-memory allows")
	// ErrUnsound says that the change cannot be told for certain.
	ErrUnsound = errors.New("the view reads the endpoint in a way that cannot be compared, or has blank nodes without identity")
	// ErrDearer says that computing the graph again is likely to cost less.
	ErrDearer = errors.New("the change is too large")
)

// Absorb brings k up to date with writes that have changed only triples which match some patterns. An unbound term
// matches any. After an error, k is of no more use.
func (k *Kept) Absorb(ctx context.Context, patterns []rdf.Triple, endpoint Endpoint, hooks Hooks) error {
	localBlanks := k.plan.opts.Engine.LocalBlanks
	if !k.plan.program.ReadsCopies || k.blanks && localBlanks || slices.Contains(k.warnings, warning.Bound) {
		return ErrUnsound
	}
	m := k.newMaintenance(endpoint, hooks)
	for _, t := range patterns {
		m.written = append(m.written, []store.ID{k.db.Dict.Intern(t.S), k.db.Dict.Intern(t.P), k.db.Dict.Intern(t.O)})
	}
	err := m.absorb(ctx)
	if k.blanks = k.blanks || m.tables.SawBlanks(); k.blanks && localBlanks {
		return ErrUnsound
	} else if err != nil {
		return err
	}
	if m.typeError {
		k.warnings = warning.With(k.warnings, warning.TypeError)
	}
	k.seal()
	return hooks.Account(k.Bytes())
}

// DerivesWhole reports whether the plan computes all of a definition's graph, or of a recursion that it reads.
func (p *Plan) DerivesWhole(d *algebra.Definition) bool { return p.program.DerivesWhole(d) }

// Over plans a query in which k stands for one definition. It returns nil if the query would have to join blank nodes
// of k with those that the endpoint gives now. The plan must have run before k next absorbs a change.
func (k *Kept) Over(ctx context.Context, q *algebra.Query, as *algebra.Definition, opts Options) (*Plan, error) {
	planning := opts.planning()
	planning.Given = as
	p, err := program.New(ctx, q, planning)
	if err == nil && p.Vocabulary != nil {
		err = p.Without(ctx, nil)
	}
	if err != nil || k.blanks && len(p.Pieces) > 0 {
		return nil, err
	}
	return &Plan{program: p, opts: opts.withDefaults(), given: k}, nil
}
