package compute

import (
	"cmp"
	"context"
	"errors"
	"io"
	"iter"
	"net/http"
	"slices"
	"strings"
	"sync/atomic"
	"time"

	"go.opentelemetry.io/otel/attribute"

	"github.com/sparqlgate/sparqlgate/internal/engine"
	"github.com/sparqlgate/sparqlgate/internal/gate/answer"
	"github.com/sparqlgate/sparqlgate/internal/gate/protocol"
	"github.com/sparqlgate/sparqlgate/internal/lang/evaluator/store"
	"github.com/sparqlgate/sparqlgate/internal/lang/fault"
	"github.com/sparqlgate/sparqlgate/internal/lang/telemetry"
	"github.com/sparqlgate/sparqlgate/internal/lang/warning"
	"github.com/sparqlgate/sparqlgate/recursion"
	"github.com/sparqlgate/sparqlgate/sparql"
	"github.com/sparqlgate/sparqlgate/sparql/algebra"
	"github.com/sparqlgate/sparqlgate/sparql/eval"
	"github.com/sparqlgate/sparqlgate/sparql/rdf"
	"github.com/sparqlgate/sparqlgate/upstream"
)

// Link is a task's connection to the endpoint.
type Link struct {
	// Send sends a query with the task's parameters, and tries again after a passing failure. The answer may
	// come from a cache only if cached is set.
	Send func(ctx context.Context, text, accept string, cached bool) (*upstream.Response, error)
	// Cached says that Send has a cache at all.
	Cached bool
	// Kept, if it is set, returns one of the task's views if that is kept, and the function that releases it. With whole,
	// the caller would otherwise compute all of it.
	Kept func(ctx context.Context, name string, whole bool) (*recursion.Kept, func())
	// Progress, if it is set, is told of each round that has ended.
	Progress func(Round)
}

// Answer is the whole answer to a task. It must be closed.
type Answer struct {
	// Result is set, or else Body, which is the endpoint's own answer in the format that was asked for.
	Result *eval.Result
	Body   io.ReadCloser
	// Rounds and Strata are the values of the headers Sparqlgate-Rounds and Sparqlgate-Strata, or empty.
	Rounds, Strata string
	// Warnings are the answer's own, and those that came with its pieces.
	Warnings []string
	release  func()
}

// Close gives back the memory that the answer is charged with.
func (a *Answer) Close() {
	if a.Body != nil {
		_ = a.Body.Close()
	} else {
		a.release()
	}
}

// job is the work on one task.
type job struct {
	*Computer
	task *Task
	link Link
	// hooks has those that Analyze and Why need.
	hooks    recursion.Hooks
	requests atomic.Int64
	// typeError says that a piece came with that warning.
	typeError atomic.Bool
}

// Answer computes the answer to a task. Format may be nil, and the answer then has a Result. An error is a
// *fault.Error, a *source.Error, an *upstream.DenialError or the cause of the context's end.
func (c *Computer) Answer(ctx context.Context, t *Task, link Link, format protocol.Format) (*Answer, error) {
	j := &job{Computer: c, task: t, link: link}
	answer, err := j.answer(ctx, format)
	if err == nil && j.typeError.Load() {
		answer.Warnings = warning.With(answer.Warnings, warning.TypeError)
	}
	return answer, err
}

// answer tries the ways from the cheapest, and goes on to the next if the endpoint rejects what it is sent.
func (j *job) answer(ctx context.Context, format protocol.Format) (*Answer, error) {
	if j.task.paged {
		return j.paged(ctx)
	}
	if answer, err := j.fromKept(ctx, j.task.Views, false); answer != nil || err != nil {
		return answer, err
	} else if err := j.disambiguate(ctx); err != nil {
		return nil, err
	}
	q, err := j.unfold(ctx)
	if err != nil {
		return nil, err
	}
	if q != nil {
		answer, err := j.unfolded(ctx, q, format)
		if !errors.Is(err, fault.ErrRejected) || j.cfg.Nested == Unfold {
			return answer, err
		}
		j.metrics.fallbacks.Count(ctx, unfoldedRejected)
	}
	return j.keeping(ctx)
}

