package program

import (
	"iter"

	"github.com/sparqlgate/sparqlgate/internal/lang/analysis"
	"github.com/sparqlgate/sparqlgate/internal/lang/compose"
	"github.com/sparqlgate/sparqlgate/sparql/algebra"
	"github.com/sparqlgate/sparqlgate/sparql/rdf"
)

// Variant is one way to evaluate a rule.
type Variant struct {
	Select *algebra.Select
	// Delta is the relation of which one atom reads only the last round's rows, or nil if all atoms read all rows.
	Delta *Relation
	// Construct, if it is set, lets the endpoint apply the rule.
	Construct *Construct
	// Parent is the atom that reads Delta, in a best-first definition. Select then has its variables too.
	Parent *Atom
	// Needs are unions of atoms, of which each must match something for the variant to have a solution.
	Needs [][]Scan
	// Conjunction, if it is set, is a faster way to the set of solutions once the pieces are whole.
	Conjunction *Conjunction
}

// addVariants sets the variants of a split rule, which give these columns.
func (p *Program) addVariants(s *Stratum, d *Definition, r *Rule, columns []string) {
	variant := func(n algebra.Node, delta *Relation) Variant {
		v := Variant{Select: n.(*algebra.Select), Delta: delta}
		if d.BestFirst() && delta != nil {
			withParent(&v)
		}
		v.Conjunction, v.Needs = p.conjunction(v.Select), p.needs(v.Select.Where)
		if p.Constructs && d.Recursive && !d.Generalised {
			v.Construct = p.construct(r, v.Select)
		}
		return v
	}
	r.Full = variant(p.project(columns, r.Body), nil)
	if s.Recursive && !s.Naive {
		for n, delta := range p.deltas(r.Full.Select, s) {
			r.Deltas = append(r.Deltas, variant(n, delta))
		}
		s.Linear = s.Linear && p.recursiveRows(r.Body, s) <= 1
	}
}

// deltas yields a copy of n for each recursive atom, in which that atom reads only the last round's rows of its
// relation. A path may pass through old and new triples in any order, so it still reads them all.
func (p *Program) deltas(n algebra.Node, s *Stratum) iter.Seq2[algebra.Node, *Relation] {
	return func(yield func(algebra.Node, *Relation) bool) {
		if a, ok := p.asAtom(n); ok && s.Derives(a.Relation) {
			leaf := a.leaf()
			if a.path == nil {
				leaf.Name.Value = a.Delta()
			}
			yield(leaf, a.Relation)
			return
		}
		_, isUnion := n.(*algebra.Union)
		for i, child := range analysis.Children(n) {
			for variant, delta := range p.deltas(child, s) {
				if !isUnion { // The other branches of a union have their own variants.
					variant = compose.WithChild(n, i, variant)
				}
				if !yield(variant, delta) {
					return
				}
			}
		}
	}
}

// recursiveRows returns how many of the stratum's own rows a solution of n may need. A path counts as two.
func (p *Program) recursiveRows(n algebra.Node, s *Stratum) (count int) {
	if a, ok := p.asAtom(n); ok && s.Derives(a.Relation) {
		if a.path != nil {
			return 2
		}
		return 1
	}
	_, isUnion := n.(*algebra.Union)
	for _, child := range analysis.Children(n) {
		if isUnion {
			count = max(count, p.recursiveRows(child, s))
		} else {
			count += p.recursiveRows(child, s)
		}
	}
	return count
}

// Construct is a variant that joins one piece with nothing but atoms, so that the endpoint can apply it as a CONSTRUCT
// with the rows of those atoms as VALUES.
type Construct struct {
	// Bindings selects those rows. It is nil if there are no atoms.
	Bindings *algebra.Select
	template []algebra.Triple
	call     *Call
}

// construct returns nil unless s has that shape, and the head of the rule is triples without a blank node.
func (p *Program) construct(r *Rule, s *algebra.Select) *Construct {
	c := &Construct{}
	var atoms []algebra.Pattern
	for _, operand := range operandsOf(s.Where) {
		if service, ok := operand.(*algebra.Service); ok && c.call == nil {
			c.call = p.Call(service)
		} else if _, isAtom := operand.(*algebra.Graph); !isAtom {
			return nil
		} else if atoms = append(atoms, operand); len(analysis.Shared(operand, atoms[0])) == 0 {
			return nil
		}
	}
	if c.call == nil || c.call.Unrepeatable || isOpaque(c.call.Spelled) || r.MakesBlanks() ||
		!analysis.Every(r.Head, func(a Atom) bool { return a.IsGraph }) {
		return nil
	}
	if c.template = analysis.Each(r.Head, Atom.triple); len(atoms) == 0 {
		return c
	}
	local, needed := algebra.NewJoin(atoms...), variables(r.Head...)
	needed.Add(c.call.Vars...)
	vars := analysis.Within(algebra.InScope(local).Names(), needed)
	// A variable that the piece mentions and may leave unbound must not get its value from the bindings.
	keys := analysis.Within(vars, algebra.Mentioned(c.call.Spelled))
	if len(keys) == 0 || !binds(c.call.Spelled, keys...) {
		return nil
	}
	c.Bindings = &algebra.Select{Distinct: true, Project: compose.Columns(vars...), Where: local}
	return c
}

// Query returns the CONSTRUCT for some rows of Bindings.
func (c *Construct) Query(rows [][]rdf.Term) *algebra.Query {
	where := c.call.Spelled
	if c.Bindings != nil {
		values := &algebra.Values{Vars: c.Bindings.Columns(), Rows: rows}
		if analysis.Has[*algebra.Select](where) {
			where = algebra.NewJoin(values, where)
		} else {
			where = restrict(where, values, analysis.Shared(where, values))
		}
	}
	q := c.call.Query(compose.OrderJoins(&algebra.Select{Where: where}))
	q.Form, q.Template = algebra.ConstructForm, c.template
	return q
}
