package compute

import (
	"context"
	"encoding/hex"
	"encoding/json"

	"github.com/sparqlgate/sparqlgate/internal/lang/analysis"
	"github.com/sparqlgate/sparqlgate/internal/lang/rule"
	"github.com/sparqlgate/sparqlgate/internal/lang/syntax"
	"github.com/sparqlgate/sparqlgate/internal/lang/tuple"
	"github.com/sparqlgate/sparqlgate/rewrite/canon"
	"github.com/sparqlgate/sparqlgate/rewrite/fragment"
	"github.com/sparqlgate/sparqlgate/sparql"
	"github.com/sparqlgate/sparqlgate/sparql/algebra"
)

// Explanation is what /explain answers, and what "sparqlgate explain" prints.
type Explanation struct {
	Form      string     `json:"form,omitempty"`
	Way       string     `json:"way"`
	Reason    string     `json:"reason"`
	Canonical *Canonical `json:"canonical,omitempty"`
	Fragments []Fragment `json:"fragments,omitempty"`
	Warnings  []Warning  `json:"warnings,omitempty"`
	// Reads is the read set of a query, and Touches the write set of an update: subject, predicate, object and graph.
	Reads   []string `json:"reads,omitempty"`
	Touches []string `json:"touches,omitempty"`
	// SPARQL is the unfolded query or, for rules that are computed, their translation.
	SPARQL  string    `json:"sparql,omitempty"`
	Strata  []Stratum `json:"strata,omitempty"`
	Queries []Query   `json:"queries,omitempty"`
	Cache   *Cached   `json:"cache,omitempty"`
	// Analysis and Derivations come from running the query.
	Analysis    *Analysis     `json:"analysis,omitempty"`
	Derivations []*Derivation `json:"derivations,omitzero"`
}

// JSON returns the explanation as a document. It is indented, unless it has derivations, which may be very deep.
func (e *Explanation) JSON() []byte {
	text, _ := json.Marshal(e) // It holds only strings, numbers and lists.
	if e.Derivations == nil {
		text, _ = json.MarshalIndent(e, "", "  ")
	}
	return append(syntax.PrintableJSON(text), '\n')
}

// Cached is what the cache holds for a request.
type Cached struct {
	Stored bool `json:"stored"`
	// Respelled says that another spelling has filled the entry, and Seconds how long that took.
	Respelled bool    `json:"respelled,omitempty"`
	Seconds   float64 `json:"seconds,omitempty"`
	// Detail says why the last answer was not stored, as Cache-Status would.
	Detail string `json:"detail,omitempty"`
}

// WayRefuse is the Way of a request that would not be served.
const WayRefuse = "refuse"

// Canonical is a query's canonical form.
type Canonical struct {
	Level string `json:"level"`
	Key   string `json:"key"`
	Text  string `json:"text"`
	// Held says why the level is not the highest, and Uncacheable why the answer is not stored.
	Held        string `json:"held,omitempty"`
	Uncacheable string `json:"uncacheable,omitempty"`
}

// Fragment is a class of queries, and what follows for its members.
type Fragment struct {
	Name        string `json:"name"`
	Consequence string `json:"consequence"`
}

// Warning points at a likely mistake.
type Warning struct {
	Message string `json:"message"`
	Line    int    `json:"line"`
	Column  int    `json:"column"`
}

// Stratum is a set of graphs that are computed together.
type Stratum struct {
	Graphs    []string `json:"graphs"`
	Recursive bool     `json:"recursive"`
	Linear    bool     `json:"linear"`
	// Naive says that each round evaluates the whole body, since it is not monotone.
	Naive      bool   `json:"naive,omitempty"`
	MaxRounds  int64  `json:"maxRounds,omitempty"`
	Strategy   string `json:"strategy"`
	BestFirst  bool   `json:"bestFirst,omitempty"`
	StopsEarly bool   `json:"stopsEarly,omitempty"`
	// Narrowed says that the query's constants restrict what is derived. If they do not, Obstacle may be the rule that stops them.
	Narrowed bool      `json:"narrowed"`
	Obstacle Statement `json:"obstacle,omitzero"`
}

