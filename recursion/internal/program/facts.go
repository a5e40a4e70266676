package program

import (
	"maps"
	"slices"
	"strings"

	"github.com/sparqlgate/sparqlgate/internal/lang/analysis"
	"github.com/sparqlgate/sparqlgate/internal/lang/compose"
	"github.com/sparqlgate/sparqlgate/internal/lang/tuple"
	"github.com/sparqlgate/sparqlgate/sparql/algebra"
	"github.com/sparqlgate/sparqlgate/sparql/rdf"
)

// factDecoder reads the notation of package tuple back into atoms.
type factDecoder struct {
	*Program
	found map[factName]*Relation
	// nodes are the terms that stood for facts in the rule at hand.
	nodes []rdf.Term
}

// factName identifies a relation of facts within a program.
type factName struct {
	of   *Definition
	name string
}

// decodeFacts gives each predicate that a graph has as tuples a relation of its own, with one row for a fact and no
// blank node. That is sound only if the query cannot tell: it writes and reads whole tuples, and uses their nodes for
// nothing else. Compiled rules always do. Any other query keeps its triples.
func (p *Program) decodeFacts() {
	f := &factDecoder{Program: p, found: map[factName]*Relation{}}
	rules := p.rulesOf(p.definitions)
	decoded := make([]Rule, len(rules))
	for i, r := range rules {
		if decoded[i] = f.rule(*r); !f.nodesAreGone(&decoded[i]) {
			return
		}
	}
	if len(f.found) == 0 || !analysis.Every(decoded, f.avoidsTuples) {
		return
	}
	for i, r := range rules {
		if *r = decoded[i]; analysis.Has[*algebra.Filter](r.Body) {
			r.Body = f.withoutExclusions(r.Body).(algebra.Pattern)
		}
	}
	for _, relation := range slices.SortedFunc(maps.Values(f.found), func(a, b *Relation) int { return strings.Compare(a.Name, b.Name) }) {
		relation.of.Relations = append(relation.of.Relations, relation)
	}
}

func (f *factDecoder) rule(r Rule) Rule {
	f.nodes = nil
	var head []Atom
	for rest := withConstantPredicates(r.Head, r.Body); len(rest) > 0; {
		fact, length := f.cut(rest)
		head, rest = append(head, fact), rest[length:]
	}
	derivesFacts := len(f.nodes) > 0
	if r.Body = f.node(r.Body).(algebra.Pattern); !derivesFacts {
		return r
	}
	r.Head = head
	// The sub-select is there to make one node for each fact, and a relation is a set anyway.
	if s, ok := r.Body.(*algebra.Select); ok && !r.MakesBlanks() && !s.Sliced() && analysis.OnlyProjects(s) {
		r.Body = s.Where
	}
	return r
}

// withConstantPredicates replaces each predicate that the last BINDs of a body give a constant. Compiled rules write
// the triple for an argument that is a blank node in this way, so that it has a variable.
func withConstantPredicates(head []Atom, body algebra.Pattern) []Atom {
	head = slices.Clone(head)
	for bind, ok := body.(*algebra.Extend); ok; bind, ok = bind.Input.(*algebra.Extend) {
		for i, a := range head {
			if property := analysis.TermOf(bind.Expr); property.Kind == rdf.IRI && a.Args[1] == rdf.NewVariable(bind.Var) {
				head[i].Args = []rdf.Term{a.Args[0], property, a.Args[2]}
			}
		}
	}
	return head
}

// node decodes the tuples among the operands of each join.
func (f *factDecoder) node(n algebra.Node) algebra.Node {
	if _, isLeaf := n.(*algebra.Graph); isLeaf {
		return n
	}
	n = algebra.Map(n, f.node)
	join, ok := n.(*algebra.Join)
	if !ok {
		return n
	}
	atoms := make([]Atom, len(join.Operands))
	for i, operand := range join.Operands {
		atoms[i], _ = f.asAtom(operand)
	}
	var operands []algebra.Pattern
	for i := 0; i < len(atoms); {
		operand := join.Operands[i]
		fact, length := f.cut(atoms[i:])
		if length > 1 {
			operand = fact.leaf()
		}
		operands, i = append(operands, operand), i+length
	}
	return algebra.NewJoin(operands...)
}

