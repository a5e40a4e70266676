// Package analysis answers questions about a query's tree. Of derives the properties that a pattern has whatever the
// data. Every answer errs on the safe side. The package imports only sparql/algebra, sparql/rdf and sparql/source.
package analysis

import (
	"maps"
	"slices"

	"github.com/sparqlgate/sparqlgate/sparql/algebra"
	"github.com/sparqlgate/sparqlgate/sparql/rdf"
)

// Properties hold for the solutions of a pattern over any data. Those of a node are derived from those of its children.
type Properties struct {
	// Kinds has an entry for each variable in scope. One without Unbound is bound in every solution.
	Kinds Typing
	// DistinctOn reports whether no two solutions agree on all of the key variables.
	DistinctOn func(key []string) bool
	// constants holds the variables that every solution binds to the same IRI.
	constants map[string]string
}

// KindsOf returns what a solution can give to a variable, or the kind of a constant.
func (p Properties) KindsOf(t rdf.Term) Kinds {
	if _, inScope := p.Kinds[t.Value]; t.Kind == rdf.Variable && !inScope {
		return Unbound
	}
	return p.Kinds.Of(t)
}

// DuplicateFree reports whether no solution occurs twice.
func (p Properties) DuplicateFree() bool { return p.DistinctOn(slices.Collect(maps.Keys(p.Kinds))) }

// Engine holds what the analysis needs to know of the engine.
type Engine struct {
	// RepeatsTriples says that the default graph may hold a triple more than once.
	RepeatsTriples bool
}

// Of returns the properties of a pattern on an engine that follows the standard.
func Of(pattern algebra.Pattern) Properties { return Engine{}.Of(pattern) }

// Of returns the properties of a pattern on this engine.
func (e Engine) Of(pattern algebra.Pattern) Properties {
	p := Properties{Kinds: Typing{}, DistinctOn: func([]string) bool { return true }}
	switch n := pattern.(type) {
	case *algebra.BGP:
		p.match(n, e.RepeatsTriples)
	case *algebra.Values:
		p.table(n)
	case *algebra.Join:
		for _, operand := range n.Operands {
			p.join(e.Of(operand), false)
		}
	case *algebra.Union:
		p.union(Each(n.Branches, e.Of))
	case *algebra.LeftJoin:
		p = e.Of(n.Left)
		p.join(e.Of(n.Right), true)
	case *algebra.Minus:
		p = e.Of(n.Left)
	case *algebra.Filter:
		p = e.Of(n.Input)
		for _, condition := range n.Conditions {
			p.Kinds.Assume(condition)
		}
	case *algebra.Extend:
		p = e.Of(n.Input)
		p.bind(algebra.Binding{Var: n.Var, Expr: n.Expr})
	case *algebra.Graph:
		if n.Name.Kind == rdf.Variable {
			p.Kinds[n.Name.Value] = IRI | Blank
			p.DistinctOn = func(key []string) bool { return slices.Contains(key, n.Name.Value) }
		}
		p.join(Of(n.Input), false) // A named graph is a set on every engine.
	case *algebra.Select:
		p = e.Of(n.Where)
		p.modify(n)
	case *algebra.Service:
		// A service may give its pattern any meaning.
		for _, name := range algebra.InScope(n).Names() {
			p.Kinds[name] = Anything
		}
		p.DistinctOn = func([]string) bool { return false }
	}
	return p
}

func (p *Properties) match(bgp *algebra.BGP, repeatsTriples bool) {
	restrict := func(t rdf.Term, kinds Kinds) {
		if t.Kind == rdf.Variable {
			p.Kinds[t.Value] = p.Kinds.Of(t) & kinds
		}
	}
	for _, t := range bgp.Triples {
		if restrict(t.S, Bound); t.Path == nil {
			restrict(t.S, IRI|Blank)
		}
		restrict(t.P, IRI)
		restrict(t.O, Bound)
	}
	p.DistinctOn = func(key []string) bool {
		fixed := func(t rdf.Term) bool { return t.Kind != rdf.Variable || slices.Contains(key, t.Value) }
		return Every(bgp.Triples, func(t algebra.Triple) bool {
			return !repeatsTriples && !HasBlank(t) && !mayRepeat(t.Path) && fixed(t.S) && fixed(t.P) && fixed(t.O)
		})
	}
}

// mayRepeat reports whether a path can link two nodes more than once. A closure never does.
func mayRepeat(path *algebra.Path) bool {
	for path != nil && path.Op == algebra.Inverse {
		path = path.Args[0]
	}
	return path != nil && path.Op != algebra.Link && !IsClosure(path)
}

