package grammar

import (
	"slices"
	"strconv"
	"strings"

	"github.com/sparqlgate/sparqlgate/sparql/algebra"
	"github.com/sparqlgate/sparqlgate/sparql/rdf"
)

// Print is sparql.Print.
func Print(q *algebra.Query) string {
	return withPrologue(q.Base, q.Prefixes, func(w *printer) { w.query(q) })
}

// withPrologue returns what write writes, after the base and those of the prefixes that it has used.
func withPrologue(base string, prefixes []algebra.Prefix, write func(*printer)) string {
	w := newPrinter(prefixes)
	w.indented = true
	write(w)
	return w.prologue(base) + string(w.out) + "\n"
}

func newPrinter(prefixes []algebra.Prefix) *printer {
	usable := usablePrefixes(prefixes)
	return &printer{prefixes: usable, used: make([]bool, len(usable))}
}

// prologue declares a base, if there is one, and the prefixes that w has used.
func (w *printer) prologue(base string) string {
	head := printer{indented: true}
	head.base(base)
	for i, prefix := range w.prefixes {
		if w.used[i] {
			head.text("PREFIX " + prefix.Name + ": ")
			head.iri(prefix.IRI)
			head.line()
		}
	}
	return string(head.out)
}

// Append is sparql.Append.
func Append(dst []byte, q *algebra.Query) []byte {
	w := printer{out: dst}
	w.base(q.Base)
	w.query(q)
	return w.out
}

// usablePrefixes drops declarations that a later one replaces, or that a BASE would change.
func usablePrefixes(declared []algebra.Prefix) []algebra.Prefix {
	var usable []algebra.Prefix
	var seen algebra.VarSet
	for _, prefix := range slices.Backward(declared) {
		if !seen.Has(prefix.Name) && rdf.IsAbsolute(prefix.IRI) {
			usable = append(usable, prefix)
		}
		seen.Add(prefix.Name)
	}
	slices.Reverse(usable)
	return usable
}

type printer struct {
	out      []byte
	indented bool
	depth    int
	prefixes []algebra.Prefix
	used     []bool
}

func (w *printer) text(s string) { w.out = append(w.out, s...) }

// line starts a new line, or leaves a blank where all goes on one.
func (w *printer) line() {
	if !w.indented {
		w.out = append(w.out, ' ')
		return
	}
	w.text("\n" + strings.Repeat("  ", w.depth))
}

// open and close enclose lines in braces. Each line inside starts by calling line.
func (w *printer) open() {
	w.text("{")
	w.depth++
}

func (w *printer) close() {
	w.depth--
	if w.out[len(w.out)-1] != '{' {
		w.line()
	}
	w.text("}")
}

func (w *printer) count(keyword string, n int64) {
	w.line()
	w.text(keyword)
	w.out = strconv.AppendInt(w.out, n, 10)
}

func (w *printer) base(iri string) {
	if iri != "" {
		w.text("BASE ")
		w.iri(iri)
		w.line()
	}
}

func (w *printer) query(q *algebra.Query) {
	for _, d := range q.With {
		w.definition(d)
	}
	w.form(q)
	for _, from := range q.From {
		w.from(from)
	}
	if bgp, ok := q.Select.Where.(*algebra.BGP); q.Form != algebra.DescribeForm || !ok || len(bgp.Triples) > 0 {
		w.where(q.Select)
	}
	w.modifiers(q.Select)
}

func (w *printer) definition(d *algebra.Definition) {
	w.text("WITH ")
	if d.Recursive {
		w.text("RECURSIVE ")
	}
	w.iri(d.Name)
	w.text(" AS ")
	w.body(d.Body)
	if d.MaxRounds > 0 {
		w.count("MAXRECURSION ", d.MaxRounds)
	}
	w.line()
}

func (w *printer) body(q *algebra.Query) {
	w.open()
	w.line()
	w.query(q)
	w.close()
}

func (w *printer) form(q *algebra.Query) {
	switch q.Form {
	case algebra.SelectForm:
		w.selectClause(q.Select)
	case algebra.AskForm:
		w.text("ASK")
	case algebra.ConstructForm:
		w.text("CONSTRUCT ")
		w.open()
		w.triples(q.Template)
		w.close()
	case algebra.DescribeForm:
		w.text("DESCRIBE")
		if len(q.Describe) == 0 {
			w.text(" *")
		}
		for _, t := range q.Describe {
			w.text(" ")
			w.term(t)
		}
	}
}

func (w *printer) from(from algebra.From) {
	w.line()
	w.text("FROM")
	if from.Named {
		w.text(" NAMED")
	}
	if from.Named || from.Body == nil {
		w.text(" ")
		w.iri(from.IRI)
	}
	if from.Body != nil {
		w.text(" ")
		w.body(from.Body)
	}
}

func (w *printer) selectClause(s *algebra.Select) {
	w.text("SELECT")
	if s.Distinct {
		w.text(" DISTINCT")
	} else if s.Reduced {
		w.text(" REDUCED")
	}
	if len(s.Project) == 0 {
		w.text(" *")
	}
	w.bindings(s.Project)
}

func (w *printer) bindings(bindings []algebra.Binding) {
	for _, b := range bindings {
		w.text(" ")
		w.binding(b)
	}
}

func (w *printer) binding(b algebra.Binding) {
	if b.Expr == nil {
		w.variable(b.Var)
		return
	}
	w.text("(")
	w.expr(b.Expr)
	if b.Var != "" {
		w.text(" AS ")
		w.variable(b.Var)
	}
	w.text(")")
}

func (w *printer) where(s *algebra.Select) {
	w.line()
	w.text("WHERE ")
	w.group(s.Where)
}

func (w *printer) modifiers(s *algebra.Select) {
	if len(s.GroupBy) > 0 {
		w.line()
		w.text("GROUP BY")
		w.bindings(s.GroupBy)
	}
	if len(s.Having) > 0 {
		w.line()
		w.text("HAVING")
		for _, e := range s.Having {
			w.text(" ")
			w.bracketed(e)
		}
	}
	if len(s.OrderBy) > 0 {
		w.line()
		w.text("ORDER BY")
		for _, key := range s.OrderBy {
			w.orderKey(key)
		}
	}
	if s.HasLimit {
		w.count("LIMIT ", s.Limit)
	}
	if s.Offset > 0 {
		w.count("OFFSET ", s.Offset)
	}
	if s.Values != nil {
		w.line()
		w.values(s.Values)
	}
}

func (w *printer) orderKey(key algebra.OrderKey) {
	switch atom, isAtom := key.Expr.(*algebra.Atom); {
	case key.Descending:
		w.text(" DESC")
	case isAtom && atom.Term.Kind == rdf.Variable:
		w.text(" ")
		w.term(atom.Term)
		return
	default:
		w.text(" ASC")
	}
	w.bracketed(key.Expr)
}
