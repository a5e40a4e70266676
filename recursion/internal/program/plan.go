package program

import (
	"context"
	"slices"

	"github.com/sparqlgate/sparqlgate/internal/engine"
	"github.com/sparqlgate/sparqlgate/internal/lang/analysis"
	"github.com/sparqlgate/sparqlgate/sparql/algebra"
)

// Check returns a *source.Error if q cannot be planned.
func Check(q *algebra.Query) error {
	_, err := lower(q, Options{Trusted: engine.All})
	return err
}

// New plans a query. Its errors are those of Check, and the cause of the context's end.
func New(ctx context.Context, q *algebra.Query, opts Options) (*Program, error) {
	p, err := lower(q, opts)
	if err != nil {
		return nil, err
	}
	p.decodeFacts()
	if p.findNeeds(); opts.Witnessed {
		p.addWitnesses()
	}
	if p.isReasoning() {
		if p.Vocabulary = p.vocabulary(); p.Vocabulary != nil {
			return p, nil
		}
	}
	return p, p.finish(ctx)
}

func (p *Program) finish(ctx context.Context) error {
	if ctx.Err() != nil {
		return context.Cause(ctx)
	} else if err := p.narrow(ctx); err != nil {
		return err
	}
	return p.split()
}

// narrow restricts the rules to what the query asks for. One key for each definition makes the fewest rules, so that is
// tried first, unless rules reason over properties, which no one key gets past.
func (p *Program) narrow(ctx context.Context) error {
	before := analysis.Each(p.definitions, func(d *Definition) Definition { return *d })
	restore := func() {
		for i, d := range p.definitions {
			*d = before[i]
			d.Rules = analysis.Each(d.Rules, func(r *Rule) *Rule { return new(*r) })
		}
	}
	if restore(); !p.isReasoning() {
		if err := p.pushSelections(ctx); err != nil || !slices.ContainsFunc(p.definitions, func(d *Definition) bool { return d.Recursive && d.Obstacle.Text != nil }) {
			return err
		}
		restore()
	}
	if p.addDemand() {
		return nil
	}
	restore()
	return p.pushSelections(ctx)
}

// Maintained plans to compute all of the graph that the one triple pattern of a query reads, and to keep it up to date.
func Maintained(q *algebra.Query, opts Options) (*Program, error) {
	opts.OwnPaths, opts.Constructs = true, false
	p, err := lower(q, opts)
	if err != nil {
		return nil, err
	}
	p.decodeFacts()
	p.findNeeds()
	p.Kept, p.ReadsCopies = p.reads(p.Goal)[0].Relation, p.copyInputs(p.liveDefinitions())
	for _, r := range p.rulesOf(p.liveDefinitions()) {
		r.Certain = algebra.Certain(r.Body).Names()
	}
	if err := p.split(); err != nil {
		return nil, err
	}
	for _, s := range p.Strata {
		p.addChanges(s)
	}
	return p, nil
}
