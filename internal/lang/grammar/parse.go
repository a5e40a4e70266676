// Package grammar is the parser and the printer behind package sparql. It stands apart so that the rule
// language can borrow SPARQL's terms and expressions (embed.go) without that becoming public.
// It imports only lex, algebra, rdf, source, and its siblings analysis and syntax.
package grammar

import (
	"fmt"
	"math"
	"slices"
	"strings"
	"sync"
	"unicode/utf8"

	"github.com/sparqlgate/sparqlgate/internal/lang/grammar/lex"
	"github.com/sparqlgate/sparqlgate/sparql/algebra"
	"github.com/sparqlgate/sparqlgate/sparql/source"
)

// The limits of the parser. MaxTokens bounds the size of the tree. The last two bound its height, and so
// the stack of whatever walks it.
const (
	// maxLength is the most bytes that a text may have.
	maxLength = 256 << 20
	// MaxTokens is how many terms, keywords and symbols a text may have.
	MaxTokens = 2_000_000
	// MaxDepth is how deeply braces, brackets and parentheses may nest.
	MaxDepth = 256
	// maxChained is how many OPTIONAL, MINUS, BIND and arithmetic operators a text may have in all.
	maxChained = 10_000
)

// Options is sparql.Options.
type Options struct {
	Name, Base string
	Prefix     func(name string) (iri string, ok bool)
}

// Parse is sparql.Parse.
func Parse(text string, opts Options) (*algebra.Query, error) {
	return parse(text, opts, func(p *parser) *algebra.Query {
		q := p.query(false)
		p.expectEnd("the end of the query")
		q.Ambiguous, q.SPARQL12 = p.Ambiguous, p.sparql12
		return q
	})
}

// ParseDefinitions reads a text that holds a prologue and then only WITH clauses, as a file of views
// does. The error is a *source.Error.
func ParseDefinitions(text string, opts Options) ([]*algebra.Definition, error) {
	return parse(text, opts, func(p *parser) []*algebra.Definition {
		p.bodies = math.MinInt // A query gets only the views that it names, so their number is the caller's to bound.
		definitions := p.definitions()
		if len(definitions) == 0 {
			p.unexpected("WITH")
		}
		p.expectEnd("WITH or the end of the file")
		return definitions
	})
}

// parse reads the prologue, and then the rest by rule.
func parse[T any](text string, opts Options, rule func(*parser) T) (T, error) {
	result, err := attempt(text, opts, "", rule)
	if err == nil {
		return result, nil
	}
	// The standard allows \u escapes anywhere. Few texts need that, so only a failed one pays for it.
	if replaced := lex.ReplaceCodePoints(text); replaced != text && len(text) <= maxLength {
		if result, err := attempt(replaced, opts, `a \u escape outside strings and IRIs`, rule); err == nil {
			return result, nil
		}
	}
	return result, err
}

func attempt[T any](text string, opts Options, ambiguous string, rule func(*parser) T) (result T, err error) {
	p := parsers.Get().(*parser)
	p.source, p.base, p.outerPrefix = &source.Text{Name: opts.Name, Body: text}, opts.Base, opts.Prefix
	defer func() {
		p.recycle()
		if r := recover(); r != nil {
			failure, ok := r.(*source.Error)
			if !ok {
				panic(r)
			}
			err = failure
		}
	}()
	p.checkText()
	p.Lexer = lex.New(text)
	p.Left = MaxTokens
	if ambiguous != "" {
		p.Ambiguous = ambiguous
	}
	p.prologue()
	return rule(p), nil
}

// parsers only recycles memory, above all the stack of triples, which would be a sixth of all that is
// allocated on the way from a text to its key.
var parsers = sync.Pool{New: func() any { return new(parser) }}

func (p *parser) recycle() {
	if stack := p.triples; cap(stack) <= handedOver {
		clear(stack)
		*p = parser{triples: stack[:0]}
		parsers.Put(p)
	}
}

// parser descends recursively, one token ahead. A rule that fails panics with a *source.Error, which
// attempt recovers.
type parser struct {
	lex.Lexer
	source *source.Text

	base        string
	prefixes    []algebra.Prefix
	prefixIndex map[string]string
	outerPrefix func(string) (string, bool)
	// expanded holds the IRIs of prefixed names, many in one allocation.
	expanded    strings.Builder
	expandedLen int

	// triples is a stack: each open group owns a run at its top.
	triples []algebra.Triple
	blanks  blankScope

	depth, nesting, chained, bodies, rescanned int
	// aggregates says whether an aggregate may stand here.
	aggregates bool
	// undef says whether UNDEF may stand in an expression, as it may in rules.
	undef bool
	// sparql12 says that something has been read which is new in that version.
	sparql12 bool
}

