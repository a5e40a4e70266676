package rule

import (
	"fmt"
	"slices"
	"strings"

	"github.com/sparqlgate/sparqlgate/internal/lang/compose"
	"github.com/sparqlgate/sparqlgate/internal/lang/grammar"
	"github.com/sparqlgate/sparqlgate/sparql/algebra"
	"github.com/sparqlgate/sparqlgate/sparql/rdf"
	"github.com/sparqlgate/sparqlgate/sparql/source"
)

// Parse reads a program, and does not yet check it. The error is a *source.Error.
func Parse(name, text string) (*Program, error) {
	return grammar.Read(text, grammar.Options{Name: name}, func(r grammar.Reader) *Program {
		return (&parser{Reader: r}).program()
	})
}

type parser struct {
	grammar.Reader
	terms int
}

func (p *parser) expect(token string) {
	if !p.Accept(token) {
		p.Fail(`"` + token + `"`)
	}
}

// program allows declarations between rules, so that files can be joined end to end.
func (p *parser) program() *Program {
	program := &Program{Source: p.Source()}
	for {
		var more bool
		if program.Prologue, more = p.Prologue(); !more {
			return program
		}
		r := &Rule{Pos: p.Pos()}
		if program.Goal == nil && p.Accept("?-") {
			r.Body, r.Modifiers, program.Goal = p.body(), p.Modifiers(), r
			p.endBody()
			continue
		}
		wanted := "a rule or a goal"
		if program.Goal != nil {
			wanted = "a rule, since a program has only one goal"
		}
		for r.Head = []Atom{p.atom(wanted, r)}; p.Accept(","); {
			r.Head = append(r.Head, p.atom("name(...) or [s, p, o]", r))
		}
		if p.Accept(":-") {
			r.Body = p.body()
			p.endBody()
		} else if !p.Accept(".") {
			p.Fail(`":-" or "."`)
		}
		program.Rules = append(program.Rules, r)
	}
}

func (p *parser) body() Body {
	b := Body{p.premise()}
	for p.Accept(",") {
		b = append(b, p.premise())
	}
	return b
}

func (p *parser) endBody() {
	if !p.Accept(".") {
		p.Fail(`"," or "."`)
	}
}

func (p *parser) premise() Premise {
	p.count()
	at := Atom{Pos: p.Pos()}
	switch {
	case p.Accept("NOT"):
		return Premise{Role: Negative, Atom: p.atom("name(...) or [s, p, o] after NOT", nil)}
	case p.Accept("FILTER"):
		return Premise{Role: Filter, Expr: p.Constraint(), Atom: at}
	case p.Accept("BIND"):
		p.expect("(")
		e := p.Expr()
		p.expect("AS")
		if c := p.at(p.Pos()); c != '?' && c != '$' {
			p.Fail("a variable")
		}
		target := p.Term()
		p.expect(")")
		return Premise{Role: Bind, Expr: e, Var: target.Value, Atom: at}
	}
	return Premise{Atom: p.atom("name(...), [s, p, o], NOT, FILTER or BIND", nil)}
}

func (p *parser) at(pos source.Pos) byte {
	if text := p.Source().Body; int(pos) <= len(text) {
		return text[pos-1]
	}
	return 0
}

// atom reads one of the head of a rule or, if that is nil, of a body.
func (p *parser) atom(wanted string, headOf *Rule) Atom {
	p.count()
	a := Atom{Pos: p.Pos()}
	if p.Accept("[") {
		p.arguments(&a, "]", headOf)
		return a
	}
	if a.Name = p.Word(); a.Name == "" {
		p.Fail(wanted)
	}
	if !p.Accept("(") {
		p.Fail(`"(" and the arguments of ` + a.Name)
	}
	p.arguments(&a, ")", headOf)
	return a
}

func (p *parser) arguments(a *Atom, closing string, headOf *Rule) {
	for !p.Accept(closing) {
		if len(a.Args) > 0 && !p.Accept(",") {
			p.Fail(`"," or "` + closing + `"`)
		}
		p.count()
		t := Undef
		switch {
		case headOf != nil && headOf.Aggregate.Op == 0 && p.aggregate(headOf):
			headOf.Aggregate.Column = len(a.Args)
		case a.Name == "" && len(a.Args) == 1:
			if t, a.Path = p.Verb(); a.Path != nil {
				t = pathProperty
			}
		default:
			t = p.Term()
		}
		a.Args = append(a.Args, t)
	}
}

