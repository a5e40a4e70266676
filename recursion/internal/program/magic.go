package program

import (
	"cmp"
	"context"
	"slices"

	"github.com/sparqlgate/sparqlgate/internal/lang/analysis"
	"github.com/sparqlgate/sparqlgate/internal/lang/rule"
	"github.com/sparqlgate/sparqlgate/sparql/algebra"
	"github.com/sparqlgate/sparqlgate/sparql/rdf"
)

const (
	// maxRewritten is the size of program, in atoms, up to which selections are pushed into it.
	maxRewritten = 1000
	// maxKeys is how many arguments of a fact, or properties of a record, are tried as its key.
	maxKeys = 8
)

// pushSelections has each definition derive only the rows that its readers can see. It drops the atoms of heads that
// match no reader, and then tries the magic-set rewriting. This is the step of planning that can take long.
func (p *Program) pushSelections(ctx context.Context) error {
	for _, d := range slices.Backward(p.definitions) {
		if ctx.Err() != nil {
			return context.Cause(ctx)
		}
		reads := p.reads(p.liveRules()...)
		if d == p.Output || len(reads) > maxRewritten {
			continue
		}
		p.dropUnread(d, reads)
		if !slices.ContainsFunc(d.Rules, func(r *Rule) bool { return isUnrepeatable(r.Body) }) {
			p.addMagicSet(d)
		}
	}
	return nil
}

// liveRules returns the rules that the answer depends on.
func (p *Program) liveRules() []*Rule { return p.rulesOf(p.liveDefinitions()) }

func (p *Program) dropUnread(d *Definition, reads []read) {
	var readers []Atom
	for _, a := range reads {
		switch {
		case a.of != d:
		case a.path == nil:
			readers = append(readers, a.Atom)
		case needsNodes(a.triple()):
			return
		default:
			readers = append(readers, analysis.Each(p.edges(linksOf(a.path), p.freshVar(), p.freshVar()), d.atom)...)
		}
	}
	d.Rules = slices.DeleteFunc(d.Rules, func(r *Rule) bool {
		r.Head = analysis.Keep(r.Head, func(head Atom) bool { return unifiesWithAny(head, readers) })
		return len(r.Head) == 0
	})
}

func unifiesWithAny(a Atom, others []Atom) bool {
	return slices.ContainsFunc(others, func(other Atom) bool { return mayUnify(a, other) })
}

// The positions in a triple.
const subject, object = 0, 2

// rewriting is one candidate for the magic-set rewriting of a definition. Each row has one term as its key. The magic
// set holds the keys that readers ask for, and the rules are guarded so that they derive only rows with those keys.
type rewriting struct {
	*Program
	target *Definition
	magic  *Relation
	// end is the position of the key in a triple, and key its index in a fact or a record. With -1, records have none.
	end, key int
	// eager lets any pattern with a constant end supply keys, though it may match very many.
	eager bool
	// fromClass says that the members of a class supply some.
	fromClass bool

	// guarded are the target's new rules, and magicRules those of the magic set.
	guarded, magicRules []*Rule
	// records are the heads that are guarded as a whole, and plain the atoms of the others.
	records []record
	plain   []Atom
	// lastBody holds the premises of the last of magicRules.
	lastBody []algebra.Pattern
	// failed is a reader that does not know the keys that it needs, or nil. passed counts those before it.
	failed *Rule
	passed int
}

// magicOf returns the definition, as yet without relations, of the magic sets that restrict d.
func magicOf(d *Definition) *Definition {
	return &Definition{Label: "the terms asked of " + d.Label, Generalised: true, IsMagic: true, depth: maxGraphs}
}

