package dataset

import (
	"context"
	"errors"
	"net/http"

	"github.com/sparqlgate/sparqlgate/cache"
	"github.com/sparqlgate/sparqlgate/internal/gate/compute"
	"github.com/sparqlgate/sparqlgate/internal/gate/prepare"
	"github.com/sparqlgate/sparqlgate/internal/gate/protocol"
	"github.com/sparqlgate/sparqlgate/internal/lang/fault"
	"github.com/sparqlgate/sparqlgate/upstream"
)

// Inquiry says what to find out by running a query. With the zero Inquiry nothing is sent.
type Inquiry struct {
	Analyze bool
	// Why is how many rows get a derivation. Row, if it is set, says which: it is a line of TSV results, in which a blank
	// node stands for any.
	Why int
	Row string
}

// Explain says how a query would be answered, or what an update would invalidate.
func (d *Dataset) Explain(ctx context.Context, r *Request, inquiry Inquiry) (*compute.Explanation, error) {
	if err := d.admit(r); err != nil {
		return nil, err
	}
	if r.Field == "" {
		return nil, fault.New(http.StatusBadRequest, "there is nothing to explain; send a parameter named query or update")
	}
	p, text, runs := d.preparerFor(d.profile(ctx, r)), d.text(ctx, r), inquiry != Inquiry{}
	if r.Field == protocol.UpdateField && runs {
		return nil, fault.New(http.StatusBadRequest, "why and analyze run a query, and this is an update")
	} else if r.Field == protocol.UpdateField {
		touches, err := p.Touches(ctx, text)
		return d.unlessRefused(compute.ExplainUpdate(touches.Lines(), d.Touched, err), "it is an update"), nil
	}
	text.Needed = runs
	a, err := p.Analyse(ctx, text, p.SpellingKey(&r.Operation, &r.Scratch))
	switch {
	case err != nil:
		return nil, err
	case a.Task == nil && runs:
		return nil, a.SyntaxErr
	case a.Task == nil:
		e := compute.Unparsed(a.SyntaxErr, p.Reads(text, nil).Lines())
		e.Cache = d.cached(r, p, a.Spelling)
		return d.unlessRefused(e, a.Unproven), nil
	}
	e, err := d.computer.Explain(ctx, a.Task, a.Form, p.Reads(text, a.Task.Query).Lines())
	if err != nil {
		return nil, err
	} else if e.Cache = d.cached(r, p, a.Spelling); !runs {
		return d.unlessRefused(e, a.Unproven), nil
	} else if d.ReadOnly && a.Unproven != "" {
		return nil, errReadOnly(a.Unproven)
	}
	err = d.newJob(r, query{Spelling: a.Spelling, preparer: p, task: a.Task, digest: r.Digest}).inquire(d.waiting(ctx, r), inquiry, e)
	if denial, denied := errors.AsType[*upstream.DenialError](err); denied {
		err = fault.New(denial.Status, "%w", denial)
	}
	return e, err
}

// unlessRefused corrects the explanation of a text that is not known to be a read, if the dataset is read-only.
func (d *Dataset) unlessRefused(e *compute.Explanation, unproven string) *compute.Explanation {
	if d.ReadOnly && unproven != "" {
		e.Way, e.Reason = compute.WayRefuse, errReadOnly(unproven).Error()
	}
	return e
}

// cached says what memory holds for a request, or returns nil. A long answer's Cache-Status is sent before this is known.
func (d *Dataset) cached(r *Request, p *prepare.Preparer, s *prepare.Spelling) *compute.Cached {
	q := query{Spelling: s, key: p.AnswerKey(&s.Digest, &r.Request, d.Forwarding, &r.Scratch), gen: d.Cache.Generation(r.Now)}
	if entry := q.find(d.Cache.Get); entry != nil && r.Now.Before(entry.Expires()) {
		return &compute.Cached{Stored: true, Respelled: entry.Filler != cache.Tag(s.ID[:]), Seconds: entry.Cost.Seconds()}
	} else if pass, ok := d.Cache.Recall(q.key).(hitForPass); ok && r.Now.Before(pass.until) {
		return &compute.Cached{Detail: string(pass.why)}
	}
	return nil
}

// inquire runs the job's query, past the cache, and adds what it finds to an explanation.
func (j *job) inquire(ctx context.Context, inquiry Inquiry, e *compute.Explanation) error {
	task, err := j.task.AsComputed()
	if err != nil {
		return err
	}
	j.cacheControl.NoStore = true
	link := j.link(task)
	if j.local != nil && j.local.Evaluate != nil {
		_, err = j.local.Evaluate(ctx, task)
	}
	if err == nil && inquiry.Analyze {
		e.Analysis, err = j.d.computer.Analyze(ctx, task, link)
	}
	if err == nil && inquiry.Why > 0 {
		e.Derivations, err = j.d.computer.Why(ctx, task, link, inquiry.Why, inquiry.Row)
	}
	return err
}
