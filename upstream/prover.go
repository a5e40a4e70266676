package upstream

import (
	"cmp"
	"context"
	"errors"
	"hash/maphash"
	"net/http"
	"slices"
	"strconv"
	"sync/atomic"

	"github.com/sparqlgate/sparqlgate/internal/lang/analysis"
	"github.com/sparqlgate/sparqlgate/internal/lang/compose"
	"github.com/sparqlgate/sparqlgate/internal/lang/fault"
	"github.com/sparqlgate/sparqlgate/sparql/algebra"
	"github.com/sparqlgate/sparqlgate/sparql/rdf"
)

// Prover gets the answers to the queries that we write for one computed answer. Each is whole, with exact
// literals and with the blank node labels that the profile promises, or else an error. It is safe for
// concurrent use.
type Prover struct {
	Profile *Profile
	// Send sends a query. Its answer may come from a cache only if cached is set. If its Body has a method Keep(),
	// that is called before Close once the answer has been read and found sound, and so is fit for a cache.
	Send func(ctx context.Context, text, accept string, cached bool) (*Response, error)
	// Cached says that Send has a cache at all.
	Cached bool

	// longest is the most rows that an answer has had, and so a lower bound of the row cap.
	longest atomic.Int64
	// These change how later queries are sent. askSTR is set by a term that only STR gives in full; skipCache by a
	// blank node, whose label a cached answer could outlive; avoidTSV by a broken answer in TSV.
	askSTR, skipCache, avoidTSV atomic.Bool
	// trueAs is how the endpoint spells true, or nil until that has been asked.
	trueAs atomic.Pointer[string]
}

var (
	// errRestart says that a term in the middle of an answer has changed how the query must be sent.
	errRestart = errors.New("ask again")
	// errRepeated says that a row came twice in pages. It may be a true duplicate, or the pages may overlap.
	errRepeated = errors.New("a row came twice")
)

// Answer gives row each solution of a SELECT, or each triple of a CONSTRUCT. It calls begin before the first,
// and again whenever those given so far are void. A CONSTRUCT cannot be fetched in pages, so it is only for an
// engine without a cap, and its blank nodes are as they came.
func (p *Prover) Answer(ctx context.Context, q *algebra.Query, begin func(), row func([]rdf.Term) error) error {
	fetch := p.solutions
	if q.Form == algebra.ConstructForm {
		fetch = p.triples
	}
	for {
		err := fetch(ctx, q, begin, row)
		if errors.Is(err, errNumericBoolean) {
			err = cmp.Or(p.learnBooleans(ctx), errRestart)
		}
		if !errors.Is(err, errRestart) {
			return err
		}
	}
}

// solutions tries the proofs from the cheapest: the size of the answer, the endpoint's count, and paging.
func (p *Prover) solutions(ctx context.Context, q *algebra.Query, begin func(), row func([]rdf.Term) error) error {
	got, err := p.read(ctx, q, true, begin, row)
	if err != nil || p.belowCap(q.Select, got) {
		return err
	}
	if !got.capped && !hasRandomRows(q) {
		total, err := p.count(ctx, q, true)
		if err != nil || total == got.rows {
			return err
		}
	}
	return p.inPages(ctx, q, got.rows, begin, row)
}

// belowCap reports whether the size of an answer shows that no row cap has cut it.
func (p *Prover) belowCap(s *algebra.Select, got received) bool {
	longest := p.longest.Load()
	for got.rows > longest && !p.longest.CompareAndSwap(longest, got.rows) {
		longest = p.longest.Load()
	}
	if s.HasLimit && got.rows == s.Limit || got.rows == 1 && s.Grouped() && len(s.GroupBy) == 0 {
		return true // The query allows no more rows.
	}
	limit := int64(p.Profile.MaxRows)
	return !got.capped && (limit == NoRowCap || got.rows == 0 || got.rows < limit || limit == UnknownRowCap && got.rows < longest)
}

// count asks how many rows the answer to q has, or how many different triples.
func (p *Prover) count(ctx context.Context, q *algebra.Query, cached bool) (int64, error) {
	rows, _, err := p.collect(ctx, compose.Size(q), cached)
	switch {
	case err != nil:
		return 0, err
	case len(rows) != 1:
		return 0, fault.New(http.StatusBadGateway, "the endpoint answered a count with %d rows", len(rows))
	}
	return number(rows[0][0])
}

func number(t rdf.Term) (int64, error) {
	n, err := strconv.ParseInt(t.Value, 10, 64)
	if err != nil || n < 0 {
		return 0, fault.New(http.StatusBadGateway, "the endpoint answered a count with %s", t)
	}
	return n, nil
}

// collect returns the rows of a short answer, whole or not.
func (p *Prover) collect(ctx context.Context, q *algebra.Query, cached bool) (rows [][]rdf.Term, got received, err error) {
	got, err = p.read(ctx, q, cached, func() { rows = nil }, func(row []rdf.Term) error {
		rows = append(rows, slices.Clone(row))
		return nil
	})
	return rows, got, err
}

