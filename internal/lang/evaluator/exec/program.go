package exec

import (
	"github.com/sparqlgate/sparqlgate/internal/lang/evaluator/plan"
	"github.com/sparqlgate/sparqlgate/internal/lang/evaluator/store"
	"github.com/sparqlgate/sparqlgate/sparql/algebra"
)

// Program runs a compiled query. It gives yield each row, which yield must not keep, until that returns false.
type Program func(yield func(row []store.ID) bool) error

// Compile prepares sel, whose columns are sel.Columns(). A machine compiles one query.
func (m *Machine) Compile(sel *algebra.Select) (Program, error) {
	var planned int64
	m.hold(func() int64 { return planned })
	c := &compiler{Machine: m, planner: plan.New(m.Inputs, func(bytes int64) error {
		if m.fail(m.cause()); bytes-planned >= accountStep {
			planned = bytes
			m.check()
		}
		return m.err
	})}
	root, err := c.planner.Build(sel)
	if err != nil {
		return nil, err
	}
	m.row = make([]store.ID, c.planner.LastVar()+1, 2*c.planner.LastVar()+8)
	c.cells = make([]cell, len(m.row))
	for v := range c.cells {
		c.cells[v].value = register(v)
	}
	rows := c.selection(root, site{times: 1, once: true})
	return func(yield func([]store.ID) bool) error {
		if m.check() {
			rows(func(row []store.ID) bool { return m.err == nil && yield(row) })()
			m.check()
		}
		return m.err
	}, m.err
}

// Solve gives yield the rows of sel, as its Program would.
func (m *Machine) Solve(sel *algebra.Select, yield func(row []store.ID) bool) error {
	run, err := m.Compile(sel)
	if err != nil {
		return err
	}
	return run(yield)
}

// Collect runs sel to its end, and returns a program that gives the rows again and cannot fail.
func (m *Machine) Collect(sel *algebra.Select) (Program, error) {
	rows := store.NewRows(len(sel.Columns()))
	m.hold(rows.Bytes)
	err := m.Solve(sel, func(row []store.ID) bool {
		rows.Append(row)
		return true
	})
	m.holders = nil // so that the operators' tables can be freed while the rows are read
	return func(yield func([]store.ID) bool) error {
		for i := range rows.Len() {
			if !yield(rows.Row(i)) {
				break
			}
		}
		return nil
	}, err
}
