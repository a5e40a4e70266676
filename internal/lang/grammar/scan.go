package grammar

import (
	"slices"
	"strings"
	"unicode/utf8"

	"github.com/sparqlgate/sparqlgate/internal/lang/grammar/lex"
	"github.com/sparqlgate/sparqlgate/sparql/algebra"
)

// Outline is sparql.Outline.
type Outline struct {
	Query                           bool
	Form                            algebra.Form
	Update, Extended, Volatile      bool
	IRIs, Functions, Words, Defines []string
	Ambiguous                       string
}

var (
	updateWords = []string{"INSERT", "DELETE", "LOAD", "CLEAR", "DROP", "CREATE", "ADD", "MOVE", "COPY", "MODIFY"}
	formWords   = []string{
		algebra.SelectForm: "SELECT", algebra.ConstructForm: "CONSTRUCT", algebra.AskForm: "ASK", algebra.DescribeForm: "DESCRIBE",
	}
	otherWords = strings.Fields(`A ALL AS ASC BIND BY DATA DEFAULT DESC DISTINCT EXISTS FALSE FILTER FROM GRAPH GROUP
		HAVING IN INTO LIMIT MAXRECURSION MINUS NAMED NOT OFFSET OPTIONAL ORDER RECURSIVE REDUCED SEPARATOR SERVICE SILENT TO
		TRUE UNDEF UNION USING VALUES WHERE WITH`)
)

func isUpdateWord(t *lex.Token) bool { return slices.ContainsFunc(updateWords, t.IsWord) }

// Scan is sparql.Scan.
func Scan(text string, opts Options) Outline { return ScanFor(text, opts, nil) }

// maxListed is how many different functions, words or DEFINE lines ScanFor lists.
const maxListed = 10_000

// ScanFor is Scan in bounded memory, if wanted is not nil: it lists only the IRIs that are wanted.
func ScanFor(text string, opts Options, wanted func(iri string) bool) Outline {
	s := scanner{wanted: wanted, parser: parser{Lexer: lex.New(text), base: opts.Base, outerPrefix: opts.Prefix}}
	for s.Kind != lex.End {
		switch s.Kind {
		case lex.Word:
			s.word()
		case lex.IRI, lex.Name:
			s.reference()
		default:
			if s.Is("{") {
				s.depth++
			} else if s.Is("}") {
				s.depth--
			}
			s.Next()
		}
		if wanted != nil && s.functions.Len()+s.words.Len()+s.defines.Len() > maxListed {
			s.functions, s.words, s.defines, s.Ambiguous = algebra.VarSet{}, algebra.VarSet{}, algebra.VarSet{}, "so many unknown functions and words"
		}
	}
	o := s.outline
	o.IRIs, o.Functions, o.Words = s.iris.Names(), s.functions.Names(), s.words.Names()
	o.Defines, o.Ambiguous = s.defines.Names(), s.Ambiguous
	if !utf8.ValidString(text) {
		o.Ambiguous = "bytes that are not UTF-8"
	}
	return o
}

// scanner borrows the parser's prefixes and base, and none of its rules that can fail.
type scanner struct {
	parser
	outline                         Outline
	wanted                          func(iri string) bool
	hasForm                         bool
	iris, functions, words, defines algebra.VarSet
}

func (s *scanner) word() {
	word := s.Token
	s.Next()
	o := &s.outline
	switch form, op := slices.IndexFunc(formWords, word.IsWord), builtin(&word); {
	case form >= 0:
		o.Query = true
		if s.depth == 0 && !s.hasForm {
			o.Form, s.hasForm = algebra.Form(form), true
		}
	case op != 0:
		o.Volatile = o.Volatile || op.Volatile()
	case isUpdateWord(&word):
		o.Update = true

	case word.IsWord("PREFIX") || word.IsWord("BASE") || word.IsWord("DEFINE"):
		s.declaration(&word)
	case startsExtension(&word, s.Lexer):
		o.Extended = true
	case !slices.ContainsFunc(otherWords, word.IsWord):
		s.words.Add(strings.ToUpper(word.Text))
	}
}

func (s *scanner) declaration(word *lex.Token) {
	switch {
	case word.IsWord("BASE") && s.Kind == lex.IRI:
		s.base = s.bracketedIRI()
	case word.IsWord("DEFINE") && s.Kind == lex.Name:
		s.defines.Add(s.Prefix + ":" + s.Text)
		s.Next()
	case word.IsWord("PREFIX") && s.Kind == lex.Name && s.Text == "":
		name := s.Prefix
		if s.Next(); s.Kind == lex.IRI {
			s.declare(name, s.bracketedIRI())
		}
	default:
		s.words.Add(strings.ToUpper(word.Text))
	}
}

// startsExtension looks ahead on a copy of the lexer. The WITH of updates, of QLever and of Blazegraph
// is not ours.
func startsExtension(word *lex.Token, l lex.Lexer) bool {
	skipIRI := func() bool {
		isIRI := l.Kind == lex.IRI || l.Kind == lex.Name
		l.Next()
		return isIRI
	}
	switch {
	case word.IsWord("WITH"):
		return l.IsWord("RECURSIVE") || skipIRI() && l.IsWord("AS")
	case word.IsWord("FROM") && l.IsWord("NAMED"):
		l.Next()
		return skipIRI() && opensBody(l)
	case word.IsWord("FROM"):
		return l.Is("{")
	}
	return word.IsWord("MAXRECURSION")
}

func (s *scanner) reference() {
	var iri string
	if s.Kind == lex.IRI {
		iri = s.resolve(s.Text)
	} else if namespace, ok := s.namespace(s.Prefix); !ok {
		iri = s.Prefix + ":" + s.Text
	} else if s.withinExpansion(namespace) {
		iri = namespace + s.Text
	}
	s.Next()
	if s.expandedLen > maxExpansion {
		s.Ambiguous = "IRIs that are too long when written out"
		return
	}
	if s.wanted == nil || s.wanted(iri) {
		s.iris.Add(iri)
	}
	if s.Is("(") {
		s.functions.Add(iri)
	}
}
