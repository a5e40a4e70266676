package main

import (
	"bufio"
	"fmt"
	"io"
	"regexp"
	"slices"
	"strings"
	"unicode"

	"golang.org/x/text/width"

	"github.com/sparqlgate/sparqlgate/internal/lang/analysis"
	"github.com/sparqlgate/sparqlgate/internal/lang/syntax"
	"github.com/sparqlgate/sparqlgate/sparql/algebra"
	"github.com/sparqlgate/sparqlgate/sparql/eval"
	"github.com/sparqlgate/sparqlgate/sparql/rdf"
)

const (
	// measuredRows is how many rows set the widths of the columns. Later ones are printed as they come.
	measuredRows = 10_000
	// maxPadding is the widest that a column is padded to. A longer cell is printed whole, out of line.
	maxPadding = 80
)

// table prints rows for people: aligned, and safe for a terminal.
type table struct {
	out *bufio.Writer
	// waiting holds the header and the first rows, until widths is known.
	waiting [][]string
	widths  []int
}

// writeTable writes an answer as a table, with the query's prefixes.
func writeTable(w io.Writer, result *eval.Result, prefixes []algebra.Prefix) error {
	header, rows := result.Vars, result.Rows
	if result.Form == algebra.AskForm {
		_, err := fmt.Fprintln(w, result.Boolean)
		return err
	}
	if result.Form != algebra.SelectForm {
		header, rows = []string{"subject", "predicate", "object"}, func(yield func([]rdf.Term, error) bool) {
			result.Triples(func(t rdf.Triple) bool { return yield([]rdf.Term{t.S, t.P, t.O}, nil) })
		}
	}
	t, count := &table{out: bufio.NewWriter(w), waiting: [][]string{analysis.Each(header, visible)}}, int64(0)
	prefixes = append([]algebra.Prefix{{Name: "xsd", IRI: rdf.XSD}}, prefixes...)
	for row, err := range rows {
		if err == nil {
			err = t.add(analysis.Each(row, func(term rdf.Term) string { return visible(spell(term, prefixes)) }))
		}
		if count++; err != nil {
			return err
		}
	}
	t.printWaiting()
	fmt.Fprintf(t.out, "(%s)\n", counted(count, "row"))
	return t.out.Flush()
}

func (t *table) add(cells []string) error {
	if t.waiting != nil && len(t.waiting) <= measuredRows {
		t.waiting = append(t.waiting, cells)
		return nil
	}
	t.printWaiting()
	return t.print(cells)
}

// printWaiting leaves any error to the next write, since a bufio.Writer remembers it.
func (t *table) printWaiting() {
	if t.waiting == nil {
		return
	}
	t.widths = make([]int, len(t.waiting[0]))
	for _, cells := range t.waiting {
		for i, cell := range cells {
			t.widths[i] = min(maxPadding, max(t.widths[i], displayWidth(cell)))
		}
	}
	rule := analysis.Each(t.widths, func(width int) string { return strings.Repeat("-", width) })
	for _, cells := range slices.Insert(t.waiting, 1, rule) {
		_ = t.print(cells)
	}
	t.waiting = nil
}

func (t *table) print(cells []string) error {
	var line strings.Builder
	for i, cell := range cells {
		line.WriteString(cell + strings.Repeat(" ", 2+max(0, t.widths[i]-displayWidth(cell))))
	}
	_, err := fmt.Fprintln(t.out, strings.TrimRight(line.String(), " "))
	return err
}

// visible spells each character that would not show, or that a terminal would obey, as SPARQL escapes it.
func visible(text string) string {
	var b strings.Builder
	for _, r := range text {
		switch {
		case unicode.IsGraphic(r):
			b.WriteRune(r)
		case r > 0xFFFF:
			fmt.Fprintf(&b, `\U%08X`, r)
		default:
			fmt.Fprintf(&b, `\u%04X`, r)
		}
	}
	return b.String()
}

// displayWidth counts a terminal's columns: two for an East Asian character, none for an accent.
func displayWidth(text string) (columns int) {
	for _, r := range text {
		switch kind := width.LookupRune(r).Kind(); {
		case unicode.In(r, unicode.Mn, unicode.Me):
		case kind == width.EastAsianWide || kind == width.EastAsianFullwidth:
			columns += 2
		default:
			columns++
		}
	}
	return columns
}

// simpleLocalName is for people, who unlike some engines can read any letter.
var simpleLocalName = regexp.MustCompile(`^([\pL\d_][\pL\d_-]*)?$`)

// spell writes a term in the shortest syntax of SPARQL.
func spell(term rdf.Term, prefixes []algebra.Prefix) string {
	switch {
	case term.Kind == rdf.Unbound:
		return ""
	case term.Kind == rdf.IRI:
		return abbreviate(term.Value, prefixes)
	case syntax.IsBare(term):
		return term.Value
	case term.Datatype != "":
		return rdf.NewString(term.Value).String() + "^^" + abbreviate(term.Datatype, prefixes)
	default:
		return term.String()
	}
}

func abbreviate(iri string, prefixes []algebra.Prefix) string {
	for _, prefix := range slices.Backward(prefixes) {
		if local, ok := strings.CutPrefix(iri, prefix.IRI); ok && simpleLocalName.MatchString(local) {
			return prefix.Name + ":" + local
		}
	}
	return rdf.NewIRI(iri).String()
}
