// Package eval evaluates SPARQL 1.1 queries over data in memory: load a Store, and call Run.
// It imports sparql/algebra, sparql/rdf, internal/lang/warning and the packages under internal/lang/evaluator,
// which do the work.
package eval

import (
	"cmp"
	"context"
	"iter"
	"slices"
	"time"

	"github.com/sparqlgate/sparqlgate/internal/lang/compose"
	"github.com/sparqlgate/sparqlgate/internal/lang/evaluator/exec"
	"github.com/sparqlgate/sparqlgate/internal/lang/evaluator/store"
	"github.com/sparqlgate/sparqlgate/internal/lang/memory"
	"github.com/sparqlgate/sparqlgate/internal/lang/warning"
	"github.com/sparqlgate/sparqlgate/sparql/algebra"
	"github.com/sparqlgate/sparqlgate/sparql/rdf"
	"github.com/sparqlgate/sparqlgate/sparql/source"
)

// Options are the budget and the surroundings of one query.
type Options struct {
	// MaxRows bounds the work: the triples and rows examined on the way, not just those of the answer.
	// MaxBytes bounds the memory that the query holds beside the data. Zero is no limit.
	MaxRows, MaxBytes int64
	// Whole makes Run finish a SELECT before it returns, so that no error can follow the first row.
	// The rows are then held, at four bytes a cell, and count against MaxBytes.
	Whole bool
	// Base is what the function IRI resolves against, if the query has no base of its own.
	Base string
	// Now is the value of NOW(). It defaults to the time of the call.
	Now time.Time
}

// LimitError reports that a query went over its budget. Its field Bytes is true for Options.MaxBytes
// and false for Options.MaxRows, and Max is the value of that option.
type LimitError = exec.LimitError

// Result is the answer to a query.
type Result struct {
	Form algebra.Form
	// Vars and Rows are the answer to a SELECT. The query runs as Rows is read, which may be done once.
	// The slice of a row is reused, and an error ends the sequence.
	Vars []string
	Rows iter.Seq2[[]rdf.Term, error]
	// Boolean is the answer to an ASK.
	Boolean bool
	// Triples is the answer to a CONSTRUCT or a DESCRIBE.
	Triples iter.Seq[rdf.Triple]
	// Warnings say how the answer could mislead. "type-error" is for an expression that failed on bound values;
	// a SELECT can have it only under Options.Whole.
	Warnings []string
}

// Run answers q over the store. FROM and FROM NAMED choose among the store's named graphs; nothing is
// fetched. An error is a *LimitError, the cause of the context's end, or a
// *source.Error for a query that cannot be evaluated here.
func Run(ctx context.Context, s *Store, q *algebra.Query, opts Options) (*Result, error) {
	if q.Extended() {
		return nil, q.Source.Errorf(q.Pos, "this evaluator answers standard SPARQL only: it does not build the graphs of WITH or FROM { }")
	}
	m := s.machine(ctx, opts, q.Source, q.Base)
	if err := chooseGraphs(m, q.From); err != nil {
		return nil, err
	}
	return answer(m, q, opts.Whole)
}

// machine returns the state for one query or operation, whose text may have given a base of its own.
func (s *Store) machine(ctx context.Context, opts Options, text *source.Text, base string) *exec.Machine {
	m := exec.New(ctx, exec.Config{
		Inputs: s.inputs(), MaxRows: opts.MaxRows, MaxBytes: opts.MaxBytes, Account: memory.From(ctx).Set, Base: cmp.Or(base, opts.Base), Now: opts.Now,
	})
	m.Source = text
	return m
}

// chooseGraphs replaces the dataset by the one that the clauses describe. A graph that the store lacks
// is empty.
func chooseGraphs(m *exec.Machine, clauses []algebra.From) (err error) {
	if len(clauses) == 0 {
		return nil
	}
	var defaults []*store.Graph
	named := map[string]*store.Graph{}
	for _, from := range clauses {
		switch g := m.Named[from.IRI]; {
		case from.Named:
			named[from.IRI] = cmp.Or(g, new(store.Graph))
		case g != nil && !slices.Contains(defaults, g):
			defaults = append(defaults, g)
		}
	}
	m.Named = named
	m.Default, err = m.Merge(defaults)
	return err
}

func answer(m *exec.Machine, q *algebra.Query, whole bool) (*Result, error) {
	result, asked, q := &Result{Form: q.Form}, q.Select, compose.Unpack(q, false)
	var err error
	switch q.Form {
	case algebra.SelectForm:
		result.Vars = asked.Columns()
		result.Rows, err = selectRows(m, q.Select, len(result.Vars), whole)
	case algebra.AskForm:
		err = m.Solve(q.Select, func([]store.ID) bool {
			result.Boolean = true
			return false
		})
	case algebra.ConstructForm:
		result.Triples, err = triples(m.Dict, q, m.Construct)
	case algebra.DescribeForm:
		result.Triples, err = triples(m.Dict, q, m.Describe)
	}
	if err != nil {
		return nil, err
	}
	if m.TypeError {
		result.Warnings = []string{warning.TypeError}
	}
	return result, nil
}

func selectRows(m *exec.Machine, sel *algebra.Select, width int, whole bool) (iter.Seq2[[]rdf.Term, error], error) {
	prepare := m.Compile
	if whole {
		prepare = m.Collect
	}
	run, err := prepare(sel)
	terms := make([]rdf.Term, width)
	return func(yield func([]rdf.Term, error) bool) {
		more := true
		err := run(func(row []store.ID) bool {
			for i, id := range row[:width] {
				terms[i] = m.Dict.Term(id)
			}
			more = yield(terms, nil)
			return more
		})
		if err != nil && more {
			yield(nil, err)
		}
	}, err
}

func triples(dict *store.Dict, q *algebra.Query, build func(*algebra.Query) (*store.Graph, error)) (iter.Seq[rdf.Triple], error) {
	g, err := build(q)
	return func(yield func(rdf.Triple) bool) {
		for _, t := range g.Triples() {
			if !yield(rdf.Triple{S: dict.Term(t[0]), P: dict.Term(t[1]), O: dict.Term(t[2])}) {
				return
			}
		}
	}, err
}
