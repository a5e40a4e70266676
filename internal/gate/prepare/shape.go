package prepare

import (
	"encoding/binary"
	"slices"
	"strings"

	"github.com/sparqlgate/sparqlgate/cache"
	"github.com/sparqlgate/sparqlgate/internal/gate/activity"
	"github.com/sparqlgate/sparqlgate/internal/lang/analysis"
	"github.com/sparqlgate/sparqlgate/rewrite/canon"
	"github.com/sparqlgate/sparqlgate/sparql/algebra"
	"github.com/sparqlgate/sparqlgate/sparql/rdf"
)

const (
	elided           = "…"
	maxShapeBytes    = activity.MaxText / 4
	maxShapePatterns = 500
	// shapeBudget is enough for queries that people and programs write. A larger one's shape keeps its variables' names.
	shapeBudget = canon.DefaultBudget / 100
)

// ShapeOf returns the canonical form of a query without its constants. Properties and functions stay, since they say what
// is asked. It returns nil for a query that is too large to be worth a second copy.
func ShapeOf(q *algebra.Query) *activity.Shape {
	patterns := 0
	algebra.Inspect(q, func(n algebra.Node) bool {
		switch n := n.(type) {
		case *algebra.Query:
			patterns += len(n.Template)
		case *algebra.BGP:
			patterns += len(n.Triples)
		case algebra.Pattern:
			patterns++
		}
		return patterns <= maxShapePatterns
	})
	if patterns > maxShapePatterns {
		return nil
	}
	form := canon.Canonicalise(withoutConstants(q, q.Extended()).(*algebra.Query), canon.Options{Level: canon.Label, Budget: shapeBudget})
	text := form.Text
	if q.Select.HasLimit || q.Select.Offset > 0 {
		text += " LIMIT " + elided
	}
	key := Derive(cache.Key{}, "shape", []byte(text))
	if len(text) > maxShapeBytes {
		text = strings.ToValidUTF8(text[:maxShapeBytes], "") + elided
	}
	return &activity.Shape{Key: binary.BigEndian.Uint64(key[:]), Text: text}
}

// withoutConstants leaves out slices too. With keepGraphs the names of graphs stay, since the query defines some.
func withoutConstants(n algebra.Node, keepGraphs bool) algebra.Node {
	triples := func(list []algebra.Triple) []algebra.Triple {
		return analysis.Each(list, func(t algebra.Triple) algebra.Triple {
			t.S, t.O = elide(t.S), elide(t.O)
			return t
		})
	}
	copied := algebra.Map(n, func(child algebra.Node) algebra.Node { return withoutConstants(child, keepGraphs) })
	switch c := copied.(type) {
	case *algebra.Query:
		c.Template, c.Describe, c.Ambiguous = triples(c.Template), slices.Compact(analysis.Each(c.Describe, elide)), ""
		if !keepGraphs {
			c.From = slices.Compact(analysis.Each(c.From, func(from algebra.From) algebra.From { return algebra.From{Named: from.Named, IRI: elided} }))
		}
	case *algebra.Select:
		c.HasLimit, c.Limit, c.Offset = false, 0, 0
	case *algebra.BGP:
		c.Triples = triples(c.Triples)
	case *algebra.Graph:
		if !keepGraphs {
			c.Name = elide(c.Name)
		}
	case *algebra.Values:
		c.Rows = [][]rdf.Term{slices.Repeat([]rdf.Term{rdf.NewIRI(elided)}, len(c.Vars))}
	case *algebra.Call:
		if c.Op == algebra.In || c.Op == algebra.NotIn {
			c.Args = append(c.Args[:1:1], slices.CompactFunc(slices.Clone(c.Args[1:]), func(a, b algebra.Expr) bool {
				return analysis.TermOf(a).Value == elided && analysis.TermOf(b).Value == elided
			})...)
		}
	case *algebra.Atom:
		return &algebra.Atom{Term: elide(c.Term)}
	}
	return copied
}

func elide(t rdf.Term) rdf.Term {
	switch t.Kind {
	case rdf.Literal:
		return rdf.NewString(elided)
	case rdf.IRI, rdf.TripleTerm:
		return rdf.NewIRI(elided)
	}
	return t
}
