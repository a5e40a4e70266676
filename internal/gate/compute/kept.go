package compute

import (
	"context"
	"errors"
	"fmt"
	"net/http"
	"slices"

	"github.com/sparqlgate/sparqlgate/internal/gate/views"
	"github.com/sparqlgate/sparqlgate/internal/lang/analysis"
	"github.com/sparqlgate/sparqlgate/internal/lang/compose"
	"github.com/sparqlgate/sparqlgate/internal/lang/fault"
	"github.com/sparqlgate/sparqlgate/recursion"
	"github.com/sparqlgate/sparqlgate/sparql/algebra"
	"github.com/sparqlgate/sparqlgate/sparql/rdf"
)

// ViewQuery returns the query that reads all of one of the task's views, and nothing else.
func (t *Task) ViewQuery(name string) *algebra.Query {
	all := compose.BGP(algebra.Triple{S: rdf.NewVariable("s"), P: rdf.NewVariable("p"), O: rdf.NewVariable("o")})
	q := &algebra.Query{Form: algebra.AskForm, Select: &algebra.Select{Where: compose.Graph(rdf.NewIRI(name), all)}}
	return t.asked.Views.Expansion(q, views.Parameters{}).Query
}

// reading returns the task with another query.
func (t *Task) reading(q *algebra.Query, views ...*algebra.Definition) *Task {
	other := *t
	other.Query, other.Views, other.plan = q, views, nil
	return &other
}

// bytesPerInput is the least that a kept view takes for each triple that it has fetched.
const bytesPerInput = 100

// Keep computes all of one of a task's views, if that is likely to fit in so many bytes.
func (c *Computer) Keep(ctx context.Context, t *Task, name string, link Link, bytes int64) (kept *recursion.Kept, err error) {
	j := &job{Computer: c, task: t.reading(t.ViewQuery(name)), link: link}
	if err := j.disambiguate(ctx); err != nil {
		return nil, err
	}
	release, err := j.limited(ctx, func(ctx context.Context, _ func()) (err error) {
		charge := j.hooks.Account
		j.hooks.Account = func(held int64) error {
			if held > 3*bytes { // The rest is for indexes and answers that do not last.
				return recursion.ErrTooLarge
			}
			return charge(held)
		}
		kept, err = despiteHiddenBlanks(j, func() (*recursion.Kept, error) {
			return recursion.Keep(ctx, j.task.Query, c.options(j.task), j.prover(), j.hooks, bytes/bytesPerInput)
		})
		return err
	})
	if release(); fault.StatusOf(err) == http.StatusUnprocessableEntity {
		err = fmt.Errorf("%w: %w", recursion.ErrTooLarge, err)
	}
	return kept, err
}

// Absorb is that of recursion.Kept, within the limits.
func (c *Computer) Absorb(ctx context.Context, t *Task, kept *recursion.Kept, link Link, written []rdf.Triple) error {
	j, shelved := &job{Computer: c, task: t, link: link}, kept.Bytes()
	release, err := j.limited(ctx, func(ctx context.Context, _ func()) error {
		charge := j.hooks.Account
		j.hooks.Account = func(held int64) error { return charge(max(0, held-shelved)) }
		return kept.Absorb(ctx, written, j.prover(), j.hooks)
	})
	release()
	return err
}

// fromKept answers the task from one of its views that is kept. It returns neither an answer nor an error if none is.
func (j *job) fromKept(ctx context.Context, candidates []*algebra.Definition, whole bool) (*Answer, error) {
	if j.link.Kept == nil {
		return nil, nil
	}
	for _, view := range candidates {
		kept, release := j.link.Kept(ctx, view.Name, whole)
		if kept == nil {
			continue
		}
		defer release()
		plan, err := j.over(ctx, kept, view)
		if plan == nil {
			return nil, err
		}
		j.metrics.queries.Count(ctx, wayKept)
		if answer, err := j.run(ctx, plan); !errors.Is(err, fault.ErrRejected) {
			return answer, err
		}
		break
	}
	return nil, nil
}

// over plans the task with a kept graph for one of its views. The view's body is left out, since it may be far the larger part.
func (j *job) over(ctx context.Context, kept *recursion.Kept, view *algebra.Definition) (*recursion.Plan, error) {
	q := *j.task.Query
	given := &algebra.Definition{Name: view.Name, Body: &algebra.Query{Form: algebra.ConstructForm, Select: &algebra.Select{Where: compose.BGP()}}}
	q.With = slices.Clone(q.With)
	q.With[slices.Index(q.With, view)] = given
	rest := &job{Computer: j.Computer, task: j.task.reading(&q, given), link: j.link}
	if err := rest.disambiguate(ctx); err != nil {
		return nil, err
	}
	return kept.Over(ctx, rest.task.Query, rest.task.Views[0], j.options(j.task))
}

var errWhole = errors.New("a view would be computed whole")

// keeping is computed, but where that would compute all of a view, the view is built to be kept.
func (j *job) keeping(ctx context.Context) (*Answer, error) {
	var whole []*algebra.Definition
	if j.link.Kept != nil {
		j.hooks.Planned = func(plan *recursion.Plan) error {
			if whole = analysis.Keep(j.task.Views, plan.DerivesWhole); len(whole) > 0 {
				return errWhole
			}
			return nil
		}
	}
	answer, err := j.computed(ctx)
	if j.hooks.Planned = nil; !errors.Is(err, errWhole) {
		return answer, err
	}
	if answer, err = j.fromKept(ctx, whole, true); answer != nil || err != nil {
		return answer, err
	}
	return j.computed(ctx)
}
