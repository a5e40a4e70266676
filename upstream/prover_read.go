package upstream

import (
	"cmp"
	"context"
	"errors"
	"hash/maphash"
	"io"
	"net/http"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/sparqlgate/sparqlgate/internal/engine"
	"github.com/sparqlgate/sparqlgate/internal/lang/analysis"
	"github.com/sparqlgate/sparqlgate/internal/lang/compose"
	"github.com/sparqlgate/sparqlgate/internal/lang/fault"
	"github.com/sparqlgate/sparqlgate/sparql"
	"github.com/sparqlgate/sparqlgate/sparql/algebra"
	"github.com/sparqlgate/sparqlgate/sparql/rdf"
	"github.com/sparqlgate/sparqlgate/sparql/rdfio"
	"github.com/sparqlgate/sparqlgate/sparql/results"
)

// JSON and XML show their end by their own syntax. TSV costs an engine a half to a sixth of their time, but a server
// that fails can end it cleanly at any line, so it must bring its own count. That evaluates the query twice, which pays
// only for a plain table of triples.
const (
	acceptRows    = "application/sparql-results+json, application/sparql-results+xml;q=0.9"
	acceptTSV     = "text/tab-separated-values, application/sparql-results+json;q=0.9"
	acceptTriples = "application/n-triples, text/turtle;q=0.9"
)

// received describes an answer that was read to its end.
type received struct {
	rows int64
	// capped says that the endpoint has told of its row cap.
	capped, blanks bool
}

// read reads the answer to a SELECT, whole or not.
func (p *Prover) read(ctx context.Context, q *algebra.Query, cached bool, begin func(), row func([]rdf.Term) error) (received, error) {
	r := rowReader{Prover: p, columns: q.Select.Columns(), withSTR: p.askSTR.Load(), cached: cached && p.Cached && !p.skipCache.Load()}
	aborts := p.Profile.Shown.Has(engine.AbortsOnFailure)
	r.tsv = p.Profile.WritesTSV && !p.avoidTSV.Load() && (aborts || p.Profile.MaxRows == NoRowCap && isTable(q.Select))
	if r.withSTR {
		s := compose.Project(r.columns, nil)
		for _, name := range r.columns {
			s.Project = append(s.Project, algebra.Binding{Var: name + textSuffix, Expr: algebra.NewCall(algebra.Str, algebra.NewVar(name))})
		}
		q = over(q, s)
	}
	accept := acceptRows
	if r.tsv {
		accept = acceptTSV
	}
	if r.tsv && !aborts {
		q, r.countColumn = withCount(q)
	}
	err := p.fetch(ctx, q, accept, r.cached, func(resp *Response) error {
		begin()
		r.received = received{capped: resp.capped()}
		err := r.decode(resp, row)
		if r.tsv && errors.Is(err, errBroken) {
			p.avoidTSV.Store(true)
			return errRestart
		}
		return err
	})
	return r.received, err
}

// isTable reports whether s does no more than select columns of some triple patterns.
func isTable(s *algebra.Select) bool {
	_, triples := compose.TriplesOf(s.Where)
	return len(triples) > 0 && !analysis.GroupsOrSlices(s) && len(s.OrderBy) == 0 && !analysis.Has[*algebra.Call](s) &&
		!slices.ContainsFunc(triples, func(t algebra.Triple) bool { return t.Path != nil || analysis.HasBlank(t) })
}

// withCount adds a row that has the number of the others, in a column of its own. Engines put it first or last.
func withCount(q *algebra.Query) (_ *algebra.Query, column string) {
	count, counted := compose.Size(q).Select, *q
	column = count.Project[0].Var
	counted.Select = compose.Project(append(q.Select.Columns(), column), algebra.NewUnion(q.Select, count))
	return &counted, column
}

// textSuffix names the column that holds STR of another.
const textSuffix = "_text_"

// rowReader decodes a response, and knows how its query was sent.
type rowReader struct {
	*Prover
	received
	columns              []string
	withSTR, cached, tsv bool
	// countColumn is that of withCount, or empty.
	countColumn string
}

