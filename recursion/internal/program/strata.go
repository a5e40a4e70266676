package program

import (
	"cmp"
	"slices"

	"github.com/sparqlgate/sparqlgate/internal/lang/analysis"
	"github.com/sparqlgate/sparqlgate/internal/lang/components"
	"github.com/sparqlgate/sparqlgate/internal/lang/tuple"
	"github.com/sparqlgate/sparqlgate/sparql/algebra"
)

// Stratum is a set of definitions that are computed together, after all those of earlier strata.
type Stratum struct {
	Definitions []*Definition
	// Recursive says that the rules read the stratum's own relations, and Linear that no solution needs two of their rows.
	Recursive, Linear bool
	// Naive says that each round must evaluate the rules in full, since they are not monotone. There is then one
	// definition. Inner holds those that it reads and that read it, which each round builds anew.
	Naive bool
	Inner []*Stratum
	// In a maintained program, Reads lists what the rules read, and Recomputed says that they cannot follow a change in it.
	Reads      []*Relation
	Recomputed bool
}

// Flatten lists the strata, each after those within it.
func Flatten(strata []*Stratum) (all []*Stratum) {
	for _, s := range strata {
		all = append(append(all, Flatten(s.Inner)...), s)
	}
	return all
}

// Relations lists all that the stratum derives.
func (s *Stratum) Relations() []*Relation {
	return slices.Concat(analysis.Each(s.Definitions, func(d *Definition) []*Relation { return d.Relations })...)
}

// Derives reports whether a relation is one of the stratum's.
func (s *Stratum) Derives(r *Relation) bool { return slices.Contains(s.Definitions, r.of) }

// IsGiven reports whether the stratum is the graph of Options.Given.
func (s *Stratum) IsGiven() bool { return s.Definitions[0].isGiven }

// read is an atom in the body of a rule.
type read struct {
	Atom
	// nonMonotone says where the atom stands, if more rows could take solutions away there.
	nonMonotone string
}

func (p *Program) reads(rules ...*Rule) (found []read) {
	var walk func(n algebra.Node, nonMonotone string)
	walk = func(n algebra.Node, nonMonotone string) {
		if a, ok := p.asAtom(n); ok {
			found = append(found, read{a, nonMonotone})
		} else if _, isLeaf := n.(*algebra.Graph); !isLeaf {
			for i, child := range analysis.Children(n) {
				walk(child, cmp.Or(nonMonotone, analysis.NonMonotone(n, i, child)))
			}
		}
	}
	for _, r := range rules {
		walk(r.Body, "")
	}
	return found
}

// dependencies lists the definitions that the rules read.
func (p *Program) dependencies(rules ...*Rule) []*Definition {
	return analysis.Each(p.reads(rules...), func(a read) *Definition { return a.of })
}

// rulesOf lists the rules of the definitions, and then the goal.
func (p *Program) rulesOf(definitions []*Definition) (rules []*Rule) {
	for _, d := range definitions {
		rules = append(rules, d.Rules...)
	}
	if p.Goal != nil {
		rules = append(rules, p.Goal)
	}
	return rules
}

// liveDefinitions returns those that the answer depends on.
func (p *Program) liveDefinitions() []*Definition { return p.reached(p.roots()) }

// reached returns some definitions with all that they depend on.
func (p *Program) reached(from []*Definition) []*Definition {
	return slices.Concat(components.Find(from, func(d *Definition) []*Definition { return p.dependencies(d.Rules...) })...)
}

// DerivesWhole reports whether the program computes all of the graph of a WITH clause, or of a recursion that it reads.
func (p *Program) DerivesWhole(from *algebra.Definition) bool {
	own := analysis.Keep(p.liveDefinitions(), func(d *Definition) bool { return d.from == from })
	return slices.ContainsFunc(p.reached(own), func(d *Definition) bool {
		return (d.Recursive || d.from == from) && !d.Narrowed && d.Need == nil
	})
}

func (p *Program) roots() []*Definition {
	if p.Output != nil {
		return []*Definition{p.Output}
	}
	return p.dependencies(p.Goal)
}

// liveStrata returns the strata that the answer depends on.
func (p *Program) liveStrata() ([]*Stratum, error) { return p.stratify(p.roots(), nil) }

// stratify orders the definitions that the roots reach. Unless within is nil, it looks only at those listed there.
func (p *Program) stratify(roots, within []*Definition) (strata []*Stratum, err error) {
	for _, component := range components.Find(roots, func(d *Definition) []*Definition {
		return slices.DeleteFunc(p.dependencies(d.Rules...), func(d *Definition) bool { return within != nil && !slices.Contains(within, d) })
	}) {
		s, err := p.stratum(component)
		if err != nil {
			return nil, err
		}
		strata = append(strata, s)
	}
	return strata, nil
}

// stratum decides how definitions that all depend on one another are computed.
func (p *Program) stratum(component []*Definition) (*Stratum, error) {
	const advice = "; rewrite it, or bound the rounds with MAXRECURSION"
	outer := slices.MinFunc(component, func(a, b *Definition) int { return a.depth - b.depth })
	s := &Stratum{Definitions: component}
	var unsafe error
	for _, d := range component {
		for _, r := range d.Rules {
			own := slices.DeleteFunc(p.reads(r), func(a read) bool { return !s.Derives(a.Relation) })
			if len(own) > maxRecursiveAtoms {
				return nil, d.text.Errorf(d.pos, "one branch of a recursive body may read the graphs being built at most %d times", maxRecursiveAtoms)
			}
			s.Recursive = s.Recursive || len(own) > 0
			if i := slices.IndexFunc(own, func(a read) bool { return a.nonMonotone != "" }); i >= 0 && unsafe == nil {
				unsafe = d.text.Errorf(own[i].pos,
					"unsafe recursion: %s is read %s, where more triples can take solutions away"+advice, own[i].of.Label, own[i].nonMonotone)
			}
		}
		if len(component) > 1 && unsafe == nil && !d.isIncremental() {
			unsafe = d.text.Errorf(d.pos, "unsafe recursion: this graph reads %s and is made anew in each round"+advice, outer.Label)
		}
	}
	if slices.ContainsFunc(component, func(d *Definition) bool { return d.Keep != "" }) && len(component) > 1 {
		return nil, outer.text.Errorf(outer.pos, "a recursion through aggregates must be one definition")
	} else if s.Naive = outer.Keep == tuple.Latest; unsafe == nil || s.Naive {
		return s, nil
	}
	if outer.MaxRounds == 0 || slices.ContainsFunc(component, func(d *Definition) bool { return d.IsMagic }) {
		return nil, unsafe
	}
	rest := analysis.Keep(component, func(d *Definition) bool { return d != outer })
	inner, err := p.stratify(rest, rest)
	return &Stratum{Definitions: []*Definition{outer}, Recursive: true, Naive: true, Inner: inner}, err
}

// isIncremental reports whether d comes out the same when its input arrives over several rounds.
func (d *Definition) isIncremental() bool {
	return d.MaxRounds == 0 && (d.Recursive || !slices.ContainsFunc(d.Rules, (*Rule).MakesBlanks))
}
