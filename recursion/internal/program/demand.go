package program

import (
	"slices"

	"github.com/sparqlgate/sparqlgate/internal/lang/analysis"
	"github.com/sparqlgate/sparqlgate/internal/lang/compose"
	"github.com/sparqlgate/sparqlgate/sparql/algebra"
	"github.com/sparqlgate/sparqlgate/sparql/rdf"
)

// demand is the magic-set rewriting in full (Beeri and Ramakrishnan, "On the Power of Magic"). Where magic.go has one key
// for a whole definition, here a relation has a magic set for each choice of arguments that its readers know, and its
// rules are repeated for each. A triple's property counts as an argument, so that a rule with a variable there runs only
// for the properties that the schema leads to.
type demand struct {
	*Program
	reasoning bool
	// magic has the definition of the magic sets for each definition that is restricted.
	magic map[*Definition]*Definition
	sets  map[adornment]*Relation
	queue []adornment
	// size counts the rules made. failed says that something large is asked for whole.
	size   int
	failed bool
}

// adornment is a relation, with a byte for each argument: b if its readers know it, else f.
type adornment struct {
	*Relation
	known string
}

// maxDemanded bounds the rules that the rewriting makes.
const maxDemanded = 4000

// addDemand restricts the rules in this way, and reports whether it could. If not, it has left them in a mess.
func (p *Program) addDemand() bool {
	m := &demand{Program: p, reasoning: p.isReasoning(), magic: map[*Definition]*Definition{}, sets: map[adornment]*Relation{}}
	// Other rules run once, and their own pieces may bring far fewer rows than the triples that they match.
	p.copyInputs(analysis.Keep(p.liveDefinitions(), func(d *Definition) bool { return d.Recursive && p.canRestrict(d) }))
	live, original := p.liveDefinitions(), map[*Definition][]*Rule{}
	for _, d := range analysis.Keep(live, p.canRestrict) {
		m.magic[d] = magicOf(d)
		original[d], d.Rules = d.Rules, nil
	}
	for _, r := range p.rulesOf(live) {
		m.visit(r.Body, sideways{isRoot: true})
	}
	for ; len(m.queue) > 0 && !m.failed; m.queue = m.queue[1:] {
		for _, r := range original[m.queue[0].of] {
			for _, head := range analysis.Keep(r.Head, func(a Atom) bool { return a.Relation == m.queue[0].Relation }) {
				m.guard(r, head, m.queue[0])
			}
		}
	}
	if m.failed || len(m.sets) == 0 {
		return false
	}
	_, err := p.liveStrata()
	for d := range m.magic {
		d.Narrowed = err == nil
	}
	return err == nil
}

// canRestrict reports whether each fact of d comes out the same whichever others are derived.
func (p *Program) canRestrict(d *Definition) bool {
	return d != p.Output && d.Keep == "" && d.MaxRounds == 0 && !d.isGiven &&
		!slices.ContainsFunc(d.Rules, func(r *Rule) bool { return r.MakesBlanks() || isUnrepeatable(r.Body) })
}

// asked returns the atom of a magic set for the arguments of a fact.
func (m *demand) asked(of adornment, args []rdf.Term) Atom {
	var known []rdf.Term
	for i, t := range args {
		if of.known[i] == 'b' {
			known = append(known, t)
		}
	}
	if known == nil {
		known = []rdf.Term{mark}
	}
	if m.sets[of] == nil {
		m.sets[of], m.queue = m.newMagicSet(of.of, len(known)), append(m.queue, of)
	}
	return Atom{Relation: m.sets[of], Args: known}
}

func (m *demand) newMagicSet(of *Definition, arity int) *Relation {
	d := m.magic[of]
	d.Relations = append(d.Relations, m.newRelation(d, arity))
	return d.Relations[len(d.Relations)-1]
}

func (m *demand) addRule(r *Rule) {
	r.Head[0].of.Rules = append(r.Head[0].of.Rules, r)
	m.size++
	m.failed = m.failed || m.size > maxDemanded
}

// guard adds a copy of a rule that derives only what one magic set asks for.
func (m *demand) guard(r *Rule, head Atom, of adornment) {
	asked, certain, whole := m.asked(of, head.Args), algebra.Certain(r.Body), true
	for i, t := range asked.Args {
		if t.Kind == rdf.Variable && !certain.Has(t.Value) {
			asked.Args[i], whole = m.freshVar(), false
		}
	}
	guarded := &Rule{Head: []Atom{head}, Body: algebra.NewJoin(asked.leaf(), r.Body), Base: r.Base, Place: r.Place}
	if vars := variables(asked).Names(); whole && len(vars) > 0 { // Only then can it repeat no solution, wherever it is put.
		guarded.Body = restrict(r.Body, asked.leaf(), vars)
	}
	m.addRule(guarded)
	m.visit(r.Body, sideways{}.with(asked.leaf()))
}

// sideways is the patterns that pass bindings to an atom. They hold in every solution that can change the answer.
type sideways struct {
	patterns []algebra.Pattern
	// isRoot says that the rule at hand is not restricted itself.
	isRoot bool
}

func (s sideways) with(patterns ...algebra.Pattern) sideways {
	return sideways{slices.Concat(s.patterns, patterns), s.isRoot}
}

func (s sideways) pattern() algebra.Pattern { return algebra.NewJoin(s.patterns...) }