// inPages fetches an answer in pages of a size that the endpoint has given before. No order is trusted: the
// proof is that the rows all differ, and are as many as the endpoint counts. So the engine's own order is
// tried first, which is the cheapest and mostly stable. An answer that has duplicates is fetched as its
// distinct rows, each with its count.
func (p *Prover) inPages(ctx context.Context, q *algebra.Query, size int64, begin func(), row func([]rdf.Term) error) (err error) {
	pages := pager{Prover: p, size: size, columns: q.Select.Columns(), row: row}
	switch {
	case size == 0:
		return pages.impossible("it gives no row at all")
	case analysis.HasVolatile(q):
		return pages.impossible("each request would make other values")
	}
	if pages.total, err = p.count(ctx, q, false); err != nil {
		return err
	}
	for _, way := range []struct{ sorted, counted bool }{{}, {counted: true}, {sorted: true}, {sorted: true, counted: true}} {
		begin()
		if err = pages.run(ctx, arrange(q, way.sorted, way.counted)); !errors.Is(err, errRepeated) {
			return err
		}
	}
	return pages.impossible("its pages overlap")
}

// arrange sorts the answer to q, or groups its duplicates and adds a column that counts them, or both.
func arrange(q *algebra.Query, sorted, counted bool) *algebra.Query {
	if !sorted && !counted {
		return q
	}
	columns := q.Select.Columns()
	s := compose.Project(columns, nil)
	for _, name := range columns {
		if v := algebra.NewVar(name); sorted {
			// Terms of different types need not be comparable, but their texts are.
			s.OrderBy = append(s.OrderBy, algebra.OrderKey{Expr: algebra.NewCall(algebra.Str, v)}, algebra.OrderKey{Expr: v})
		}
	}
	if counted {
		s.GroupBy = compose.Columns(columns...)
		s.Project = append(s.Project, algebra.Binding{Var: "_copies", Expr: &algebra.Aggregate{Op: algebra.Count}})
	}
	return over(q, s)
}

// pager fetches the total rows of an answer, size at a time.
type pager struct {
	*Prover
	size, total int64
	columns     []string
	row         func([]rdf.Term) error

	// seen has a hash of each row of the present run. A collision can only fail the proof.
	seen  map[uint64]struct{}
	hash  maphash.Hash
	given int64
}

func (p *pager) impossible(why string) error {
	return fault.New(http.StatusBadGateway,
		"%w: it cuts answers at %d rows, and this one cannot be fetched in pages, because %s; "+
			"narrow the query, or ask the operator to raise the endpoint's cap", fault.ErrRejected, p.size, why)
}

func (p *pager) run(ctx context.Context, q *algebra.Query) error {
	p.seen, p.given = map[uint64]struct{}{}, 0
	// Virtuoso refuses to sort past its cap, unless the slice is outside the sub-select that sorts.
	slice := compose.Project(q.Select.Columns(), nil)
	slice.Limit, slice.HasLimit = p.size, true
	for hadBlanks := false; p.given < p.total; {
		page, got, err := p.collect(ctx, over(q, slice), false)
		switch {
		case err != nil:
			return err
		case got.rows == 0:
			return p.impossible("its pages have fewer rows than it counts, as when the data is changing")
		case hadBlanks && got.blanks && p.Profile.Blanks == BlanksLocal:
			return p.impossible("its blank nodes cannot be recognised from one page to the next")
		}
		for _, terms := range page {
			if err := p.pass(terms); err != nil {
				return err
			}
		}
		slice.Offset, hadBlanks = slice.Offset+got.rows, hadBlanks || got.blanks
	}
	if p.given > p.total {
		return p.impossible("its pages have more rows than it counts, as when the data is changing")
	}
	return nil
}

// pass gives a row on once, or as often as its extra column says.
func (p *pager) pass(terms []rdf.Term) (err error) {
	copies, width := int64(1), len(p.columns)
	if len(terms) > width {
		if copies, err = number(terms[width]); err != nil {
			return err
		}
	}
	p.hash.Reset()
	for _, t := range terms[:width] {
		maphash.WriteComparable(&p.hash, t)
	}
	if _, repeated := p.seen[p.hash.Sum64()]; repeated {
		return errRepeated
	}
	p.seen[p.hash.Sum64()] = struct{}{}
	for p.given += copies; err == nil && copies > 0 && p.given <= p.total; copies-- {
		err = p.row(terms[:width])
	}
	return err
}

// over returns the query that applies outer to the answer of q.
func over(q *algebra.Query, outer *algebra.Select) *algebra.Query {
	c := *q
	outer.Where, c.Select = q.Select, outer
	return &c
}

// hasRandomRows reports whether even the number of rows may differ from one request to the next.
func hasRandomRows(q *algebra.Query) bool {
	return analysis.Some(q, func(filter *algebra.Filter) bool {
		return analysis.Some(filter, func(call *algebra.Call) bool { return call.Op == algebra.Rand })
	})
}
