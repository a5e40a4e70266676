package compute

import (
	"cmp"
	"context"
	"net/http"
	"regexp"
	"slices"

	"github.com/sparqlgate/sparqlgate/internal/gate/protocol"
	"github.com/sparqlgate/sparqlgate/internal/gate/views"
	"github.com/sparqlgate/sparqlgate/internal/lang/fault"
	"github.com/sparqlgate/sparqlgate/recursion"
	"github.com/sparqlgate/sparqlgate/sparql/algebra"
	"github.com/sparqlgate/sparqlgate/upstream"
)

// Request is a query as a client has sent it.
type Request struct {
	Query *algebra.Query
	// Rules says that Query was compiled from rules.
	Rules   bool
	Params  []upstream.Param
	Views   *views.Set
	Profile *upstream.Profile
	// Bytes is the memory that has been reserved for the tree. It counts against the limit of a computed query.
	Bytes int64
}

// Task is a request with its views written out. It does not change.
type Task struct {
	Query *algebra.Query
	// Question is that of views.Expansion.
	Question *algebra.Query
	// Views are those that it names. UnknownView says that it seems to name one that does not exist.
	Views       []*algebra.Definition
	UnknownView bool
	// Params go with every query that is sent.
	Params []upstream.Param
	// Computed is false for a query that should reach the endpoint as it was written.
	Computed, Recursive bool
	// Standard says that only its paths keep the query from the endpoint. If the task ends in fault.ErrRejected, the
	// endpoint's own answer to the query is to stand, even if that is an error.
	Standard bool

	asked Request
	// ownPaths says that the endpoint is to be sent no transitive path.
	ownPaths bool
	// paged says that the endpoint can answer the query, but cuts the answer. ownSlice keeps its LIMIT and OFFSET here.
	paged, ownSlice bool
	// witnessed says that derivations will be asked for.
	witnessed bool
	// plan is set where the query had to be planned to know whether it can be answered.
	plan *recursion.Plan
}

// Prepare says how a request is to be answered, or refuses it. It sends nothing.
func (c *Computer) Prepare(ctx context.Context, r Request) (t *Task, err error) {
	expansion := c.expand(r)
	q, dataset := expansion.Query, expansion.Parameters
	t = &Task{Query: q, Question: expansion.Question, Views: expansion.Views, UnknownView: expansion.NamesUnknown(), asked: r, ownPaths: c.cfg.Paths == Always && hasPath(q, algebra.ZeroOrMore, algebra.OneOrMore)}
	if t.Computed = r.Rules || q.Extended() || q != r.Query; !t.Computed {
		if t.ownPaths {
			return cmp.Or(c.withOwnPaths(ctx, t), t), context.Cause(ctx)
		}
		return t, nil
	}
	if t.Params, err = passedOn(r.Params, dataset); err != nil {
		return nil, err
	} else if err = cmp.Or(c.Afford(r.Bytes), c.refuseVendorProperties(r)); err != nil {
		return nil, err
	}
	recursive, nested := temporaryGraphs(q)
	ownRecursion, _ := temporaryGraphs(r.Query)
	switch t.Recursive = recursive != nil; {
	case c.cfg.Recursion == Off && r.Rules:
		err = fault.New(http.StatusBadRequest, "rules are turned off here (--recursion off)")
	case c.cfg.Recursion == Off && t.Recursive:
		err = recursive.Body.Source.Errorf(recursive.Pos, "WITH RECURSIVE is turned off here (--recursion off)")
	case c.cfg.Nested == Off && nested != nil && !r.Rules:
		err = nested.Source.Errorf(nested.Pos, "nested CONSTRUCT is turned off here (--nested off)")
	case ownRecursion != nil: // Views were checked when they were read.
		t.plan, err = c.plan(ctx, t)
	}
	return t, err
}

// AsComputed returns a task that is answered by queries of our own writing, even if the endpoint could be sent the client's.
func (t *Task) AsComputed() (_ *Task, err error) {
	c := *t
	if !t.Computed {
		c.Computed = true
		c.Params, err = passedOn(t.asked.Params, datasetOf(t.asked.Params))
	}
	return &c, err
}

// temporaryGraphs returns a recursive definition of q, and the body of a graph that is not recursive, if it has them.
func temporaryGraphs(q *algebra.Query) (recursive *algebra.Definition, nested *algebra.Query) {
	algebra.Inspect(q, func(n algebra.Node) bool {
		q, ok := n.(*algebra.Query)
		if !ok {
			return false
		}
		for _, d := range q.With {
			if d.Recursive {
				recursive = cmp.Or(recursive, d)
			} else {
				nested = cmp.Or(nested, d.Body)
			}
		}
		for _, from := range q.From {
			nested = cmp.Or(nested, from.Body)
		}
		return true
	})
	return recursive, nested
}

// withOwnPaths returns the task that computes the transitive paths of a standard query for the endpoint, or nil if that
// cannot be done. What a DESCRIBE gives is the engine's own choice.
func (c *Computer) withOwnPaths(ctx context.Context, plain *Task) *Task {
	q, params := plain.Query, plain.asked.Params
	if c.cfg.Paths == Off || c.cfg.Recursion == Off || !canObey(params, q.Form) || q.Form == algebra.DescribeForm || q.Ambiguous != "" || !hasClosure(q) {
		return nil
	}
	t := &Task{Query: q, Question: q, Computed: true, Standard: true, asked: plain.asked, ownPaths: true}
	var err error
	if t.Params, err = passedOn(params, datasetOf(params)); err == nil {
		t.plan, _ = c.plan(ctx, t) // What cannot be planned is left to the endpoint.
	}
	if t.plan == nil {
		return nil
	}
	return t
}

var pathComplaint = regexp.MustCompile(`(?i)transitive|property[ -]?path|arbitrary[ -]?length`)

// BlamesPath reports whether an endpoint's error says that it cannot do a transitive path.
func BlamesPath(status int, message []byte) bool {
	const readBytes = 4 << 10
	rejections := []int{http.StatusBadRequest, http.StatusUnprocessableEntity, http.StatusInternalServerError, http.StatusNotImplemented}
	return slices.Contains(rejections, status) && pathComplaint.Match(message[:min(len(message), readBytes)])
}

// PathFallback returns the task that answers a standard query whose transitive path the endpoint has rejected, or nil if
// the endpoint's error is to stand.
func (c *Computer) PathFallback(ctx context.Context, rejected *Task) *Task {
	t := c.withOwnPaths(ctx, rejected)
	if t != nil {
		c.metrics.fallbacks.Count(ctx, pathRefused)
	}
	return t
}

// RefuseViews refuses an update, or a text that could not be parsed, if its IRIs or its parameters name a view: the
// endpoint would take that for an empty graph of its own.
func RefuseViews(set *views.Set, iris []string, params []upstream.Param) error {
	named := slices.Concat(iris, protocol.Values(params, protocol.DefaultGraphs, protocol.NamedGraphs, protocol.UsingGraphs, protocol.UsingNamedGraphs))
	if i := slices.IndexFunc(named, set.Has); i >= 0 {
		return fault.New(http.StatusBadRequest, "<%s> is a view, which only a standard SPARQL query can read, and no update can use", named[i])
	}
	return nil
}