func (p *Properties) table(values *algebra.Values) {
	for i, name := range values.Vars {
		var kinds Kinds
		for _, row := range values.Rows {
			kinds |= KindOf(row[i])
		}
		p.Kinds[name] = kinds
	}
	p.DistinctOn = func(key []string) bool {
		seen := map[string]bool{}
		for _, row := range values.Rows {
			var spelled []byte
			for i, term := range row {
				if term = term.Normal(); term.Datatype != "" && !HasOneSpelling(term) {
					term.Value = "" // An engine may take two spellings of a value for one term.
				}
				if slices.Contains(key, values.Vars[i]) {
					spelled = append(term.Append(spelled), ' ')
				}
			}
			seen[string(spelled)] = true
		}
		return len(seen) == len(values.Rows)
	}
}

// join makes p the properties of a join or, if the right side is optional, of a left join. Either has duplicates if a
// shared variable may be unbound: a row that leaves it unbound and a row that binds it can give the same result.
func (p *Properties) join(right Properties, optional bool) {
	separable, left := true, p.DistinctOn
	for name, theirs := range right.Kinds {
		ours, shared := p.Kinds[name]
		if !shared {
			ours = Unbound
		}
		separable = separable && (!shared || (ours|theirs)&Unbound == 0)
		if p.Kinds[name] = ours.join(theirs); optional {
			p.Kinds[name] |= ours
		}
	}
	if !optional {
		for name, iri := range right.constants {
			p.setConstant(name, iri)
		}
	}
	p.DistinctOn = func(key []string) bool { return separable && left(key) && right.DistinctOn(key) }
}

// union has no duplicates if no branch has, and the key tells each two branches apart.
func (p *Properties) union(branches []Properties) {
	binders := map[string]int{}
	for _, branch := range branches {
		for name, kinds := range branch.Kinds {
			p.Kinds[name] |= kinds
			binders[name]++
		}
	}
	for name, count := range binders {
		if count < len(branches) {
			p.Kinds[name] |= Unbound
		}
	}
	p.DistinctOn = func(key []string) bool {
		for i, a := range branches {
			apart := func(b Properties) bool {
				return slices.ContainsFunc(key, func(name string) bool {
					x, y, variable := a.constants[name], b.constants[name], rdf.NewVariable(name)
					return x != "" && y != "" && x != y || a.KindsOf(variable)&b.KindsOf(variable) == 0
				})
			}
			if !a.DistinctOn(key) || !Every(branches[:i], apart) {
				return false
			}
		}
		return true
	}
}

// bind applies a BIND, or an item of SELECT or GROUP BY.
func (p *Properties) bind(b algebra.Binding) {
	if b.Var == "" || b.Expr == nil {
		return
	}
	p.Kinds[b.Var] = p.Kinds.Result(b.Expr)
	switch t, input := TermOf(b.Expr), p.DistinctOn; t.Kind {
	case rdf.IRI:
		p.setConstant(b.Var, t.Value)
	case rdf.Variable:
		p.DistinctOn = func(key []string) bool {
			if slices.Contains(key, b.Var) {
				key = append(slices.Clip(key), t.Value)
			}
			return input(key)
		}
	default:
		// An enclosing EXISTS may give any value to an argument that is unbound here.
		p.Kinds[b.Var] |= Typing(nil).Result(b.Expr) & Bound
	}
}

func (p *Properties) setConstant(name, iri string) {
	if p.constants == nil {
		p.constants = map[string]string{}
	}
	p.constants[name] = iri
}

// modify applies the solution modifiers of s in their order.
func (p *Properties) modify(s *algebra.Select) {
	if s.Grouped() {
		for _, b := range s.GroupBy {
			p.bind(b)
		}
		keys := Each(s.GroupBy, func(b algebra.Binding) string { return b.Var })
		p.project(keys)
		keys = slices.DeleteFunc(keys, func(name string) bool { return p.constants[name] != "" })
		p.DistinctOn = func(key []string) bool { return covers(key, keys) }
	}
	if s.Values != nil {
		p.join(Of(s.Values), false)
	}
	for _, b := range s.Project {
		p.bind(b)
	}
	columns, input := s.Columns(), p.DistinctOn
	p.project(columns)
	p.DistinctOn = func(key []string) bool {
		return s.Distinct && covers(key, columns) ||
			input(slices.DeleteFunc(slices.Clone(key), func(name string) bool { return !slices.Contains(columns, name) }))
	}
}

func (p *Properties) project(names []string) {
	kinds := Typing{}
	for _, name := range names {
		kinds[name] = p.KindsOf(rdf.NewVariable(name))
	}
	p.Kinds = kinds
	maps.DeleteFunc(p.constants, func(name, _ string) bool { return kinds[name] == 0 })
}

func covers(key, names []string) bool {
	return Every(names, func(name string) bool { return slices.Contains(key, name) })
}
