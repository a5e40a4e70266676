package grammar

import (
	"strings"

	"github.com/sparqlgate/sparqlgate/internal/lang/grammar/lex"
	"github.com/sparqlgate/sparqlgate/sparql/algebra"
	"github.com/sparqlgate/sparqlgate/sparql/rdf"
	"github.com/sparqlgate/sparqlgate/sparql/source"
)

// Prologue is what a text declares before it uses it.
type Prologue struct {
	Base     string
	Prefixes []algebra.Prefix
}

// Reader lends SPARQL's declarations, comments, terms and expressions to another language, such as rules.
// A method that meets a syntax error does not return: it ends the call of Read.
type Reader struct{ p *parser }

// Read has grammar read all of a text, and returns what it built. It may call grammar a second time, from
// the start. The error is a *source.Error.
func Read[T any](text string, opts Options, grammar func(Reader) T) (T, error) {
	return parse(text, opts, func(p *parser) T {
		p.undef = true
		result := grammar(Reader{p})
		p.expectEnd("the end of the text")
		return result
	})
}

// Source returns the text that positions point into.
func (r Reader) Source() *source.Text { return r.p.source }

// Pos returns the place of the next token.
func (r Reader) Pos() source.Pos { return r.p.pos() }

// Prologue reads any PREFIX and BASE declarations that stand here. It returns all those read so far, and
// whether more text follows.
func (r Reader) Prologue() (declared Prologue, more bool) {
	r.p.prologue()
	return Prologue{r.p.base, r.p.prefixes}, r.p.Kind != lex.End
}

// Accept reads a keyword, in any case, or a run of punctuation, and reports whether it stood here.
func (r Reader) Accept(token string) bool {
	p := r.p
	if p.Kind == lex.Word {
		return p.acceptWord(token)
	}
	if p.Kind != lex.Symbol && p.Kind != lex.Name || p.End > p.Start+len(token) || !strings.HasPrefix(p.source.Body[p.Start:], token) {
		return false
	}
	p.End = p.Start + len(token)
	p.Next()
	return true
}

// Word reads a bare word. It returns "" if none stands here.
func (r Reader) Word() string {
	if r.p.Kind != lex.Word {
		return ""
	}
	word := r.p.Text
	r.p.Next()
	return word
}

// Term reads a variable, an IRI, a literal, a labelled blank node, "a", or UNDEF, which is the zero Term.
func (r Reader) Term() rdf.Term {
	p := r.p
	t, ok := p.constant()
	switch {
	case ok:
		return t
	case p.Kind == lex.Variable:
		t = rdf.NewVariable(p.Text)
	case p.Kind == lex.Blank:
		t = rdf.NewBlank(p.Text)
	case p.Kind == lex.Word && p.Text == "a":
		t = rdf.NewIRI(rdf.Type)
	case !p.IsWord("UNDEF"):
		p.unexpected("a variable, an IRI, a literal or UNDEF")
	}
	p.Next()
	return t
}

// Verb reads a term, or else a property path.
func (r Reader) Verb() (rdf.Term, *algebra.Path) {
	if r.p.atVerb(true) {
		return r.p.verb(true)
	}
	return r.Term(), nil
}

// Modifiers reads ORDER BY, LIMIT and OFFSET. It returns nil if none stands here.
func (r Reader) Modifiers() *algebra.Select {
	s, start := &algebra.Select{}, r.p.Start
	r.p.orderBy(s)
	if r.p.slice(s); r.p.Start == start {
		return nil
	}
	return s
}

// Expr reads an expression, which may hold UNDEF and no aggregate.
func (r Reader) Expr() algebra.Expr { return r.p.expression() }

// Constraint reads what may follow FILTER.
func (r Reader) Constraint() algebra.Expr { return r.p.constraint() }

// Fail ends the reading with an error at the next token, which says what was wanted there.
func (r Reader) Fail(wanted string) { r.p.unexpected(wanted) }

// Speller writes the parts that a Reader reads.
type Speller struct{ p *printer }

// NewSpeller returns one that abbreviates by the prefixes of a prologue.
func NewSpeller(prologue Prologue) Speller { return Speller{newPrinter(prologue.Prefixes)} }

func (s Speller) text(write func()) string {
	s.p.out = s.p.out[:0]
	write()
	return string(s.p.out)
}

// Expr spells a term or an expression.
func (s Speller) Expr(e algebra.Expr) string { return s.text(func() { s.p.expr(e) }) }

// Path spells a property path.
func (s Speller) Path(path *algebra.Path) string { return s.text(func() { s.p.path(path, 0) }) }

// Modifiers spells those of a SELECT, on one line.
func (s Speller) Modifiers(of *algebra.Select) string {
	return strings.TrimSpace(strings.ReplaceAll(s.text(func() { s.p.modifiers(of) }), "\n", " "))
}

// Declared returns a text after a base, if there is one, and the declarations of the prefixes that s has used.
func (s Speller) Declared(base, text string) string {
	if head := s.p.prologue(base); head != "" {
		return head + "\n" + text
	}
	return text
}
