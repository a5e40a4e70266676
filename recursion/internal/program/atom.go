package program

import (
	"slices"

	"github.com/sparqlgate/sparqlgate/internal/lang/analysis"
	"github.com/sparqlgate/sparqlgate/internal/lang/compose"
	"github.com/sparqlgate/sparqlgate/sparql/algebra"
	"github.com/sparqlgate/sparqlgate/sparql/rdf"
)

// atom returns the atom that matches a triple or path pattern in d's graph.
func (d *Definition) atom(t algebra.Triple) Atom {
	return Atom{Relation: d.Relations[0], Args: []rdf.Term{t.S, t.P, t.O}, path: t.Path, pos: t.Pos}
}

// triple is the inverse of Definition.atom.
func (a Atom) triple() algebra.Triple {
	return algebra.Triple{S: a.Args[0], P: a.Args[1], O: a.Args[2], Path: a.path, Pos: a.pos}
}

// mark is the predicate of a triple that only mentions a term.
var mark = rdf.NewIRI("urn:sparqlgate:mark")

func mention(t rdf.Term) algebra.Triple { return algebra.Triple{S: t, P: mark, O: t} }

// leaf returns a as a pattern. The algebra has no node for an atom of any arity, so there the leaf mentions each
// argument, which gives it the right variables in every analysis.
func (a Atom) leaf() *algebra.Graph {
	leaf := &algebra.Graph{Name: rdf.NewIRI(a.Name), Pos: a.pos}
	if a.IsGraph {
		leaf.Input = compose.BGP(a.triple())
	} else {
		leaf.Input = compose.BGP(analysis.Each(a.Args, mention)...)
	}
	return leaf
}

// Arguments returns those of the atom in a leaf, whose relation must not be a graph.
func Arguments(leaf *algebra.Graph) []rdf.Term {
	return analysis.Each(asBGP(leaf.Input), func(t algebra.Triple) rdf.Term { return t.O })
}

// asAtom returns the atom that n is, if it is one.
func (p *Program) asAtom(n algebra.Node) (Atom, bool) {
	leaf, ok := n.(*algebra.Graph)
	if !ok || p.relations[leaf.Name.Value] == nil {
		return Atom{}, false
	}
	r := p.relations[leaf.Name.Value]
	if r.IsGraph {
		return r.of.atom(asBGP(leaf.Input)[0]), true
	}
	return Atom{Relation: r, Args: Arguments(leaf), pos: leaf.Pos}, true
}

// variables returns those of the atoms, in order of first appearance.
func variables(atoms ...Atom) *algebra.VarSet {
	return algebra.InScope(&algebra.Join{Operands: analysis.Each(atoms, func(a Atom) algebra.Pattern { return a.leaf() })})
}

// mayUnify reports whether some row could match both atoms. A variable that occurs twice is taken for two.
func mayUnify(a, b Atom) bool {
	return a.Relation == b.Relation && slices.EqualFunc(a.Args, b.Args, mayEqual)
}

func mayEqual(a, b rdf.Term) bool {
	return a.Kind == rdf.Variable || b.Kind == rdf.Variable || a.Normal() == b.Normal()
}

func (s *Source) leaf(p algebra.Pattern) algebra.Pattern {
	return &algebra.Graph{Name: rdf.NewIRI(s.name), Input: p}
}

// asRemote returns the source and the pattern of a leaf that the endpoint evaluates. For any other node the source is nil.
func (p *Program) asRemote(n algebra.Node) (*Source, algebra.Pattern) {
	if leaf, ok := n.(*algebra.Graph); ok {
		return p.sources[leaf.Name.Value], leaf.Input
	}
	return nil, nil
}

func asBGP(p algebra.Pattern) []algebra.Triple {
	if b, ok := p.(*algebra.BGP); ok {
		return b.Triples
	}
	return nil
}
