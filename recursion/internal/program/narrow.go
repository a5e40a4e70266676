package program

import (
	"cmp"
	"slices"

	"github.com/sparqlgate/sparqlgate/sparql/algebra"
	"github.com/sparqlgate/sparqlgate/sparql/rdf"
)

// maxNarrowed is the size of program, in atoms, up to which constants are pushed in.
const maxNarrowed = 1000

// Narrow has each graph compute only the triples that its readers can see. It drops the head triples
// that match no reader. Where every reader knows the subjects that it wants, or every reader the
// objects, it restricts the rules to those by the method of magic sets. A head that hangs on a blank node is
// restricted by one of that node's properties (tuples.go).
func (p *Program) Narrow() {
	for _, g := range slices.Backward(slices.Clone(p.graphs)) {
		rules, err := p.liveRules()
		if g == p.Output || err != nil || len(p.uses(rules...)) > maxNarrowed {
			continue
		}
		p.dropUnread(g, rules)
		if !slices.ContainsFunc(g.Rules, func(r *Rule) bool { return isUnrepeatable(r.Body) }) {
			p.pushConstants(g)
		}
	}
}

// liveRules returns the rules that the answer depends on.
func (p *Program) liveRules() (rules []*Rule, err error) {
	strata, err := p.Strata()
	for i := 0; i < len(strata); i++ {
		strata = append(strata, strata[i].Inner...)
		for _, g := range strata[i].Graphs {
			rules = append(rules, g.Rules...)
		}
	}
	if p.Goal != nil {
		rules = append(rules, p.Goal)
	}
	return rules, err
}

func (p *Program) dropUnread(g *Graph, live []*Rule) {
	var reads []algebra.Triple
	for _, u := range p.uses(live...) {
		switch {
		case u.graph != g:
		case needsNodes(u.triple):
			return
		case u.triple.Path != nil:
			reads = append(reads, p.edges(stepsOf(u.triple.Path), p.freshVar(), p.freshVar())...)
		default:
			reads = append(reads, u.triple)
		}
	}
	g.Rules = slices.DeleteFunc(g.Rules, func(r *Rule) bool {
		r.Head = slices.DeleteFunc(r.Head, func(head algebra.Triple) bool {
			return !slices.ContainsFunc(reads, func(read algebra.Triple) bool { return matches(head, read) })
		})
		return len(r.Head) == 0
	})
}

func matches(head, read algebra.Triple) bool {
	return mayMatch(head.S, read.S) && mayMatch(head.P, read.P) && mayMatch(head.O, read.O)
}

func mayMatch(a, b rdf.Term) bool {
	return a.Kind == rdf.Variable || b.Kind == rdf.Variable || a.Normal() == b.Normal()
}

// end is the subject or the object.
type end bool

const subject, object end = false, true

func (e end) of(t algebra.Triple) rdf.Term {
	if e == subject {
		return t.S
	}
	return t.O
}

// narrowing is one way to restrict a graph: to the triples whose term at one end is listed in wanted.
type narrowing struct {
	*Program
	graph, wanted *Graph
	end           end
	// loose lets any pattern with a constant end supply terms, though it may match very many.
	loose bool
	// guarded are the graph's new rules, and wants those of wanted.
	guarded, wants []*Rule
	lastChain      []algebra.Pattern
	failed         bool
	// key says which of its possible keys restricts a tuple, or is -1 for none. Those heads are in tuples, and
	// the triples of the others in plain.
	key    int
	tuples []tuple
	plain  []algebra.Triple
}

// pushConstants takes the first way that can be stratified. A way under which the wanted terms are fixed
// beforehand goes before one that finds more of them as it runs.
func (p *Program) pushConstants(g *Graph) {
	wanted := p.newGraph("the terms asked of " + g.Label)
	wanted.Generalised, wanted.demand, wanted.depth = true, true, maxGraphs
	original := g.Rules
	live, _ := p.liveRules()
	others := slices.DeleteFunc(live, func(r *Rule) bool { return slices.Contains(original, r) })
	keys := 0
	for _, r := range g.Rules {
		keys = max(keys, len(keysOf(g, r)))
	}
	for _, loose := range []bool{false, true} {
		var ways []*narrowing
		for key := -1; key < keys; key++ {
			for _, e := range []end{subject, object} {
				n := &narrowing{Program: p, graph: g, wanted: wanted, end: e, loose: loose, key: key}
				if n.guard() && n.collect(append(slices.Clip(others), n.guarded...)) {
					ways = append(ways, n)
				}
			}
		}
		slices.SortStableFunc(ways, func(a, b *narrowing) int { return cmp.Or(len(b.tuples)-len(a.tuples), len(a.wants)-len(b.wants)) })
		for _, n := range ways {
			g.Rules, wanted.Rules = n.guarded, n.wants
			if _, err := p.Strata(); err == nil {
				return
			}
		}
		g.Rules = original
	}
}

