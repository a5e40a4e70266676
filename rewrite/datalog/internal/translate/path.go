package translate

import (
	"slices"

	"github.com/sparqlgate/sparqlgate/internal/lang/analysis"
	"github.com/sparqlgate/sparqlgate/internal/lang/compose"
	"github.com/sparqlgate/sparqlgate/internal/lang/rule"
	"github.com/sparqlgate/sparqlgate/sparql/algebra"
	"github.com/sparqlgate/sparqlgate/sparql/rdf"
)

func (t *translator) hidden(hint string) rdf.Term { return rdf.NewVariable(hiddenStem + t.name(hint)) }

func (t *translator) path(at site, s rdf.Term, p *algebra.Path, o rdf.Term) (branches []branch) {
	switch p.Op {
	case algebra.Link:
		return t.triple(at, s, rdf.NewIRI(p.IRI), o)
	case algebra.Inverse:
		return t.path(at, o, p.Args[0], s)
	case algebra.Sequence:
		branches = []branch{at.unit}
		for i, from := 0, s; i < len(p.Args); i++ {
			to := o
			if i < len(p.Args)-1 {
				to = t.hidden("via")
			}
			branches = t.join(at, branches, t.path(at, from, p.Args[i], to))
			if from != s {
				branches = keeping(branches, func(name string) bool { return name != from.Value })
			}
			from = to
		}
		return branches
	case algebra.Alternative:
		for _, arg := range p.Args {
			branches = append(branches, t.path(at, s, arg, o)...)
		}
		return branches
	case algebra.NegatedSet:
		return t.negatedSet(at, s, p, o)
	}
	once := at
	if once.counting = false; p.Op == algebra.ZeroOrOne {
		branches = t.path(once, s, p.Args[0], o)
	} else {
		branches = t.closure(once, s, p.Args[0], o)
	}
	if !p.Nullable() {
		return branches
	}
	return t.distinct(at, append(t.stay(once, s, o), branches...), "path")
}

func (t *translator) negatedSet(at site, s rdf.Term, p *algebra.Path, o rdf.Term) (branches []branch) {
	property := t.hidden("p")
	for _, half := range analysis.Exclusions(p) {
		subject, object := half.Ends(s, o)
		other := compose.OneOf(algebra.NotIn, compose.Term(property), half.Properties)
		branches = append(branches, t.filter(at, t.triple(at, subject, property, object), []algebra.Expr{other})...)
	}
	return keeping(branches, func(name string) bool { return name != property.Value })
}

// alone returns a site with the same active graph and nothing else around it, and the terms by which a
// predicate of that site is asked about this graph.
func (t *translator) alone(at site) (site, []rdf.Term) {
	inner := site{data: at.data, temporary: at.temporary, named: at.named, pos: at.pos}
	if at.temporary != nil || !rule.IsVar(at.named) {
		return inner, nil
	}
	return t.within(inner, at.named), []rdf.Term{at.graphName()}
}

// closure translates one or more steps along a path.
func (t *translator) closure(at site, s rdf.Term, step *algebra.Path, o rdf.Term) []branch {
	inner, graph := t.alone(at)
	hint := "path"
	if step.Op == algebra.Link {
		hint = localName(step.IRI, "step") + "_plus"
	}
	name, ends := t.name(hint), rule.Variables("x", "y")
	for _, b := range t.collapse(inner, t.path(inner, ends[0], step, ends[1]), "step") {
		atom := func(from, to rdf.Term) rule.Atom {
			return rule.Atom{Name: name, Args: append(slices.Clip(b.params), from, to), Pos: at.pos}
		}
		v, start := b.terms(ends), t.variable("start")
		t.emit(inner, b, atom(v[0], v[1]))
		b.body = slices.Concat(rule.Body{{Atom: atom(start, v[0])}}, b.body)
		t.emit(inner, b, atom(start, v[1]))
	}
	v := t.standIns(s, o)
	return t.match(at, []rdf.Term{s, o}, v, rule.Premise{Atom: rule.Atom{Name: name, Args: append(graph, v...)}})
}

// stay translates a path of length zero. It leads from a term to itself, in the graph or not, but between two
// variables only over the nodes of the graph. An EXISTS puts terms in the place of its variables.
func (t *translator) stay(at site, s, o rdf.Term) (branches []branch) {
	ends := []rdf.Term{s, o}
	for _, end := range ends {
		v, isOuter := at.unit.lookup(end.Value)
		switch {
		case !rule.IsVar(end):
			return t.match(at, ends, []rdf.Term{end, end})
		case !v.maybe:
			return t.match(at, ends, []rdf.Term{v.term, v.term})
		case isOuter:
			branches = append(branches, t.match(at, ends, []rdf.Term{v.term, v.term}, rule.NewFilter(rule.Bound(v.term)))...)
		}
	}
	inner, graph := t.alone(at)
	name, triple := t.name("node"), rule.Variables("s", "p", "o")
	for _, b := range t.triple(inner, triple[0], triple[1], triple[2]) {
		v := b.terms(triple)
		t.emit(inner, b, rule.Atom{Name: name, Args: append(slices.Clip(b.params), v[0])})
		t.emit(inner, b, rule.Atom{Name: name, Args: append(slices.Clip(b.params), v[2])})
	}
	node := t.variable(s.Value)
	return append(branches, t.match(at, ends, []rdf.Term{node, node}, rule.Premise{Atom: rule.Atom{Name: name, Args: append(graph, node)}})...)
}
