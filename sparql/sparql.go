// Package sparql parses and prints SPARQL 1.1 and 1.2 queries and updates, with sparqlgate's extensions: FROM { CONSTRUCT },
// WITH <g> AS { CONSTRUCT } and WITH RECURSIVE. The tree is in package algebra. The package imports only
// algebra and internal/lang/grammar, which does the work.
package sparql

import (
	"github.com/sparqlgate/sparqlgate/internal/lang/grammar"
	"github.com/sparqlgate/sparqlgate/sparql/algebra"
)

// Options says how to read a text. The zero Options is ready to use.
type Options struct {
	// Name is the file that errors name.
	Name string
	// Base is the base IRI until the text gives its own. Without one, relative IRIs stay relative.
	Base string
	// Prefix, if set, is asked for the namespace of each prefix that the text uses and does not declare.
	Prefix func(name string) (iri string, ok bool)
}

// Parse reads a query. The error is a *source.Error.
//
// A text may have 256 MiB, 2,000,000 tokens, 256 levels of brackets, 2,000 temporary graphs, and 10,000
// OPTIONAL, MINUS, BIND and arithmetic operators.
func Parse(text string, opts Options) (*algebra.Query, error) {
	return grammar.Parse(text, grammar.Options(opts))
}

// Print writes q for people: indented, and with those of q.Prefixes that shorten it. What Parse
// returned prints to text that parses back to the same tree.
func Print(q *algebra.Query) string { return grammar.Print(q) }

// Append writes q for machines: on one line, with full IRIs.
func Append(dst []byte, q *algebra.Query) []byte { return grammar.Append(dst, q) }

// ParseUpdate reads an update, within the limits of Parse. The error is a *source.Error.
func ParseUpdate(text string, opts Options) (*algebra.Update, error) {
	return grammar.ParseUpdate(text, grammar.Options(opts))
}

// PrintUpdate is Print for an update.
func PrintUpdate(u *algebra.Update) string { return grammar.PrintUpdate(u) }

// Outline is what the tokens of a text show, whether or not it parses. Its lists are in order of first
// appearance, without repeats.
type Outline struct {
	// Query says that SELECT, CONSTRUCT, ASK or DESCRIBE occurs, and Form which one is the first outside
	// all braces.
	Query bool
	Form  algebra.Form
	// Update says that a keyword of SPARQL Update occurs, anywhere.
	Update bool
	// Extended says that one of our extensions occurs.
	Extended bool
	// Volatile says that RAND, NOW, UUID or STRUUID occurs.
	Volatile bool
	// IRIs lists all that the text names outside its prologue, resolved. A name whose prefix is not
	// known stays as it was written, such as "bif:contains".
	IRIs []string
	// Functions lists those of IRIs that stand before "(". A predicate before a collection is among them.
	Functions []string
	// Words lists, in upper case, the bare words that neither SPARQL 1.1 nor our extensions have.
	Words []string
	// Defines lists the names of Virtuoso's DEFINE lines, such as "input:inference".
	Defines []string
	// Ambiguous says why an engine may see other tokens, so that the rest may not hold for it. It is
	// empty if engines agree.
	Ambiguous string
}

// Scan outlines a text by its tokens alone. It accepts anything, updates and vendor syntax too.
func Scan(text string, opts Options) Outline {
	return Outline(grammar.Scan(text, grammar.Options(opts)))
}