// addMagicSet takes the first rewriting that can be stratified. It prefers those that guard more records, and then
// those with fewer magic rules: with none but constants, the keys are all known before the first round.
func (p *Program) addMagicSet(d *Definition) {
	magic := magicOf(d)
	magic.Relations = []*Relation{p.newRelation(magic, 1)}
	original := d.Rules
	others := slices.DeleteFunc(p.liveRules(), func(r *Rule) bool { return slices.Contains(original, r) })
	// The goal comes first, so that a rule counts as the obstacle only if the question has constants to give.
	slices.Reverse(others)
	keys, furthest := 0, 0
	for _, r := range d.Rules {
		keys = max(keys, len(recordKeys(d, r)))
	}
	for _, facts := range d.Relations[1:] {
		keys = max(keys, min(facts.Arity, maxKeys))
	}
	for _, eager := range []bool{false, true} {
		var candidates []*rewriting
		for key := -1; key < keys; key++ {
			for _, end := range []int{subject, object} {
				w := &rewriting{Program: p, target: d, magic: magic.Relations[0], end: end, key: key, eager: eager}
				if !w.isValue() && w.guardRules() && w.addMagicRules(slices.Concat(others, w.guarded)) {
					candidates = append(candidates, w)
				} else if w.passed > furthest {
					furthest, d.Obstacle = w.passed, w.failed.Place
				}
			}
		}
		slices.SortStableFunc(candidates, func(a, b *rewriting) int {
			return cmp.Or(len(b.records)-len(a.records), len(a.magicRules)-len(b.magicRules))
		})
		for _, w := range candidates {
			d.Rules, magic.Rules = w.guarded, w.magicRules
			if strata, err := p.liveStrata(); err == nil && !slices.ContainsFunc(strata, w.isWasteful) {
				d.Narrowed, d.Obstacle = true, rule.Place{}
				return
			}
		}
		d.Rules = original
	}
}

// isValue reports whether the key is the value of an aggregate, which must see all its values.
func (w *rewriting) isValue() bool {
	return slices.ContainsFunc(w.target.Relations, func(r *Relation) bool { return r.Keep != "" && r.Column == min(max(w.key, 0), r.Arity-1) })
}

// isWasteful reports whether s computes the magic set at a cost that it is unlikely to save. A class may be most of the
// data, so its members are not worth a set that grows with the recursion. And to search back from the target of a route
// would cover all that stopping early spares.
func (w *rewriting) isWasteful(s *Stratum) bool {
	return slices.Contains(s.Definitions, w.magic.of) && (w.fromClass && slices.Contains(s.Definitions, w.target) || s.Recursive && w.target.Need != nil)
}

// keyOf returns the term of an atom that is the key of the rows that it matches.
func (w *rewriting) keyOf(a Atom) rdf.Term {
	if a.IsGraph {
		return a.Args[w.end]
	}
	return a.Args[min(max(w.key, 0), a.Arity-1)]
}

// asked returns the atom that says that a key is in the magic set.
func (w *rewriting) asked(key rdf.Term) Atom { return Atom{Relation: w.magic, Args: []rdf.Term{key}} }

// guardRules joins each rule with the magic set, and reports whether that restricts any. A rule whose head has several
// keys becomes one rule for each.
func (w *rewriting) guardRules() (restricts bool) {
	for _, r := range w.target.Rules {
		if w.guardRecord(r) {
			restricts = true
			continue
		}
		w.plain = append(w.plain, r.Head...)
		byKey := map[rdf.Term]*Rule{}
		for _, head := range r.Head {
			key := w.keyOf(head)
			if key.Kind != rdf.Variable || !binds(r.Body, key.Value) {
				key = rdf.Term{}
			}
			if byKey[key] == nil {
				byKey[key] = &Rule{Body: r.Body, Solution: r.Solution, Base: r.Base, Place: r.Place}
				if key.Kind == rdf.Variable {
					byKey[key].Body, restricts = w.guard(r.Body, key, !head.IsGraph), true
				}
				w.guarded = append(w.guarded, byKey[key])
			}
			byKey[key].Head = append(byKey[key].Head, head)
		}
		// Two rules would each make their own blank node for one solution.
		if len(byKey) > 1 && r.MakesBlanks() && !w.target.Recursive {
			return false
		}
	}
	return restricts
}

// guard joins p with the magic set. With throughBinds, a key that BIND copies from another variable is guarded there.
func (w *rewriting) guard(p algebra.Pattern, key rdf.Term, throughBinds bool) algebra.Pattern {
	original := key
	if bind, ok := p.(*algebra.Extend); ok && throughBinds && bind.Var == key.Value && analysis.TermOf(bind.Expr).Kind == rdf.Variable {
		original = analysis.TermOf(bind.Expr)
	}
	if inner := inputBinding(p, original.Value); inner != nil {
		return withInput(p, w.guard(inner, original, throughBinds))
	}
	return restrict(p, w.asked(key).leaf(), []string{key.Value})
}