// guard joins each rule with the wanted terms, and reports whether that restricts any. A rule whose head
// has several terms at that end becomes one rule for each.
func (n *narrowing) guard() bool {
	restricts := false
	for _, r := range n.graph.Rules {
		if n.guardTuple(r) {
			restricts = true
			continue
		}
		n.plain = append(n.plain, r.Head...)
		byEnd := map[rdf.Term]*Rule{}
		for _, head := range r.Head {
			t := n.end.of(head)
			if t.Kind != rdf.Variable || !algebra.Certain(r.Body).Has(t.Value) {
				t = rdf.Term{}
			}
			if byEnd[t] == nil {
				byEnd[t] = &Rule{Body: r.Body, Solution: r.Solution, Base: r.Base}
				if t.Kind == rdf.Variable {
					byEnd[t].Body, restricts = restrict(r.Body, n.wanted.atom(listing(t)), []string{t.Value}), true
				}
				n.guarded = append(n.guarded, byEnd[t])
			}
			byEnd[t].Head = append(byEnd[t].Head, head)
		}
		// Two rules would each make their own blank node for one solution.
		if len(byEnd) > 1 && r.MakesBlanks() && !n.graph.Recursive {
			return false
		}
	}
	return restricts
}

// collect writes a rule for the terms that each reader wants, and reports whether all of them know.
func (n *narrowing) collect(rules []*Rule) bool {
	for _, r := range rules {
		n.walk(r.Body, nil, n.read)
	}
	return !n.failed
}

func (n *narrowing) read(g *Graph, t algebra.Triple, known []fact) {
	if g != n.graph {
		return
	}
	if len(n.tuples) > 0 {
		if n.failed = n.failed || t.Path != nil; n.failed {
			return
		}
		if n.readTuples(t, known); !n.matchesPlain(t) {
			return
		}
	}
	start := n.end.of(t)
	if t.Path != nil {
		s := stepsOf(t.Path)
		if s.forwards && s.backwards || needsNodes(t) && !g.listsNodes {
			n.failed = true
			return
		}
		if s.backwards {
			start = (!n.end).of(t)
		}
		for _, edge := range n.edges(s, n.freshVar(), n.freshVar()) {
			n.want((!n.end).of(edge), n.wanted.atom(listing(n.end.of(edge))), g.atom(edge))
		}
	}
	if !n.wantKnown(start, known) {
		n.failed = true
	}
}

// wantKnown wants a constant, or the values to which facts lead for a variable, and reports whether they do.
func (n *narrowing) wantKnown(t rdf.Term, known []fact) bool {
	var chain []algebra.Pattern
	if t.Kind == rdf.Variable {
		if chain = n.chain(t.Value, known); len(chain) == 0 {
			return false
		}
		if only, _ := n.asAtom(chain[0]); len(chain) == 1 && only == n.wanted {
			return true
		}
	}
	// Each triple of a tuple asks for the same key.
	wants := []algebra.Triple{listing(t)}
	if last := len(n.wants) - 1; last < 0 || !slices.Equal(n.wants[last].Head, wants) || !slices.Equal(n.lastChain, chain) {
		n.want(t, chain...)
	}
	return true
}

func (n *narrowing) want(t rdf.Term, from ...algebra.Pattern) {
	n.lastChain = from
	n.wants = append(n.wants, &Rule{Head: []algebra.Triple{listing(t)}, Body: algebra.NewJoin(from...)})
}

// chain returns a short run of facts that leads from constants to a variable, or nil.
func (n *narrowing) chain(variable string, known []fact) []algebra.Pattern {
	chains := map[string][]algebra.Pattern{}
	// Facts that start from nothing at all are tried only when the others lead no further.
	for _, loose := range []bool{false, n.loose} {
		for grew := true; grew && chains[variable] == nil; {
			grew = false
			for _, f := range known {
				before, ok := n.leadsFrom(f, chains, loose)
				for _, name := range f.binds {
					if ok && chains[name] == nil {
						chains[name], grew = append(slices.Clip(before), f.pattern), true
					}
				}
			}
		}
	}
	return chains[variable]
}

// leadsFrom reports whether f can be asked, and the chain that gives it a known end.
func (n *narrowing) leadsFrom(f fact, chains map[string][]algebra.Pattern, loose bool) ([]algebra.Pattern, bool) {
	if f.triple == nil || f.graph != nil && f.graph.demand {
		return nil, true
	}
	ends := []rdf.Term{f.triple.S, f.triple.O}
	if f.graph == n.graph {
		// The graph will be complete only for the terms that are wanted at this end.
		ends, loose = []rdf.Term{n.end.of(*f.triple)}, true
		if grips := n.grips(*f.triple); len(grips) > 0 {
			ends = n.tupleEnds(*f.triple, grips)
		}
	}
	for _, t := range ends {
		if t.Kind == rdf.Variable && chains[t.Value] != nil {
			return chains[t.Value], true
		}
	}
	return nil, loose && slices.ContainsFunc(ends, func(t rdf.Term) bool { return t.Kind != rdf.Variable })
}