func (r *rowReader) decode(resp *Response, row func([]rdf.Term) error) error {
	format, ok := results.ForMediaType(resp.Header.Get("Content-Type"))
	if !ok || format == results.CSV || format == results.TSV && !r.tsv {
		return errFormat(resp, "JSON or XML results")
	}
	reader, err := results.NewReader(resp.Body, format)
	if err != nil {
		return broken(err)
	}
	if reader.Lossy() {
		return errBroken
	}
	at, textAt := make([]int, len(r.columns)), make([]int, len(r.columns))
	for i, name := range r.columns {
		at[i], textAt[i] = slices.Index(reader.Vars(), name), slices.Index(reader.Vars(), name+textSuffix)
	}
	if _, isBoolean := reader.Boolean(); isBoolean && slices.Max(at) < 0 {
		return errFormat(resp, "a table")
	}
	terms, countAt, count := make([]rdf.Term, len(r.columns)), slices.Index(reader.Vars(), r.countColumn), ""
	for {
		sent, err := reader.Next()
		switch {
		case errors.Is(err, io.EOF) && r.countColumn != "" && count != strconv.FormatInt(r.rows, 10):
			return broken(errors.New("it does not have the rows that it counts"))
		case errors.Is(err, io.EOF):
			return nil
		case err != nil:
			return broken(err)
		case termAt(sent, countAt).Kind != rdf.Unbound:
			count = sent[countAt].Value
			continue
		}
		for i := range terms {
			if terms[i] = termAt(sent, at[i]); terms[i].Kind == rdf.IRI {
				continue
			}
			if terms[i], err = r.exact(terms[i], termAt(sent, textAt[i])); err != nil {
				return err
			}
		}
		r.rows++
		if err := row(terms); err != nil {
			return err
		}
	}
}

func termAt(row []rdf.Term, at int) rdf.Term {
	if at < 0 {
		return rdf.Term{}
	}
	return row[at]
}

// exact restores what the engine's answers lose of a term. text is its STR, if that was asked for.
func (r *rowReader) exact(t, text rdf.Term) (rdf.Term, error) {
	isBlank := t.Holds(rdf.Blank)
	if isBlank && t.Kind != rdf.Blank && r.Profile.Blanks == BlanksByString {
		return t, fault.ErrHiddenBlank
	}
	needsText := isBlank && r.Profile.Blanks == BlanksByString ||
		!r.Profile.ExactDoubles && (t.Datatype == rdf.XSDDouble || t.Datatype == rdf.XSDFloat)
	needsFresh := isBlank && r.Profile.Blanks != BlanksLocal
	r.blanks = r.blanks || isBlank
	if needsText && !r.withSTR || needsFresh && r.cached {
		r.askSTR.CompareAndSwap(false, needsText)
		r.skipCache.CompareAndSwap(false, needsFresh)
		return t, errRestart
	}
	switch label, isLabel := strings.CutPrefix(text.Value, "_:"); {
	case needsText && isBlank && isLabel:
		t.Value = label
	case needsText && (isBlank || text.Kind != rdf.Literal):
		return t, fault.New(http.StatusBadGateway,
			"the endpoint does not spell out %s with STR, as the profile %q expects; ask the operator to check --engine", t, r.Profile.Name)
	case needsText && !sameNumber(t.Value, text.Value):
		t.Value = text.Value
	case t.Datatype == rdf.XSDBoolean && len(t.Value) == 1 && !r.Profile.Shown.Has(engine.ExactBooleans):
		spelling := r.trueAs.Load()
		if spelling == nil && !r.Profile.NumericBooleans {
			return t, errNumericBoolean
		}
		if spelling == nil || *spelling == "1" {
			t.Value = cmp.Or(map[string]string{"0": "false", "1": "true"}[t.Value], t.Value)
		}
	}
	return t, nil
}

// errNumericBoolean says that a boolean came as 0 or 1, which may be how it is stored or how the engine prints all.
// The endpoint is asked which only once the response is closed, since that may hold the last free slot.
var errNumericBoolean = errors.New("a boolean came as a number")