// computed builds the task's graphs. If the endpoint rejects a path, that is computed too.
func (j *job) computed(ctx context.Context) (*Answer, error) {
	answer, err := despiteHiddenBlanks(j, func() (*Answer, error) { return j.materialised(ctx, j.task) })
	if errors.Is(err, fault.ErrRejected) && !j.options(j.task).OwnPaths && j.cfg.Paths != Off && hasClosure(j.task.Query) {
		j.metrics.fallbacks.Count(ctx, pathRefused)
		retry := *j.task
		retry.ownPaths, retry.plan = true, nil
		return j.materialised(ctx, &retry)
	}
	return answer, err
}

// despiteHiddenBlanks runs a job's task. If that meets a blank node which the engine does not identify after all, it runs
// the task again as for an engine that identifies them only within one answer.
func despiteHiddenBlanks[T any](j *job, run func() (T, error)) (T, error) {
	if result, err := run(); !errors.Is(err, fault.ErrHiddenBlank) {
		return result, err
	}
	j.task = j.task.reading(j.task.Query, j.task.Views...)
	j.task.asked.Profile = new(*j.task.asked.Profile)
	j.task.asked.Profile.Blanks = upstream.BlanksLocal
	return run()
}

// unfold returns the one standard query that answers the task, or nil.
func (j *job) unfold(ctx context.Context) (*algebra.Query, error) {
	if j.task.Recursive {
		return nil, nil
	}
	_, span := telemetry.Start(ctx, "unfold")
	chosen, err := j.choose(j.task)
	span.SetAttributes(attribute.Bool("sparqlgate.unfolded", chosen.unfolded != nil))
	if telemetry.End(span, err); chosen.unfoldFailed {
		j.metrics.fallbacks.Count(ctx, cannotUnfold)
	}
	return chosen.unfolded, err
}

func (j *job) materialised(ctx context.Context, t *Task) (*Answer, error) {
	plan, err := j.plan(ctx, t)
	if err != nil {
		return nil, err
	}
	answer, err := j.run(ctx, plan)
	if !errors.Is(err, errWhole) {
		j.metrics.queries.Count(ctx, wayCompute)
	}
	return answer, err
}

// unfolded passes the endpoint's answer on where that cannot be cut in silence, and otherwise proves it whole.
func (j *job) unfolded(ctx context.Context, q *algebra.Query, format protocol.Format) (*Answer, error) {
	j.metrics.queries.Count(ctx, wayUnfold)
	profile := j.task.asked.Profile
	if format != nil && uncapped(profile) && (profile.Shown.Has(engine.AbortsOnFailure) || answer.ShowsItsEnd(format.MediaType())) {
		if body, err := j.relay(ctx, q, format.MediaType()); body != nil || err != nil {
			return &Answer{Body: body}, err
		}
	}
	return j.proved(ctx, q)
}

// proved has the endpoint answer a standard query, in pages if need be.
func (j *job) proved(ctx context.Context, q *algebra.Query) (*Answer, error) {
	newPlan := recursion.Relay
	if q.Form == algebra.DescribeForm {
		newPlan = recursion.NewPlan
	}
	plan, err := newPlan(q, j.options(j.task))
	if err != nil {
		return nil, err
	}
	return j.run(ctx, plan)
}

