package remote

import (
	"strings"
	"unicode"

	"github.com/sparqlgate/sparqlgate/internal/evaluator/store"
	"github.com/sparqlgate/sparqlgate/recursion/internal/program"
	"github.com/sparqlgate/sparqlgate/sparql/algebra"
	"github.com/sparqlgate/sparqlgate/sparql/rdf"
)

// class says how the rows with some term can be asked for.
type class uint8

const (
	// blankKeys and literalKeys are asked for all at once, by a filter.
	blankKeys class = iota
	literalKeys
	classes
	// sendable terms go in VALUES.
	sendable
	// unsendable terms are found only in the whole table.
	unsendable
	// absent terms are in no row.
	absent
)

// test is the filter for a class.
func (c class) test() algebra.Op {
	if c == blankKeys {
		return algebra.IsBlank
	}
	return algebra.IsLiteral
}

// maxKeyBytes is the longest term that is sent as a key.
const maxKeyBytes = 4000

func (t *table) classOf(id store.ID, column int) class {
	switch term := t.all.Dict.Term(id); {
	case term.Kind == rdf.Blank && !t.all.blanks.ids[id], term.Kind == rdf.Literal && t.Roles[column] >= program.AsPredicate:
		return absent
	case term.Kind == rdf.Blank:
		return blankKeys
	case t.all.Engine.canSend(term, t.Set):
		return sendable
	case term.Kind == rdf.Literal:
		return literalKeys
	}
	return unsendable
}

// canSend reports whether the rows that an engine gives for a term in VALUES are those with that term.
// Without isSet, it must not take two spellings to get them.
func (e *Engine) canSend(t rdf.Term, isSet bool) bool {
	switch {
	case len(t.Value) > maxKeyBytes:
		return false
	case t.Kind == rdf.IRI:
		return isPortable(t)
	case strings.ContainsFunc(t.Value, func(r rune) bool { return unicode.IsControl(r) && r != '\n' && r != '\t' }),
		strings.Contains(strings.ToLower(t.Value), `\u`): // Some engines undo this escape before they read the quotes.
		return false
	case t.Normal().Datatype != "":
		return !e.ByValue && isPortable(rdf.NewIRI(t.Datatype))
	}
	return t.Lang != "" || isSet || !e.Loose
}

// isPortable reports whether t is an IRI that every engine reads as it is written: it is absolute, and
// has no dot segment for a parser to resolve.
func isPortable(t rdf.Term) bool {
	return t.Kind == rdf.IRI && rdf.IsAbsolute(t.Value) && rdf.IRIPrefixLen(t.Value) == len(t.Value) &&
		!strings.Contains(t.Value, "/./") && !strings.Contains(t.Value, "/../") &&
		!strings.HasSuffix(t.Value, "/.") && !strings.HasSuffix(t.Value, "/..")
}

// spell returns the terms to send for some keys.
func (e *Engine) spell(keys []rdf.Term) []rdf.Term {
	if !e.Loose {
		return keys
	}
	var spelled []rdf.Term
	for _, key := range keys {
		if key.Kind == rdf.Literal && key.Normal().Datatype == "" && key.Lang == "" {
			spelled, key = append(spelled, rdf.NewLiteral(key.Value, rdf.XSDString)), key.Normal()
		}
		spelled = append(spelled, key)
	}
	if len(spelled) == 1 {
		spelled = append(spelled, rdf.NewIRI("urn:sparqlgate:none"))
	}
	return spelled
}
