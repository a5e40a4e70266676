package program

import (
	"slices"

	"github.com/sparqlgate/sparqlgate/internal/lang/analysis"
	"github.com/sparqlgate/sparqlgate/internal/lang/tuple"
	"github.com/sparqlgate/sparqlgate/sparql/algebra"
	"github.com/sparqlgate/sparqlgate/sparql/rdf"
)

// BestFirst reports whether d keeps only the least or the greatest value of each key.
func (d *Definition) BestFirst() bool { return d.Keep == tuple.Least || d.Keep == tuple.Greatest }

// Need is a part of a best-first relation that is enough for the answer. Either Keys or Top is set.
type Need struct {
	// Keys are all the atoms that read the relations. Their keys are constants.
	Keys []Atom
	// Top says that the goal alone reads them, sorts by the value first, and has a LIMIT.
	Top bool
	// Improving are rules of which one has a solution if a step may give a better value than it reads. No value is then
	// final before the end.
	Improving []*Rule
}

// findNeeds lets each best-first definition stop early if its readers allow that.
func (p *Program) findNeeds() {
	for _, d := range p.definitions {
		if !d.BestFirst() {
			continue
		}
		improves := func(r *Rule) bool { return r.Head[0].IsGraph && r.Head[0].Args[1] == tuple.Improves }
		need := &Need{Improving: analysis.Keep(d.Rules, improves)}
		d.Rules = slices.DeleteFunc(d.Rules, improves)
		for _, a := range p.reads(p.rulesOf(analysis.Keep(p.definitions, func(other *Definition) bool { return other != d }))...) {
			if a.of == d {
				need.Keys = append(need.Keys, a.Atom)
			}
		}
		if !analysis.Every(need.Keys, hasConstantKey) {
			need.Keys, need.Top = nil, len(need.Keys) == 1 && p.takesBest(d)
		}
		// A relation that they read may be computed only in part.
		if (need.Keys != nil || need.Top) && len(p.reads(need.Improving...)) == 0 {
			d.Need = need
		}
	}
}

func hasConstantKey(a Atom) bool {
	return a.Keep != "" && len(analysis.Variables(slices.Delete(slices.Clone(a.Args), a.Column, a.Column+1)...)) == 0
}

// takesBest reports whether the goal's rows each need one fact of d, and it takes those with the best values.
func (p *Program) takesBest(d *Definition) bool {
	if p.Goal == nil || len(p.reads(p.Goal)) != 1 {
		return false
	}
	s := p.Goal.Body.(*algebra.Select)
	if !s.HasLimit || s.Grouped() || len(s.OrderBy) == 0 || s.OrderBy[0].Descending != (d.Keep == tuple.Greatest) || analysis.HasVolatile(s) {
		return false
	}
	first := analysis.TermOf(s.OrderBy[0].Expr)
	return first.Kind == rdf.Variable && slices.ContainsFunc(p.premises(s.Where), func(k premise) bool {
		return k.atom.Relation != nil && k.atom.of == d && k.atom.Keep != "" && k.atom.Args[k.atom.Column] == first
	})
}

// withParent has a delta variant also select the row of the delta that each solution comes from.
func withParent(v *Variant) {
	for leaf := range analysis.All[*algebra.Graph](v.Select) {
		if IsDelta(leaf.Name.Value) && !v.Delta.IsGraph {
			v.Parent = &Atom{Relation: v.Delta, Args: Arguments(leaf)}
			s := *v.Select
			for _, name := range analysis.Without(variables(*v.Parent).Names(), algebra.InScope(&s)) {
				s.Project = append(slices.Clip(s.Project), algebra.Binding{Var: name})
			}
			v.Select = &s
		}
	}
}
