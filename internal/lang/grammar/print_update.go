package grammar

import (
	"github.com/sparqlgate/sparqlgate/sparql/algebra"
	"github.com/sparqlgate/sparqlgate/sparql/rdf"
)

// PrintUpdate is sparql.PrintUpdate.
func PrintUpdate(u *algebra.Update) string {
	return withPrologue("", u.Prefixes, func(w *printer) {
		base := ""
		for i, o := range u.Operations {
			if i > 0 {
				w.text(" ;")
				w.line()
			}
			if o.Base != base {
				base = o.Base
				w.base(base)
			}
			w.operation(o)
		}
	})
}

func (w *printer) operation(o *algebra.Operation) {
	switch o.Verb {
	case algebra.InsertData:
		w.quads("INSERT DATA ", o.Insert)
	case algebra.DeleteData:
		w.quads("DELETE DATA ", o.Delete)
	case algebra.DeleteWhere:
		w.quads("DELETE WHERE ", o.Delete)
	case algebra.Modify:
		w.modify(o)
	default:
		w.graphOperation(o)
	}
}

func (w *printer) modify(o *algebra.Operation) {
	if o.With != "" {
		w.text("WITH ")
		w.iri(o.With)
		w.line()
	}
	if len(o.Delete) > 0 {
		w.quads("DELETE ", o.Delete)
		w.line()
	}
	if len(o.Insert) > 0 || len(o.Delete) == 0 {
		w.quads("INSERT ", o.Insert)
		w.line()
	}
	for _, using := range o.Using {
		if w.text("USING "); using.Named {
			w.text("NAMED ")
		}
		w.iri(using.IRI)
		w.line()
	}
	w.text("WHERE ")
	w.group(o.Where)
}

func (w *printer) quads(keywords string, quads []algebra.Quad) {
	w.text(keywords)
	w.open()
	for i, q := range quads {
		named := q.G.Kind != rdf.Unbound
		if named && (i == 0 || quads[i-1].G != q.G) {
			w.line()
			w.text("GRAPH ")
			w.term(q.G)
			w.text(" ")
			w.open()
		}
		if w.triples([]algebra.Triple{q.Triple}); named && (i == len(quads)-1 || quads[i+1].G != q.G) {
			w.close()
		}
	}
	w.close()
}

func (w *printer) graphOperation(o *algebra.Operation) {
	if w.text(graphVerbs[o.Verb] + " "); o.Silent {
		w.text("SILENT ")
	}
	switch o.Verb {
	case algebra.Load:
		if w.iri(o.From.IRI); o.To.IRI == "" {
			return
		}
		w.text(" INTO ")
	case algebra.AddGraph, algebra.CopyGraph, algebra.MoveGraph:
		w.target(o.From)
		w.text(" TO ")
	default:
	}
	w.target(o.To)
}

func (w *printer) target(t algebra.Target) {
	switch {
	case t.IRI != "":
		w.text("GRAPH ")
		w.iri(t.IRI)
	case t.Named && t.Default:
		w.text("ALL")
	case t.Named:
		w.text("NAMED")
	default:
		w.text("DEFAULT")
	}
}