func (p *parser) checkText() {
	text := p.source.Body
	if len(text) > maxLength {
		p.failAt(0, "the text has %d bytes, and the limit is %d", len(text), maxLength)
	}
	if utf8.ValidString(text) {
		return
	}
	for i, r := range text {
		if r == utf8.RuneError && !strings.HasPrefix(text[i:], "\uFFFD") {
			p.failAt(position(i), "byte 0x%02X is not UTF-8; the text may be in a legacy encoding such as Windows-1252", text[i])
		}
	}
}

func position(offset int) source.Pos {
	return source.Pos(offset + 1)
}

func (p *parser) pos() source.Pos { return position(p.Start) }

func (p *parser) failAt(pos source.Pos, format string, args ...any) {
	panic(p.source.Errorf(pos, format, args...))
}

// unexpected fails at the current token, saying what could have stood there.
func (p *parser) unexpected(wanted string) {
	switch {
	case p.Left == 0:
		p.failAt(p.pos(), "the text has more than %d terms, keywords and symbols", MaxTokens)
	case p.Kind == lex.Invalid:
		p.failAt(p.pos(), "%s", p.Text)
	case p.Kind == lex.End:
		p.failAt(p.pos(), "expected %s, but the text ends here", wanted)
	case p.IsWord("PREFIX") || p.IsWord("BASE"):
		p.failAt(p.pos(), "PREFIX and BASE must come first; they hold for the whole text")
	case p.Is("<") && !p.atRun("<<"):
		p.failAt(p.pos(), `expected %s, found "<"; an IRI ends with ">", and cannot hold blanks or any of <"{}|^\`+"`", wanted)
	}
	p.failAt(p.pos(), "expected %s, found %.40q", wanted, p.source.Body[p.Start:p.End])
}

func (p *parser) accept(symbol string) bool {
	if !p.Is(symbol) {
		return false
	}
	p.Next()
	return true
}

func (p *parser) acceptWord(keyword string) bool {
	if !p.IsWord(keyword) {
		return false
	}
	p.Next()
	return true
}

// expect reads punctuation, which may span several tokens.
func (p *parser) expect(symbol string) {
	if !p.atRun(symbol) {
		p.unexpected(fmt.Sprintf("%q", symbol))
	}
	p.End = p.Start + len(symbol)
	p.Next()
}

func (p *parser) expectWord(keyword string) {
	if !p.acceptWord(keyword) {
		p.unexpected(keyword)
	}
}

func (p *parser) expectEnd(wanted string) {
	if p.Kind != lex.End {
		p.unexpected(wanted)
	}
	if p.expandedLen > maxExpansion {
		p.failAt(0, "prefixes and the base add more than %d bytes to the IRIs of this text", maxExpansion)
	}
}

// open reads an opening bracket of any kind, and close its partner.
func (p *parser) open(symbol string) {
	if p.depth++; p.depth > MaxDepth {
		p.failAt(p.pos(), "the query nests more than %d levels deep", MaxDepth)
	}
	p.expect(symbol)
}

func (p *parser) close(symbol string) {
	p.expect(symbol)
	p.depth--
}

// chain counts an operator that makes the tree taller without any bracket.
func (p *parser) chain() {
	if p.chained++; p.chained > maxChained {
		p.failAt(p.pos(), "the query has more than %d OPTIONAL, MINUS, BIND and arithmetic operators", maxChained)
	}
}

// maxRescanned bounds the text that checks of scope go over, since each covers all that is nested in it.
const maxRescanned = 64 << 20

// rescan counts a check of the variables from a place up to here.
func (p *parser) rescan(from source.Pos) {
	if p.rescanned += int(p.pos() - from); p.rescanned > maxRescanned {
		p.failAt(from, "the groups with BIND and the sub-selects with AS, nested ones counted again, cover more than %d bytes", maxRescanned)
	}
}

// push appends an item. Go grows a long slice by a quarter, and so would copy it five times over.
func push[T any](items []T, item T) []T {
	if len(items) == cap(items) {
		items = slices.Grow(items, len(items))
	}
	return append(items, item)
}
