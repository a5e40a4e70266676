package rule

import (
	"cmp"
	"math"
	"slices"
	"strings"

	"github.com/sparqlgate/sparqlgate/internal/lang/compose"
	"github.com/sparqlgate/sparqlgate/internal/lang/grammar"
	"github.com/sparqlgate/sparqlgate/sparql/source"
)

// Place is where a rule stands, or the part of a query that acts as one. The zero Place is none.
type Place struct {
	Text *source.Text
	Pos  source.Pos
}

// Derivation is a fact, with one way in which it follows. Derivations may share their premises.
type Derivation struct {
	// Fact has no name if it is a triple or a quad.
	Fact Atom
	// Columns is set if the fact is a row of the answer, and names its arguments.
	Columns []string
	// Rule is the zero Place for a fact that is given.
	Rule     Place
	Premises []*Derivation
}

// Spell writes the fact, with the prefixes of a prologue.
func (d *Derivation) Spell(prologue grammar.Prologue) string {
	w := newPrinter(prologue)
	if d.Columns == nil {
		return w.atom(d.Fact)
	}
	var pairs []string
	for i, name := range d.Columns {
		pairs = append(pairs, "?"+name+" = "+w.Expr(compose.Term(d.Fact.Args[i])))
	}
	return cmp.Or(strings.Join(pairs, ", "), "true")
}

// Statement is a rule as people see it.
type Statement struct {
	File string
	Line int
	// Text is the rule on one line or, in a query, the rest of the line from the place on.
	Text string
}

// Statements finds the statements at places. It reads each text once.
type Statements struct {
	programs map[*source.Text]*Program
	found    map[Place]Statement
}

// program returns nil for a text that is a query.
func (s *Statements) program(text *source.Text) *Program {
	if s.found == nil {
		s.programs, s.found = map[*source.Text]*Program{}, map[Place]Statement{}
	}
	if _, read := s.programs[text]; !read {
		s.programs[text], _ = Parse("", text.Body)
	}
	return s.programs[text]
}

// Rules lists the statements of a program that have a head and a body.
func (s *Statements) Rules(text *source.Text) (list []Statement) {
	for _, r := range cmp.Or(s.program(text), &Program{}).Rules {
		if len(r.Body) > 0 {
			list = append(list, s.At(Place{text, r.Pos}))
		}
	}
	return list
}

// At returns the statement in which a place lies.
func (s *Statements) At(at Place) Statement {
	if known, ok := s.found[at]; ok || at.Text == nil || at.Pos <= 0 {
		return known
	}
	p := s.program(at.Text)
	const maxExcerpt = 200
	text, _, _ := strings.Cut(at.Text.Body[at.Pos-1:], "\n")
	text, start := strings.ToValidUTF8(strings.TrimSpace(text[:min(len(text), maxExcerpt)]), ""), at.Pos
	if r := p.ruleAt(at.Pos); r != nil {
		text, start = newPrinter(p.Prologue).rule(r, math.MaxInt), r.Pos
	}
	s.found[at] = Statement{at.Text.Name, at.Text.Errorf(start, "").Line, strings.TrimSpace(text)}
	return s.found[at]
}

// ruleAt returns nil if p is nil.
func (p *Program) ruleAt(pos source.Pos) (found *Rule) {
	if p == nil {
		return nil
	}
	for _, r := range append(slices.Clip(p.Rules), p.Goal) {
		if r != nil && r.Pos <= pos && (found == nil || r.Pos > found.Pos) {
			found = r
		}
	}
	return found
}
