// Package program plans an extended query as rules over relations of any arity. The steps are:
//
//  1. Lowering (lower.go, leaves.go) makes rules of the query's definitions, and resolves its dataset clauses.
//  2. Facts that the query spells as tuples of triples become atoms (facts.go).
//  3. The magic-set rewriting (magic.go, or else demand.go) restricts the rules to what the query asks for.
//  4. The rules are ordered in strata (strata.go).
//  5. Splitting (pushdown.go, split.go) cuts out the pieces that the endpoint evaluates.
//  6. Each recursive rule gets its delta variants, for semi-naive evaluation (variants.go).
//
// The body of a rule is ordinary algebra in which all data is read through leaves. A leaf is a Graph node that has
// either the name of a Relation, and is then an Atom, or the name of a Source, around a pattern for the endpoint.
// Splitting replaces the second kind by Service nodes, each a Call of a Piece.
//
// The package does no I/O, and imports only the packages under sparql and internal.
package program

import (
	"slices"
	"strconv"
	"strings"

	"github.com/sparqlgate/sparqlgate/internal/engine"
	"github.com/sparqlgate/sparqlgate/internal/lang/analysis"
	"github.com/sparqlgate/sparqlgate/internal/lang/compose"
	"github.com/sparqlgate/sparqlgate/internal/lang/rule"
	"github.com/sparqlgate/sparqlgate/internal/lang/tuple"
	"github.com/sparqlgate/sparqlgate/sparql/algebra"
	"github.com/sparqlgate/sparqlgate/sparql/rdf"
	"github.com/sparqlgate/sparqlgate/sparql/source"
)

// Options describe the endpoint and the request.
type Options struct {
	// Trusted is what the endpoint may be sent.
	Trusted engine.Features
	// Overridden is as for dataset.Resolve.
	Overridden bool
	// OwnPaths has paths with *, + or ? over the endpoint's data computed, rather than sent. Virtuoso counts all as transitive.
	OwnPaths bool
	// Constructs has recursive rules sent as CONSTRUCT queries where their shape allows it.
	Constructs bool
	// Witnessed adds what finding derivations takes.
	Witnessed bool
	// Given is a definition whose graph the caller has, or nil.
	Given *algebra.Definition
}

// Program is a planned query. Running it does not change it.
type Program struct {
	Options
	Form algebra.Form
	// Columns are those of a SELECT's answer. The Select of Goal starts with them.
	Columns []string
	// Goal answers a SELECT or an ASK, and Output a CONSTRUCT or a DESCRIBE.
	Goal   *Rule
	Output *Definition
	// Strata are in the order in which they are computed.
	Strata []*Stratum
	// Pieces are all that the endpoint may be asked for.
	Pieces []*Piece
	// Witnesses find derivations. For each relation, they read the facts in question from its Wanted. Rows is that of the goal.
	Witnesses []*Witness
	Wanted    map[*Relation]*Relation
	Rows      *Relation
	// Kept is the graph of Options.Given, or that which a maintained program computes. ReadsCopies says that only its
	// inputs read the endpoint.
	Kept        *Relation
	ReadsCopies bool
	// Vocabulary is set if planning has stopped short, to go on when it is known which of those IRIs the data has.
	Vocabulary *Vocabulary

	// definitions are in an order in which each comes after those that it can name.
	definitions []*Definition
	// relations, sources and calls are found by the name in a leaf.
	relations map[string]*Relation
	sources   map[string]*Source
	calls     map[string]*Call
	names     *compose.Names
}

// Definition is the rules of one temporary graph, or of one magic set. They are stratified and restricted together.
type Definition struct {
	// Label names the definition for people.
	Label string
	Rules []*Rule
	// Relations starts with the graph or the magic set itself. Any others hold the facts that the graph has as tuples.
	Relations []*Relation
	// Recursive makes a template blank node once for each distinct solution, and not for every solution.
	Recursive bool
	MaxRounds int64
	// Generalised keeps triples that RDF does not allow.
	Generalised bool
	// Keep is set for a recursion through aggregates. Need, if it is set, lets a best-first one stop early.
	Keep tuple.Keep
	Need *Need
	// IsMagic marks magic sets, and IsInput a copy of triples of the endpoint.
	IsMagic, IsInput bool
	// Narrowed says that a magic set restricts the rules. If none does, Obstacle may have the rule that stood in its way.
	Narrowed bool
	Obstacle rule.Place

	// depth is how many definitions enclose this one.
	depth int
	// from is the WITH clause that it comes from, if any.
	from    *algebra.Definition
	isGiven bool
	// listsNodes says that the graph has a loop on each node that a zero-length path may need.
	listsNodes bool
	text       *source.Text
	pos        source.Pos
}

// Relation is a set of rows that rules derive.
type Relation struct {
	// Name is unique in the program.
	Name  string
	Arity int
	// IsGraph says that the rows are the triples of a graph, so that a path can read them.
	IsGraph bool
	// Tuples is set for a relation of facts.
	tuple.Tuples
	of *Definition
}

