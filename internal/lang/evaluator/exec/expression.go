package exec

import (
	"strings"

	"github.com/sparqlgate/sparqlgate/internal/lang/evaluator/function"
	"github.com/sparqlgate/sparqlgate/internal/lang/evaluator/plan"
	"github.com/sparqlgate/sparqlgate/internal/lang/evaluator/store"
	"github.com/sparqlgate/sparqlgate/internal/lang/evaluator/xsd"
	"github.com/sparqlgate/sparqlgate/sparql/algebra"
)

// An expression is compiled for the use that is made of it, which spares conversions: a variable that
// is only copied is never decoded, and a comparison in a filter never becomes a literal.
type (
	identifier func() store.ID
	valuer     func() xsd.Value
	condition  func() xsd.Truth
)

// callWork is what one call adds to the work between checks, besides the size of its arguments.
const callWork = 16

func isAtom(e *plan.Expr) bool { return e.Var != 0 || e.ID != 0 }

func (m *Machine) intern(v xsd.Value) store.ID {
	if !m.afford(2 * v.Size()) { // It is held while it is copied.
		return 0
	}
	return m.Dict.Intern(v.Term())
}

// identifier compiles e to the ID of its value, which is 0 for an error.
func (c *compiler) identifier(e *plan.Expr, at site) identifier {
	m := c.Machine
	if isAtom(e) {
		r := c.place(e.Place, at).value
		return func() store.ID { return m.row[r] }
	}
	if e.Extension != nil {
		return c.extension(e, at)
	}
	value := c.value(e, at)
	return func() store.ID { return m.intern(value()) }
}

func (c *compiler) binding(b plan.Binding, at site) identifier { return c.identifier(b.Expr, at) }

// evaluateAll puts the values at the start of row, and returns that part of it.
func evaluateAll(ids []identifier, row []store.ID) []store.ID {
	for i, id := range ids {
		row[i] = id()
	}
	return row[:len(ids)]
}

func (c *compiler) extension(e *plan.Expr, at site) identifier {
	m, args, ids := c.Machine, compileAll(e.Args, at, c.identifier), make([]store.ID, len(e.Args))
	return func() store.ID {
		if evaluateAll(args, ids); !m.spend(callWork) {
			return 0
		}
		result := e.Extension(ids)
		// A function that fails cancels the context. That ends the query, and is no mere error value.
		if result == 0 {
			m.fail(m.cause())
		}
		return result
	}
}

func (c *compiler) value(e *plan.Expr, at site) valuer {
	m := c.Machine
	switch {
	case e.Var != 0:
		r := c.cells[e.Var].value
		return func() xsd.Value { return m.Dict.Value(m.row[r]) }
	case e.Extension != nil:
		id := c.extension(e, at)
		return func() xsd.Value { return m.Dict.Value(id()) }
	case e.Cast != "":
		cast := func(args []xsd.Value) xsd.Value { return xsd.Cast(args[0], e.Cast) }
		return m.call(m.reviewed(e, cast, new(string)), compileAll(e.Args, at, c.value))
	case e.Op == 0 && e.Exists == nil:
		constant := m.Dict.Value(e.ID)
		return func() xsd.Value { return constant }
	case e.Op == algebra.If:
		return choose(c.conditionOf(algebra.If, e.Args[0], at), c.value(e.Args[1], at), c.value(e.Args[2], at))
	case e.Op == algebra.Coalesce:
		return m.coalesce(compileAll(e.Args, at, c.value))
	case e.Op == algebra.BNode:
		m.labels = map[store.ID]store.ID{}
		return m.call(m.blankNode, compileAll(e.Args, at, c.value))
	}
	if test := c.logical(e, at); test != nil {
		return func() xsd.Value { return test().Value() }
	}
	refusal := new(string)
	env := function.Env{Base: m.Base, Now: m.Now, Afford: m.afford, Refuse: func(message string) { *refusal = message }}
	return m.call(m.reviewed(e, function.New(e.Op, env), refusal), compileAll(e.Args, at, c.value))
}

// call applies a function for which an error in any argument is an error.
func (m *Machine) call(f function.Func, args []valuer) valuer {
	values := make([]xsd.Value, len(args))
	return func() xsd.Value {
		size := 0
		for i, arg := range args {
			if values[i] = arg(); values[i].Kind == xsd.Error {
				return xsd.Value{}
			}
			// Computed arguments are held together, and there may be any number of them.
			if size += values[i].Size(); size > workPerCheck && !m.afford(size) {
				return xsd.Value{}
			}
		}
		if !m.spend(callWork + size) {
			return xsd.Value{}
		}
		result := f(values)
		if size > workPerCheck {
			clear(values)
		}
		return result
	}
}

func choose(test condition, then, otherwise valuer) valuer {
	return func() xsd.Value {
		switch test() {
		case xsd.True:
			return then()
		case xsd.False:
			return otherwise()
		default:
			return xsd.Value{}
		}
	}
}

// coalesce clears the TypeError of the arguments that it skips, unless it falls back on one of the proxy's own IRIs:
// rules use one for UNDEF, and the error still shows there.
func (m *Machine) coalesce(args []valuer) valuer {
	return func() xsd.Value {
		before := m.TypeError
		for _, arg := range args {
			if v := arg(); v.Kind != xsd.Error {
				m.TypeError = before || m.TypeError && v.Kind == xsd.IRI && strings.HasPrefix(v.Text(), "urn:sparqlgate:")
				return v
			}
		}
		return xsd.Value{}
	}
}

func (m *Machine) blankNode(args []xsd.Value) xsd.Value {
	if len(args) == 0 {
		return m.Dict.Value(m.Dict.NewBlank())
	}
	if args[0].Kind != xsd.String {
		return xsd.Value{}
	}
	// The label is interned so that the budget sees what the map holds.
	label := m.intern(args[0])
	if m.labels[label] == 0 {
		m.labels[label] = m.Dict.NewBlank()
	}
	return m.Dict.Value(m.labels[label])
}