// after adds what it can of a pattern. That must give the same solutions again, and more of them over more facts.
func (m *demand) after(s sideways, p algebra.Pattern) sideways {
	for ; p != nil; p = analysis.Mandatory(p) {
		if !isUnrepeatable(p) && !isOpaque(p) && analysis.Every(m.reads(&Rule{Body: p}), func(a read) bool { return a.nonMonotone == "" }) {
			return s.with(p)
		}
	}
	return s
}

// visit adds a magic rule for each atom of n.
func (m *demand) visit(n algebra.Node, s sideways) {
	pattern, _ := n.(algebra.Pattern)
	switch n := n.(type) {
	case *algebra.Graph:
		if a, ok := m.asAtom(n); ok && m.magic[a.of] != nil {
			m.ask(a, s)
		}
		return
	case *algebra.Join:
		for left := operandsOf(n); len(left) > 0; {
			i := m.nextOperand(left, s)
			m.visit(left[i], s)
			s, left = m.after(s, left[i]), slices.Delete(left, i, i+1)
		}
		return
	case *algebra.Select:
		inner := m.apart(n, func(name string) bool { return analysis.PassesThrough(n, name) }).(*algebra.Select)
		m.visit(inner.Where, s)
		m.visit(compose.Filter(compose.BGP(), analysis.Each(analysis.Own[*algebra.Exists](analysis.Modifiers(inner)), func(e *algebra.Exists) algebra.Expr { return e })...), sideways{isRoot: s.isRoot})
		return
	case *algebra.Filter:
		for _, equation := range equations(n.Conditions) {
			if binds(n.Input, equation.binds...) {
				s = s.with(equation.pattern)
			}
		}
	case *algebra.Extend:
		if from, isCopy := analysis.Variable(n.Expr); isCopy && binds(s.pattern(), n.Var) && binds(n.Input, from) && !analysis.Mentions(s.pattern(), from) {
			s.patterns = []algebra.Pattern{compose.Rename(s.pattern(), map[string]string{n.Var: from})}
		}
	}
	for i, child := range analysis.Children(n) {
		if left := analysis.Mandatory(pattern); i == 1 && left != nil {
			// What follows the left side is evaluated for its solutions, whatever binds their other variables later.
			s = m.after(s, left)
			s.patterns = []algebra.Pattern{m.apart(s.pattern(), algebra.Certain(left).Has).(algebra.Pattern)}
		}
		m.visit(child, s)
	}
}

// ask adds the rule that asks for the facts which an atom can match.
func (m *demand) ask(a Atom, s sideways) {
	if a.path != nil {
		m.askForPath(a, s)
		return
	}
	bound, known := algebra.Certain(s.pattern()), make([]byte, len(a.Args))
	for i, t := range a.Args {
		// All the objects of a subject are asked for at once, which keeps the magic sets few.
		if known[i] = 'f'; (t.Kind != rdf.Variable || bound.Has(t.Value)) && (!a.IsGraph || i != object || known[subject] == 'f') {
			known[i] = 'b'
		}
	}
	switch whole := !slices.Contains(known, 'b'); {
	case a.IsGraph && m.reasoning:
		m.failed = m.failed || whole && a.of.Recursive
	case a.of.Recursive && !m.reasoning:
		m.failed = m.failed || whole || a.IsGraph && string(known) == "fbf"
	}
	head := m.asked(adornment{a.Relation, string(known)}, a.Args)
	if only, _ := m.asAtom(s.pattern()); only.Relation != head.Relation || !slices.Equal(only.Args, head.Args) {
		m.addRule(&Rule{Head: []Atom{head}, Body: s.pattern()})
	}
}

// askForPath asks for the edges at each node that a path can reach from an end that is known, or else for all its edges.
func (m *demand) askForPath(a Atom, s sideways) {
	bound, links, x, y := algebra.Certain(s.pattern()), linksOf(a.path), m.freshVar(), m.freshVar()
	end := slices.IndexFunc([]rdf.Term{a.Args[subject], a.Args[object]}, func(t rdf.Term) bool { return t.Kind != rdf.Variable || bound.Has(t.Value) })
	// At length zero a variable stands for a node of the graph, which the part that is derived must show it to be.
	if needsNodes(a.triple()) && (end < 0 || !slices.ContainsFunc(m.premises(s.pattern()), func(k premise) bool {
		return k.atom.Relation == a.Relation && (k.atom.Args[subject] == a.Args[2*end] || k.atom.Args[object] == a.Args[2*end])
	})) {
		m.failed = true
		return
	}
	if end < 0 {
		for _, edge := range m.edges(links, x, y) {
			m.ask(a.of.atom(edge), s)
		}
		return
	}
	set := m.newMagicSet(a.of, 1)
	reached := func(node rdf.Term) Atom { return Atom{Relation: set, Args: []rdf.Term{node}} }
	m.addRule(&Rule{Head: []Atom{reached(a.Args[2*end])}, Body: s.pattern()})
	for i, follows := range []bool{links.forwards, links.backwards} {
		near, far := []rdf.Term{x, y}[i^end], []rdf.Term{y, x}[i^end]
		for _, edge := range m.edges(links, x, y) {
			if follows {
				m.ask(a.of.atom(edge), sideways{}.with(reached(near).leaf()))
				m.addRule(&Rule{Head: []Atom{reached(far)}, Body: algebra.NewJoin(reached(near).leaf(), a.of.atom(edge).leaf())})
			}
		}
	}
}
