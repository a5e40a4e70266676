package grammar

import (
	"strings"

	"github.com/sparqlgate/sparqlgate/internal/lang/syntax"
	"github.com/sparqlgate/sparqlgate/sparql/algebra"
	"github.com/sparqlgate/sparqlgate/sparql/rdf"
)

// How tightly the operators of expressions bind.
const (
	orLevel = iota
	andLevel
	comparisonLevel
	sumLevel
	productLevel
	unaryLevel
	primaryLevel
)

func precedence(e algebra.Expr) int {
	call, ok := e.(*algebra.Call)
	switch {
	case !ok || call.Op >= algebra.Bound:
		return primaryLevel
	case call.Op >= algebra.Not:
		return unaryLevel
	case call.Op >= algebra.Multiply:
		return productLevel
	case call.Op >= algebra.Add:
		return sumLevel
	case call.Op >= algebra.Equal:
		return comparisonLevel
	case call.Op == algebra.And:
		return andLevel
	}
	return orLevel
}

func (w *printer) bracketed(e algebra.Expr) {
	w.text("(")
	w.expr(e)
	w.text(")")
}

// atLeast writes e, in parentheses if it binds less tightly than level.
func (w *printer) atLeast(level int, e algebra.Expr) {
	if precedence(e) < level {
		w.bracketed(e)
	} else {
		w.expr(e)
	}
}

func (w *printer) expr(e algebra.Expr) {
	switch e := e.(type) {
	case *algebra.Atom:
		w.term(e.Term)
	case *algebra.Call:
		w.call(e)
	case *algebra.Function:
		w.iri(e.IRI)
		w.arguments(e.Distinct, e.Args)
	case *algebra.Exists:
		if e.Not {
			w.text("NOT ")
		}
		w.text("EXISTS ")
		w.group(e.Pattern)
	case *algebra.Aggregate:
		w.aggregate(e)
	}
}

func (w *printer) call(c *algebra.Call) {
	switch level := precedence(c); {
	case level == primaryLevel:
		w.text(c.Op.String())
		w.arguments(false, c.Args)
	case level == unaryLevel:
		w.text(c.Op.String())
		// A sign would become part of a number.
		if atom, ok := c.Args[0].(*algebra.Atom); ok && atom.Term.Kind == rdf.Literal {
			w.bracketed(atom)
		} else {
			w.atLeast(primaryLevel, c.Args[0])
		}
	case c.Op == algebra.In || c.Op == algebra.NotIn:
		w.atLeast(level+1, c.Args[0])
		w.infix(c.Op)
		w.arguments(false, c.Args[1:])
	default:
		// Arithmetic associates to the left, but Oxigraph reads a - b - c as a - (b - c). So only a chain that
		// would nest too deeply to be read back goes without parentheses.
		if level >= sumLevel && isLongChain(c, level) {
			w.atLeast(level, c.Args[0])
		} else {
			w.atLeast(level+1, c.Args[0])
		}
		for _, arg := range c.Args[1:] {
			w.infix(c.Op)
			w.atLeast(level+1, arg)
		}
	}
}

func isLongChain(e algebra.Expr, level int) bool {
	for range MaxDepth / 4 {
		call, ok := e.(*algebra.Call)
		if !ok || precedence(call) != level {
			return false
		}
		e = call.Args[0]
	}
	return true
}

func (w *printer) infix(op algebra.Op) {
	w.out = append(append(append(w.out, ' '), op.String()...), ' ')
}

func (w *printer) arguments(distinct bool, args []algebra.Expr) {
	w.openArguments(distinct)
	for i, arg := range args {
		w.between(i, ", ")
		w.expr(arg)
	}
	w.text(")")
}

func (w *printer) openArguments(distinct bool) {
	w.text("(")
	if distinct {
		w.text("DISTINCT ")
	}
}

func (w *printer) aggregate(a *algebra.Aggregate) {
	w.text(a.Op.String())
	w.openArguments(a.Distinct)
	if a.Arg == nil {
		w.text("*")
	} else {
		w.expr(a.Arg)
	}
	if a.Op == algebra.GroupConcat {
		w.text("; SEPARATOR=")
		w.term(rdf.NewString(a.Separator))
	}
	w.text(")")
}

func (w *printer) variable(name string) { w.out = append(append(w.out, '?'), name...) }

func (w *printer) term(t rdf.Term) {
	switch {
	case t.Kind == rdf.IRI:
		w.iri(t.Value)
	case t.Kind == rdf.TripleTerm:
		parts := t.Triple()
		w.text("<<( ")
		for _, part := range [...]rdf.Term{parts.S, parts.P, parts.O} {
			w.term(part)
			w.text(" ")
		}
		w.text(")>>")
	case t.Kind != rdf.Literal || t.Datatype == "":
		w.out = t.Append(w.out)
	case syntax.IsBare(t):
		w.text(t.Value)
	default:
		w.out = rdf.NewString(t.Value).Append(w.out)
		w.text("^^")
		w.iri(t.Datatype)
	}
}

// iri writes an IRI, under the prefix that leaves the shortest plain local name if there is one.
func (w *printer) iri(iri string) {
	best := -1
	for i, prefix := range w.prefixes {
		local, ok := strings.CutPrefix(iri, prefix.IRI)
		if ok && isPlainName(local) && (best < 0 || len(prefix.IRI) > len(w.prefixes[best].IRI)) {
			best = i
		}
	}
	if best < 0 {
		w.out = rdf.NewIRI(iri).Append(w.out)
		return
	}
	w.used[best] = true
	w.text(w.prefixes[best].Name + ":" + iri[len(w.prefixes[best].IRI):])
}

// isPlainName accepts only the local names that every engine reads.
func isPlainName(local string) bool {
	return strings.Trim(local, syntax.Letters+syntax.Digits+"_-") == "" && !strings.HasPrefix(local, "-")
}