// addMagicRules adds a rule for the keys that each reader of the target needs, and reports whether all of them know.
func (w *rewriting) addMagicRules(rules []*Rule) bool {
	for _, r := range rules {
		w.walkAtoms(r.Body, nil, func(a Atom, known []premise) {
			if w.failed == nil && a.of == w.target && !w.askForAtom(a, known) {
				w.failed = r
			}
		})
		if w.failed != nil {
			return false
		}
		w.passed++
	}
	return true
}

func (w *rewriting) askForAtom(a Atom, known []premise) bool {
	if len(w.records) > 0 && a.IsGraph {
		if a.path != nil || !w.askForRecords(a, known) {
			return false
		} else if !unifiesWithAny(a, w.plain) {
			return true
		}
	}
	if a.path == nil {
		return w.askFor(w.keyOf(a), known)
	}
	// A path needs the edges from its start, and then those from each node that it reaches.
	links, far := linksOf(a.path), subject+object-w.end
	if links.forwards && links.backwards || needsNodes(a.triple()) && !w.target.listsNodes {
		return false
	}
	for _, edge := range analysis.Each(w.edges(links, w.freshVar(), w.freshVar()), w.target.atom) {
		w.addMagicRule(edge.Args[far], w.asked(edge.Args[w.end]).leaf(), edge.leaf())
	}
	if links.backwards {
		return w.askFor(a.Args[far], known)
	}
	return w.askFor(a.Args[w.end], known)
}

// askFor puts a constant in the magic set, or the values that premises give to a variable. It reports whether they do.
func (w *rewriting) askFor(key rdf.Term, known []premise) bool {
	var body []algebra.Pattern
	if key.Kind == rdf.Variable {
		if body = w.chain(key.Value, known); len(body) == 0 {
			return false
		}
		if only, _ := w.asAtom(body[0]); len(body) == 1 && only.Relation == w.magic {
			return true
		}
		w.fromClass = w.fromClass || slices.ContainsFunc(analysis.Triples(body[0]), func(t algebra.Triple) bool {
			return t.S.Kind == rdf.Variable && t.P == rdf.NewIRI(rdf.Type)
		})
	}
	// Neighbouring atoms often ask for the same key.
	if last := len(w.magicRules) - 1; last < 0 || w.magicRules[last].Head[0].Args[0] != key || !slices.Equal(w.lastBody, body) {
		w.addMagicRule(key, body...)
	}
	return true
}

func (w *rewriting) addMagicRule(key rdf.Term, body ...algebra.Pattern) {
	w.lastBody = body
	w.magicRules = append(w.magicRules, &Rule{Head: []Atom{w.asked(key)}, Body: algebra.NewJoin(body...)})
}

// chain returns a short run of premises that leads from constants to a variable, or nil.
func (w *rewriting) chain(variable string, known []premise) []algebra.Pattern {
	chains := map[string][]algebra.Pattern{}
	// Premises that have only a constant to start from are tried when the others lead no further.
	for _, eager := range []bool{false, w.eager} {
		for grew := true; grew && chains[variable] == nil; {
			grew = false
			for _, p := range known {
				before, ok := w.chainTo(p, chains, eager)
				for _, name := range p.binds {
					if ok && chains[name] == nil {
						chains[name], grew = append(slices.Clip(before), p.pattern), true
					}
				}
			}
		}
	}
	return chains[variable]
}

// chainTo returns the chain that binds a term by which p can be looked up, and reports whether p can be evaluated.
func (w *rewriting) chainTo(p premise, chains map[string][]algebra.Pattern, eager bool) ([]algebra.Pattern, bool) {
	entries := p.entries
	if p.atom.Relation != nil && p.atom.of == w.target {
		// The target is complete only for the keys in the magic set.
		entries, eager = w.entriesOf(p.atom), true
	} else if entries == nil {
		return nil, true
	}
	for _, t := range entries {
		if t.Kind == rdf.Variable && chains[t.Value] != nil {
			return chains[t.Value], true
		}
	}
	return nil, eager && slices.ContainsFunc(entries, func(t rdf.Term) bool { return t.Kind != rdf.Variable })
}