// learnBooleans asks the endpoint how it spells true.
func (p *Prover) learnBooleans(ctx context.Context) error {
	verbatim := &Prover{Profile: &Profile{Shown: engine.ExactBooleans}, Send: p.Send, Cached: p.Cached}
	q := &algebra.Query{Select: &algebra.Select{Project: []algebra.Binding{{Var: "_true", Expr: compose.Boolean(true)}}, Where: &algebra.BGP{}}}
	var spelling string
	_, err := verbatim.read(ctx, q, true, func() {}, func(row []rdf.Term) error {
		spelling = row[0].Value
		return nil
	})
	if err == nil {
		p.trueAs.Store(&spelling)
	}
	return err
}

func sameNumber(a, b string) bool {
	x, errX := strconv.ParseFloat(a, 64)
	y, errY := strconv.ParseFloat(b, 64)
	return errX == nil && errY == nil && x == y
}

// triples reads the answer to a CONSTRUCT. The endpoint counts it too, since neither N-Triples nor Turtle shows its end.
func (p *Prover) triples(ctx context.Context, q *algebra.Query, begin func(), row func([]rdf.Term) error) (err error) {
	var total int64
	counted := !p.Profile.Shown.Has(engine.AbortsOnFailure)
	if counted {
		if total, err = p.count(ctx, q, true); err != nil {
			return err
		}
	}
	return p.fetch(ctx, q, acceptTriples, p.Cached, func(resp *Response) error {
		format, ok := rdfio.ForMediaType(resp.Header.Get("Content-Type"))
		if !ok || format != rdfio.NTriples && format != rdfio.Turtle {
			return errFormat(resp, "N-Triples or Turtle")
		}
		begin()
		reader, terms := rdfio.NewReader(resp.Body, format, rdfio.Options{Answer: true}), make([]rdf.Term, 3)
		// A collision of hashes can only fail the proof.
		seed, seen := maphash.MakeSeed(), map[uint64]struct{}{}
		for {
			quad, err := reader.Next()
			switch {
			case errors.Is(err, io.EOF) && counted && int64(len(seen)) != total:
				return fault.New(http.StatusBadGateway, "%w: it sent %d triples, and counts %d", fault.ErrRejected, len(seen), total)
			case errors.Is(err, io.EOF):
				return nil
			case err != nil:
				return broken(err)
			}
			seen[maphash.Comparable(seed, quad.Triple)] = struct{}{}
			terms[0], terms[1], terms[2] = quad.S, quad.P, quad.O
			if err := row(terms); err != nil {
				return err
			}
		}
	})
}

func errFormat(resp *Response, wanted string) error {
	return fault.New(http.StatusBadGateway, "the endpoint was asked for %s, and answered with %q", wanted, resp.Header.Get("Content-Type"))
}

// errBroken marks an answer that broke off after its status.
var errBroken = errors.New("the endpoint said 200, but its answer is broken")

func broken(err error) error {
	if failure, ok := errors.AsType[*fault.Error](err); ok && failure.Status != http.StatusBadGateway {
		return err
	}
	return fault.New(http.StatusBadGateway, "%w: %w", errBroken, err)
}

// quickFailure is the time within which a failure is taken to be transient, and not a time-out.
const quickFailure = 10 * time.Second

// fetch sends a query and passes the response to decode. It tries again after the transient failures that Retry
// cannot see: an answer that breaks off, and an internal error that came at once.
func (p *Prover) fetch(ctx context.Context, q *algebra.Query, accept string, cached bool, decode func(*Response) error) error {
	const attempts = 3
	text := string(sparql.Append(nil, q))
	for attempt := 1; ; attempt++ {
		start := time.Now()
		resp, err := p.Send(ctx, text, accept, cached)
		if err != nil {
			return err
		}
		body := resp.Body
		if err = Failure(resp); err == nil {
			err = decode(resp)
		}
		if keeper, ok := body.(interface{ Keep() }); ok && err == nil {
			keeper.Keep()
		}
		_ = body.Close()
		transient := errors.Is(err, errBroken) || attempt == 1 && resp.Status >= http.StatusInternalServerError &&
			errors.Is(err, fault.ErrRejected) && fault.StatusOf(err) != http.StatusGatewayTimeout
		if !transient || attempt == attempts || time.Since(start) > quickFailure {
			return err
		}
		if err := sleep(ctx, time.Duration(attempt)*firstBackOff); err != nil {
			return err
		}
	}
}