// cut returns the fact that the first atoms spell, and how many they are. If they spell none, it returns the first.
func (f *factDecoder) cut(atoms []Atom) (Atom, int) {
	first := atoms[0]
	if first.Relation == nil || !first.IsGraph || first.of == f.Output {
		return first, 1
	}
	name, node := factName{first.of, tuple.Relation(first.Args[1])}, first.Args[0]
	var args []rdf.Term
	for i, a := range atoms {
		if name.name == "" || a.Relation != first.Relation || a.Args[0] != node || a.Args[1] != tuple.Property(name.name, i) {
			break
		}
		args = append(args, a.Args[2])
	}
	if len(args) > 1 && f.found[name] == nil {
		f.found[name] = f.newRelation(first.of, len(args))
		if tuples := tuple.ParseName(name.name); tuples.Column < len(args) {
			f.found[name].Tuples = tuples
		}
	}
	if len(args) < 2 || f.found[name].Arity != len(args) {
		return first, 1
	}
	f.nodes = append(f.nodes, node)
	return Atom{Relation: f.found[name], Args: args, pos: first.pos}, len(args)
}

// nodesAreGone reports whether each node stood for one fact of a rule, and occurred nowhere else in it.
func (f *factDecoder) nodesAreGone(r *Rule) bool {
	if len(f.nodes) == 0 {
		return true
	}
	seen := map[rdf.Term]bool{}
	for _, name := range algebra.Mentioned(r.Body).Names() {
		seen[rdf.NewVariable(name)] = true
	}
	for _, a := range r.Head {
		for _, t := range a.Args {
			seen[t] = true
		}
	}
	return analysis.Every(f.nodes, func(node rdf.Term) bool {
		defer func() { seen[node] = true }()
		return !seen[node] && (node.Kind == rdf.Variable || node.Kind == rdf.Blank)
	})
}

// avoidsTuples reports whether no triple that is left in a rule can be part of a tuple. Where a body has a variable
// predicate, a filter must exclude the properties of tuples. In a head it cannot have one, since they are reserved.
func (f *factDecoder) avoidsTuples(r Rule) bool {
	reads := f.reads(&r)
	for name, relation := range f.found {
		graph := name.of.Relations[0]
		spells := func(a Atom) bool { return a.Relation == graph && tuple.Relation(a.Args[1]) == name.name }
		excludes := func(predicate rdf.Term) bool { return excludesTuples(r.Body, predicate, name.name, relation.Arity) }
		if slices.ContainsFunc(r.Head, spells) || slices.ContainsFunc(reads, func(a read) bool {
			return spells(a.Atom) || a.Relation == graph && a.Args[1].Kind != rdf.IRI && !excludes(a.Args[1])
		}) {
			return false
		}
	}
	return true
}

// withoutExclusions drops the tests that a property is none of those of tuples, once no triple can have one.
func (f *factDecoder) withoutExclusions(n algebra.Node) algebra.Node {
	n = algebra.Map(n, f.withoutExclusions)
	filter, ok := n.(*algebra.Filter)
	if !ok {
		return n
	}
	decoded := func(e algebra.Expr) bool {
		relation := tuple.Relation(analysis.TermOf(e))
		for name := range f.found {
			if name.name == relation {
				return true
			}
		}
		return false
	}
	return compose.Filter(filter.Input, analysis.Keep(filter.Conditions, func(e algebra.Expr) bool {
		args := analysis.Args(e, algebra.NotIn)
		return len(args) < 2 || !analysis.Every(args[1:], decoded) || !binds(filter.Input, algebra.Mentioned(args[0]).Names()...) || analysis.TermOf(args[0]).Kind != rdf.Variable
	})...)
}

// excludesTuples reports whether a body has FILTER(predicate NOT IN (...)) with all the properties of a relation.
func excludesTuples(body algebra.Pattern, predicate rdf.Term, relation string, arity int) bool {
	return analysis.Some(body, func(filter *algebra.Filter) bool {
		return slices.ContainsFunc(filter.Conditions, func(e algebra.Expr) bool {
			terms := analysis.Each(analysis.Args(e, algebra.NotIn), func(arg algebra.Expr) rdf.Term { return analysis.TermOf(arg) })
			for i := range arity {
				if !slices.Contains(terms, tuple.Property(relation, i)) {
					return false
				}
			}
			return terms[0] == predicate
		})
	})
}