// aggregate reads one into a rule, if it stands here.
func (p *parser) aggregate(r *Rule) bool {
	i := slices.IndexFunc(aggregateOps, func(op algebra.Op) bool { return p.Accept(op.String()) })
	if i < 0 {
		return false
	}
	p.expect("(")
	if r.Aggregate.Op = aggregateOps[i]; r.Aggregate.Op == algebra.Count && p.Accept("*") {
		r.Value = compose.Term(compose.Integer(1))
	} else {
		r.Value = p.Expr()
	}
	p.expect(")")
	return true
}

// count bounds the memory that a text can take before the finer limits are checked.
func (p *parser) count() {
	if p.terms++; p.terms > maxTerms {
		p.Fail(fmt.Sprintf("the end of the program, which may have at most %d atoms and arguments", maxTerms))
	}
}

// lineWidth is the length beyond which a rule is printed with one premise to a line.
const lineWidth = 110

// String writes the program as Parse reads it.
func (p *Program) String() string {
	w := newPrinter(p.Prologue)
	var text strings.Builder
	for i, r := range p.Rules {
		if i > 0 && r.Head[0].Name != p.Rules[i-1].Head[0].Name {
			text.WriteString("\n")
		}
		text.WriteString(w.rule(r, lineWidth))
	}
	if p.Goal != nil {
		if len(p.Rules) > 0 {
			text.WriteString("\n")
		}
		text.WriteString(w.rule(p.Goal, lineWidth))
	}
	return w.Declared(p.Base, text.String())
}

type printer struct{ grammar.Speller }

func newPrinter(prologue grammar.Prologue) printer { return printer{grammar.NewSpeller(prologue)} }

func (w printer) rule(r *Rule, width int) string {
	var head, body []string
	for _, a := range r.Head {
		args := w.arguments(a)
		if r.Aggregate.Op != 0 {
			args[r.Aggregate.Column] = r.Aggregate.Op.String() + "(" + w.Expr(r.Value) + ")"
		}
		head = append(head, enclose(a.Name, args))
	}
	for _, p := range r.Body {
		body = append(body, w.premise(p))
	}
	if r.Modifiers != nil {
		body[len(body)-1] += " " + w.Modifiers(r.Modifiers)
	}
	neck := " :-"
	if len(head) == 0 {
		neck = "?-"
	}
	if len(body) == 0 {
		return strings.Join(head, ", ") + " .\n"
	}
	if line := strings.Join(head, ", ") + neck + " " + strings.Join(body, ", "); len(line) <= width {
		return line + " .\n"
	}
	return strings.Join(head, ",\n") + neck + "\n  " + strings.Join(body, ",\n  ") + " .\n"
}

func (w printer) premise(p Premise) string {
	switch p.Role {
	case Negative:
		return "NOT " + w.atom(p.Atom)
	case Filter:
		return "FILTER(" + w.Expr(p.Expr) + ")"
	case Bind:
		return "BIND(" + w.Expr(p.Expr) + " AS ?" + p.Var + ")"
	default:
		return w.atom(p.Atom)
	}
}

func (w printer) atom(a Atom) string { return enclose(a.Name, w.arguments(a)) }

func (w printer) arguments(a Atom) []string {
	args := make([]string, len(a.Args))
	for i, t := range a.Args {
		switch {
		case i == 1 && a.Path != nil:
			args[i] = w.Path(a.Path)
		case i == 1 && t == rdf.NewIRI(rdf.Type) && (a.Name == "" || a.Name == Construct):
			args[i] = "a"
		default:
			args[i] = w.Expr(compose.Term(t))
		}
	}
	return args
}

func enclose(name string, args []string) string {
	if name == "" {
		return "[" + strings.Join(args, ", ") + "]"
	}
	return name + "(" + strings.Join(args, ", ") + ")"
}

// Spell writes an atom for a message.
func (a Atom) Spell(prologue grammar.Prologue) string { return newPrinter(prologue).atom(a) }
