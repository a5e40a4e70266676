package rule

import (
	"slices"
	"strconv"

	"github.com/sparqlgate/sparqlgate/internal/lang/analysis"
	"github.com/sparqlgate/sparqlgate/internal/lang/compose"
	"github.com/sparqlgate/sparqlgate/sparql/algebra"
	"github.com/sparqlgate/sparqlgate/sparql/rdf"
)

// pathExpander writes rules for the paths that cannot be left to the endpoint: those that may follow a triple of a
// head, and those that may have length zero, whose meaning in SPARQL changes when a constant takes a variable's place.
type pathExpander struct {
	// heads has the properties of the triple heads, by their number of terms. The unbound term stands for a variable.
	heads      map[int]map[rdf.Term]bool
	rules      []*Rule
	predicates int
	// at is the atom at hand.
	at Atom
}

// expandPaths returns the rules and the goal with only such paths as the endpoint can follow, or with all none.
func expandPaths(rules []*Rule, goal *Rule, all bool) ([]*Rule, *Rule) {
	x := &pathExpander{heads: map[int]map[rdf.Term]bool{3: {Undef: all}, 4: {Undef: all}}}
	for _, r := range rules {
		if head := r.Head[0]; head.Name == "" && IsVar(head.Args[1]) {
			x.heads[len(head.Args)][Undef] = true
		} else if head.Name == "" {
			x.heads[len(head.Args)][head.Args[1]] = true
		}
	}
	rules = slices.Clone(rules)
	for i, r := range rules {
		rules[i] = x.rule(r)
	}
	if goal != nil {
		goal = x.rule(goal)
	}
	return append(rules, x.rules...), goal
}

func (x *pathExpander) rule(r *Rule) *Rule {
	c := *r
	c.Body = slices.Clone(r.Body)
	for i, p := range c.Body {
		if p.Path != nil && len(x.rules) <= maxRules {
			x.at = p.Atom
			c.Body[i].Atom = x.atom()
		}
	}
	return &c
}

func (x *pathExpander) isDerived(path *algebra.Path) bool {
	heads := x.heads[len(x.at.Args)]
	return heads[Undef] || path.Op == algebra.NegatedSet && len(heads) > 1 || path.Op == algebra.Link && heads[rdf.NewIRI(path.IRI)] ||
		slices.ContainsFunc(path.Args, x.isDerived)
}

// link gives the atom that leads from one term to another.
type link func(from, to rdf.Term) Atom

var from, via, to, property = rdf.NewVariable("from"), rdf.NewVariable("via"), rdf.NewVariable("to"), rdf.NewVariable("property")

// inGraph adds the name of the graph to some arguments, if the atom at hand has one.
func (x *pathExpander) inGraph(args ...rdf.Term) []rdf.Term {
	if len(x.at.Args) == 4 && IsVar(x.at.Args[3]) {
		return append(args, rdf.NewVariable("graph"))
	}
	return append(args, x.at.Args[3:]...)
}

func (x *pathExpander) triple(s, p, o rdf.Term) Atom {
	return Atom{Args: x.inGraph(s, p, o), Pos: x.at.Pos}
}

// predicate starts a new one, whose rules define adds.
func (x *pathExpander) predicate() link {
	x.predicates++
	name := "path-" + strconv.Itoa(x.predicates)
	return func(from, to rdf.Term) Atom { return Atom{Name: name, Args: x.inGraph(from, to), Pos: x.at.Pos} }
}

func (x *pathExpander) define(head Atom, body ...Atom) *Rule {
	r := &Rule{Head: []Atom{head}, Pos: x.at.Pos}
	for _, a := range body {
		r.Body = append(r.Body, Premise{Atom: a})
	}
	x.rules = append(x.rules, r)
	return r
}

// atom returns what stands for the atom at hand. With length zero a path leads from a constant end to itself, or else
// from each node of the graph.
func (x *pathExpander) atom() Atom {
	start, end, steps := x.at.Args[0], x.at.Args[2], x.steps(x.at.Path)
	if x.at.Path.Nullable() {
		some := steps
		steps = x.predicate()
		x.define(steps(from, to), some(from, to))
		switch i := slices.IndexFunc([]rdf.Term{start, end}, func(t rdf.Term) bool { return !IsVar(t) }); {
		case i < 0:
			x.define(steps(from, from), x.triple(from, property, to))
			x.define(steps(to, to), x.triple(from, property, to))
		case len(x.at.Args) == 4:
			x.define(steps(x.at.Args[2*i], x.at.Args[2*i]), x.triple(from, property, to))
		default:
			x.define(steps(x.at.Args[2*i], x.at.Args[2*i]))
		}
	}
	a := steps(start, end)
	copy(a.Args[len(a.Args)-len(x.at.Args[3:]):], x.at.Args[3:])
	return a
}

// steps returns the link for the ways along a path that have at least one step.
func (x *pathExpander) steps(path *algebra.Path) link {
	switch {
	case path.Op == algebra.Link:
		return func(from, to rdf.Term) Atom { return x.triple(from, rdf.NewIRI(path.IRI), to) }
	case !path.Nullable() && !x.isDerived(path):
		return func(from, to rdf.Term) Atom {
			a := x.triple(from, pathProperty, to)
			a.Path = path
			return a
		}
	case path.Op == algebra.Inverse:
		forwards := x.steps(path.Args[0])
		return func(from, to rdf.Term) Atom { return forwards(to, from) }
	case path.Op == algebra.ZeroOrOne:
		return x.steps(path.Args[0])
	case path.Op == algebra.ZeroOrMore:
		return x.steps(&algebra.Path{Op: algebra.OneOrMore, Args: path.Args})
	case path.Op == algebra.Sequence && len(path.Args) == 1:
		return x.steps(path.Args[0])
	}
	own := x.predicate()
	switch path.Op {
	case algebra.OneOrMore:
		step := x.steps(path.Args[0])
		x.define(own(from, to), step(from, to))
		x.define(own(from, to), own(from, via), step(via, to))
	case algebra.Sequence:
		rest := &algebra.Path{Op: algebra.Sequence, Args: path.Args[1:]}
		first, second := x.steps(path.Args[0]), x.steps(rest)
		x.define(own(from, to), first(from, via), second(via, to))
		if rest.Nullable() {
			x.define(own(from, to), first(from, to))
		}
		if path.Args[0].Nullable() {
			x.define(own(from, to), second(from, to))
		}
	case algebra.NegatedSet:
		for _, half := range analysis.Exclusions(path) {
			r := x.define(own(half.Ends(from, to)), x.triple(from, property, to))
			r.Body = append(r.Body, NewFilter(compose.OneOf(algebra.NotIn, compose.Term(property), half.Properties)))
		}
	default:
		for _, arg := range path.Args {
			x.define(own(from, to), x.steps(arg)(from, to))
		}
	}
	return own
}