// Fact returns a row of r as rules have it. If r is nil, the row is a triple or a quad.
func (r *Relation) Fact(terms []rdf.Term) rule.Atom {
	a := rule.Atom{Args: rule.Substitution{tuple.Undef: rule.Undef}.Terms(analysis.Keep(terms, func(t rdf.Term) bool { return t != tuple.Padding }))}
	if r != nil && !strings.HasPrefix(r.Predicate, rule.TriplesStem) {
		a.Name = r.Predicate
	}
	return a
}

// Delta names the rows that r gained in the last round.
func (r *Relation) Delta() string { return r.Name + deltaSuffix }

const deltaSuffix = "/delta"

// Derives reports whether a name is that of a relation which rules derive.
func (p *Program) Derives(name string) bool {
	return p.relations[name] != nil && p.relations[name].of != nil && !p.relations[name].of.isGiven
}

// IsDelta tells the name of a delta from that of a relation.
func IsDelta(name string) bool { return strings.HasSuffix(name, deltaSuffix) }

// Atom is a pattern for the rows of a relation.
type Atom struct {
	*Relation
	Args []rdf.Term
	// path, if it is set, takes the place of the predicate in an atom of a graph.
	path *algebra.Path
	pos  source.Pos
}

// Rule derives Head from each solution of Body.
type Rule struct {
	Head []Atom
	Body algebra.Pattern
	// Solution lists the variables by which solutions differ, for the blank nodes of Head.
	Solution []string
	Base     string
	rule.Place

	// Full gives all solutions, and Deltas together give those that need a row of the last round. Each selects the
	// variables of Head and, if that has a blank node, those of Solution.
	Full   Variant
	Deltas []Variant
	// Unrepeatable says that two evaluations of Body may differ, so that their solutions must not be mixed.
	Unrepeatable bool
	// Changes and Certain, the variables that Body always binds, are set in a maintained program.
	Changes []Change
	Certain []string
}

// MakesBlanks reports whether the head has a blank node.
func (r *Rule) MakesBlanks() bool {
	return slices.ContainsFunc(r.Head, func(a Atom) bool {
		return slices.ContainsFunc(a.Args, func(t rdf.Term) bool { return t.Kind == rdf.Blank })
	})
}

// Source is a dataset of the endpoint.
type Source struct {
	From []algebra.From
	name string
}

func newProgram(q *algebra.Query, opts Options) *Program {
	p := &Program{
		Options: opts, Form: q.Form, names: compose.NamesIn(q),
		relations: map[string]*Relation{}, sources: map[string]*Source{}, calls: map[string]*Call{},
	}
	if q.Form == algebra.SelectForm {
		p.Columns = q.Select.Columns()
	}
	return p
}

// newGraph returns the definition of a graph, without rules.
func (p *Program) newGraph(label string) *Definition {
	d := &Definition{Label: label}
	d.Relations = []*Relation{p.newRelation(d, 3)}
	d.Relations[0].IsGraph = true
	return d
}

func (p *Program) newRelation(of *Definition, arity int) *Relation {
	r := &Relation{Name: "urn:sparqlgate:relation:" + strconv.Itoa(len(p.relations)), Arity: arity, of: of}
	p.relations[r.Name] = r
	return r
}

// source returns the one Source with these clauses.
func (p *Program) source(from []algebra.From) *Source {
	clauses := []byte("urn:sparqlgate:source:")
	for _, clause := range from {
		clauses = strconv.AppendQuote(strconv.AppendBool(clauses, clause.Named), clause.IRI)
	}
	name := string(clauses)
	if p.sources[name] == nil {
		p.sources[name] = &Source{From: from, name: name}
	}
	return p.sources[name]
}

func (p *Program) freshVar() rdf.Term { return p.names.Var("v") }

// project is compose.Project for a list that may be empty, which would otherwise mean all variables.
func (p *Program) project(vars []string, pattern algebra.Pattern) *algebra.Select {
	s := compose.Project(vars, pattern)
	if len(vars) == 0 {
		s.Project = []algebra.Binding{p.filler()}
	}
	return s
}

// filler is a column that carries no information. It is bound, since not every engine returns empty rows.
func (p *Program) filler() algebra.Binding {
	return algebra.Binding{Var: p.freshVar().Value, Expr: compose.Term(compose.Integer(1))}
}

// withoutStar returns a copy of s that lists its columns, so that new variables in its pattern do not become columns.
func (p *Program) withoutStar(s *algebra.Select) *algebra.Select {
	c := *s
	if len(c.Project) == 0 {
		c.Project = p.project(s.Columns(), nil).Project
	}
	return &c
}

// binds reports whether every solution of p binds all the variables.
func binds(p algebra.Pattern, names ...string) bool {
	return analysis.Every(names, algebra.Certain(p).Has)
}