// relay returns neither a body nor an error if the endpoint's answer will not do as it is.
func (j *job) relay(ctx context.Context, q *algebra.Query, mediaType string) (io.ReadCloser, error) {
	resp, err := j.send(ctx, string(sparql.Append(nil, q)), mediaType, false)
	if err != nil {
		return nil, err
	}
	if resp.Status == http.StatusOK && !resp.Partial() && resp.Header.Get("Content-Encoding") == "" &&
		strings.HasPrefix(resp.Header.Get("Content-Type"), mediaType) {
		return resp.Body, nil
	}
	defer func() { _ = resp.Body.Close() }()
	if resp.Status == http.StatusNotAcceptable || resp.Status == http.StatusInternalServerError {
		return nil, nil
	}
	return nil, upstream.Failure(resp)
}

// run runs a plan within the limits.
func (j *job) run(ctx context.Context, plan *recursion.Plan) (*Answer, error) {
	answer, rounds := &Answer{}, &roundLog{job: j}
	ctx, end := rounds.open(ctx)
	release, err := j.limited(ctx, func(ctx context.Context, restart func()) (err error) {
		j.hooks.Round, j.hooks.Stratum, j.hooks.Stream = rounds.begin, rounds.enter, true
		if answer.Result, err = plan.RunIn(ctx, store.NewDatabase(), j.prover(), j.hooks); err == nil && answer.Result.Rows != nil {
			answer.Result.Rows = paced(answer.Result.Rows, restart)
		}
		return err
	})
	if end(err); err != nil {
		return nil, err
	}
	answer.Rounds, answer.Strata, answer.Warnings, answer.release = rounds.header(), rounds.strataHeader(), answer.Result.Warnings, release
	return answer, nil
}

// limited does some work in its turn, within the limits on time and memory. The work may restart its time. Unless it
// fails, its context and its memory last until release is called.
func (j *job) limited(ctx context.Context, work func(_ context.Context, restart func()) error) (release func(), err error) {
	leave, err := j.cfg.Budget.enter(ctx)
	if err != nil {
		return func() {}, err
	}
	defer leave()
	ctx, cancel := context.WithCancelCause(ctx)
	timer := time.AfterFunc(j.cfg.Limits.Time, func() {
		cancel(fault.New(http.StatusGatewayTimeout,
			"the query reached the limit on time (%v); narrow the query, or ask the operator to raise --max-time", j.cfg.Limits.Time))
	})
	memory, done := &account{budget: j.cfg.Budget, limit: j.cfg.Limits.Bytes, tree: j.task.asked.Bytes, process: j.cfg.Budget.process.Open()}, false
	end := func() {
		timer.Stop()
		cancel(nil)
		memory.release()
	}
	defer func() {
		if !done {
			end()
		}
	}()
	j.hooks.Account = memory.charge
	if err = work(ctx, func() { timer.Reset(j.cfg.Limits.Time) }); err != nil {
		return end, cmp.Or(context.Cause(ctx), err)
	}
	done = true
	return end, nil
}

// paced calls restart before every hundredth row. A streamed answer lasts as long as its reader takes, so the limit on
// time holds for each run of rows.
func paced(rows iter.Seq2[[]rdf.Term, error], restart func()) iter.Seq2[[]rdf.Term, error] {
	return func(yield func([]rdf.Term, error) bool) {
		given := 0
		rows(func(row []rdf.Term, err error) bool {
			if given++; given%100 == 1 {
				restart()
			}
			return yield(row, err)
		})
	}
}

func (j *job) send(ctx context.Context, text, accept string, cached bool) (*upstream.Response, error) {
	if limit := j.cfg.Limits.Requests; j.requests.Add(1) > limit {
		return nil, fault.Limit("requests to the endpoint", limit, "--max-requests")
	}
	resp, err := j.link.Send(ctx, text, accept, cached)
	// A piece that was cut is fetched whole after all, but a failed expression stays failed.
	if err == nil && slices.Contains(warning.Read(resp.Header), warning.TypeError) {
		j.typeError.Store(true)
	}
	return resp, err
}

func (j *job) prover() *upstream.Prover {
	return &upstream.Prover{Profile: j.task.asked.Profile, Send: j.send, Cached: j.link.Cached}
}