// Query is a query that the endpoint may be sent.
type Query struct {
	Purpose string `json:"purpose"`
	Text    string `json:"text"`
}

// Unparsed explains a text that is forwarded unread.
func Unparsed(why error, reads []string) *Explanation {
	return &Explanation{Way: wayForward, Reads: reads, Reason: "it is sent as it is, since it cannot be read as standard SPARQL 1.1: " + why.Error()}
}

// ExplainUpdate explains an update with that write set, or with that error.
func ExplainUpdate(touches []string, narrowly bool, err error) *Explanation {
	e := &Explanation{Way: wayForward, Reason: "the endpoint gets it in the client's own text, and it empties the cache, unless --invalidate is touched"}
	if err != nil {
		e = Unparsed(err, nil)
	} else if narrowly {
		e.Reason = "the endpoint gets it in the client's own text, and it drops the answers that read what it touches"
	}
	e.Form, e.Touches = "update", touches
	return e
}

// Explain says how a task with that canonical form would be answered. It sends nothing.
func (c *Computer) Explain(ctx context.Context, t *Task, form canon.Form, reads []string) (*Explanation, error) {
	e := &Explanation{
		Reads: reads,
		Form: [...]string{
			algebra.SelectForm: "SELECT", algebra.ConstructForm: "CONSTRUCT", algebra.AskForm: "ASK", algebra.DescribeForm: "DESCRIBE",
		}[t.Query.Form],
		Canonical: &Canonical{form.Level.String(), hex.EncodeToString(form.Digest[:]), form.Text, form.Held, form.Uncacheable},
	}
	// The fragments are those of the query with its views, but the warnings are only about the client's own text.
	// A recursion through aggregates is no query that they could describe.
	if !analysis.Some(t.Query, func(q *algebra.Query) bool { return tuple.KeptBy(q.Template).Keep != "" }) {
		e.Fragments = analysis.Each(fragment.Classify(t.Query), func(finding fragment.Finding) Fragment { return Fragment(finding) })
	}
	for _, warning := range fragment.Warn(t.asked.Query) {
		e.Warnings = append(e.Warnings, Warning{warning.Message, warning.Line, warning.Column})
	}
	if !t.Computed {
		e.Way, e.Reason = wayForward, "it is standard SPARQL, so the endpoint gets it in the client's own text"
		return e, nil
	}
	chosen, err := c.choose(t)
	if err != nil {
		return nil, err
	}
	if e.Way, e.Reason = wayCompute, chosen.reason; chosen.unfolded != nil {
		e.Way, e.SPARQL = wayUnfold, printed(chosen.unfolded, t.asked.Query)
		return e, nil
	}
	if t.asked.Rules {
		e.SPARQL = sparql.Print(t.asked.Query)
	}
	plan, err := c.plan(ctx, t)
	if err != nil {
		return nil, err
	}
	var statements rule.Statements
	for _, s := range plan.Strata() {
		e.Strata = append(e.Strata, Stratum{
			s.Graphs, s.Recursive, s.Linear, s.Naive, s.MaxRounds, c.cfg.Recursion, s.BestFirst, s.StopsEarly, s.Narrowed, statementOf(statements.At(s.Obstacle)),
		})
	}
	listed := map[string]bool{}
	for _, request := range plan.Requests() {
		if text := printed(request.Query, t.asked.Query); !listed[text] {
			listed[text], e.Queries = true, append(e.Queries, Query{request.Purpose, text})
		}
	}
	return e, nil
}

// printed spells a query of ours with the prefixes of the client's.
func printed(q, asked *algebra.Query) string {
	c := *q
	c.Prefixes = asked.Prefixes
	return sparql.Print(&c)
}
