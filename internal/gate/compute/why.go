package compute

import (
	"context"
	"fmt"
	"net/http"
	"slices"
	"strings"

	"github.com/sparqlgate/sparqlgate/internal/lang/analysis"
	"github.com/sparqlgate/sparqlgate/internal/lang/fault"
	"github.com/sparqlgate/sparqlgate/internal/lang/grammar"
	"github.com/sparqlgate/sparqlgate/internal/lang/rule"
	"github.com/sparqlgate/sparqlgate/internal/lang/rule/compile"
	"github.com/sparqlgate/sparqlgate/sparql/rdf"
	"github.com/sparqlgate/sparqlgate/sparql/results"
)

// The number of rows that get a derivation.
const (
	DefaultWhyRows = 10
	MaxWhyRows     = 1000
)

// maxNodes is the size of the trees from which a fact's premises are given only once. Shared premises can make a tree
// exponentially larger than its facts.
const maxNodes = 50_000

// Derivation is a fact, with the rule and the premises that it follows from. A triple of the endpoint has neither.
type Derivation struct {
	Fact string `json:"fact"`
	// Short is the fact with the query's prefixes.
	Short string `json:"-"`
	Statement
	Premises []*Derivation `json:"premises"`
	// Repeated says that the premises stand at an earlier place.
	Repeated bool `json:"repeated,omitempty"`
}

// Statement is a rule, or the part of a query that acts as one.
type Statement struct {
	Rule string `json:"rule,omitempty"`
	File string `json:"file,omitempty"`
	Line int    `json:"line,omitempty"`
}

func statementOf(s rule.Statement) Statement { return Statement{s.Text, s.File, s.Line} }

// Why runs a task, and returns derivations of least depth for its first rows, or for the first that are like a line of TSV
// results. Its errors are those of Answer.
func (c *Computer) Why(ctx context.Context, t *Task, link Link, rows int, like string) ([]*Derivation, error) {
	traced, err := c.traced(t)
	if err != nil {
		return nil, err
	}
	trees := &trees{prologue: grammar.Prologue{Prefixes: t.asked.Query.Prefixes}, shown: map[*rule.Derivation]bool{}}
	found := []*Derivation{}
	j := &job{Computer: c, task: traced, link: link}
	if like != "" {
		if j.hooks.WhyOnly, err = matcher(like); err != nil {
			return nil, fault.New(http.StatusBadRequest, "the parameter row takes the terms of one row, as a line of TSV results: %w", err)
		}
	}
	j.hooks.WhyRows, j.hooks.Why = rows, func(d *rule.Derivation) {
		// A row that is just one fact says no more than that does.
		if premises := visible(d); d.Columns != nil && len(premises) == 1 {
			d = premises[0]
		}
		found = append(found, trees.tree(d))
	}
	answer, err := j.computed(ctx)
	if err != nil {
		return nil, err
	}
	answer.Close()
	return found, nil
}

// matcher returns the test for a row. A blank node matches any, since its label has meant something only in one answer.
func matcher(line string) (func([]rdf.Term) bool, error) {
	var document strings.Builder
	for i := range strings.Count(line, "\t") {
		fmt.Fprintf(&document, "?v%d\t", i)
	}
	reader, err := results.NewReader(strings.NewReader(document.String()+"?last\n"+line+"\n"), results.TSV)
	if err != nil {
		return nil, err
	}
	wanted, err := reader.Next()
	return func(row []rdf.Term) bool {
		return slices.EqualFunc(row, wanted, func(a, b rdf.Term) bool {
			return a.Normal() == b.Normal() || a.Kind == rdf.Blank && b.Kind == rdf.Blank
		})
	}, err
}

// traced returns the task with its rules, and those of the views, compiled so that each fact can be named.
func (c *Computer) traced(t *Task) (*Task, error) {
	r := t.asked
	set, err := r.Views.Traced()
	if err == nil && r.Rules {
		var s *rule.Schema
		if s, err = rule.Load(r.Query.Source.Name, r.Query.Source.Body, true); err == nil {
			r.Query, err = compile.Query(s)
		}
	}
	if err != nil {
		return nil, err
	}
	r.Views = set
	expansion := c.expand(r)
	traced := &Task{Query: expansion.Query, Computed: true, asked: r, ownPaths: t.ownPaths, witnessed: true}
	traced.Params, err = passedOn(r.Params, expansion.Parameters)
	return traced, err
}

// visible returns the premises of d. In place of a fact that only the compiler has, or that merely copies a triple from
// one graph to another, it gives the premises of that.
func visible(d *rule.Derivation) (premises []*rule.Derivation) {
	for _, p := range d.Premises {
		if strings.Contains(p.Fact.Name, "-") || isCopy(p) {
			premises = append(premises, visible(p)...)
		} else {
			premises = append(premises, p)
		}
	}
	return premises
}

func isCopy(d *rule.Derivation) bool {
	triple := func(d *rule.Derivation) []rdf.Term { return d.Fact.Args[:min(3, len(d.Fact.Args))] }
	return len(d.Premises) == 1 && d.Fact.Name == "" && d.Premises[0].Fact.Name == "" && slices.Equal(triple(d), triple(d.Premises[0]))
}

type trees struct {
	prologue   grammar.Prologue
	statements rule.Statements
	shown      map[*rule.Derivation]bool
	nodes      int
}

func (t *trees) tree(d *rule.Derivation) *Derivation {
	node := &Derivation{Fact: d.Spell(grammar.Prologue{}), Short: d.Spell(t.prologue), Statement: statementOf(t.statements.At(d.Rule)), Premises: []*Derivation{}}
	if d.Rule.Text != nil && node.Rule == "" && len(d.Premises) == 0 {
		node.Rule = node.Short + " ." // It is a fact of the program.
	}
	if t.nodes++; t.nodes > maxNodes && t.shown[d] {
		node.Repeated = len(d.Premises) > 0
		return node
	}
	t.shown[d] = true
	node.Premises = append(node.Premises, analysis.Each(visible(d), t.tree)...)
	return node
}
