package answer

import (
	"bytes"
	"errors"
	"io"
	"slices"
	"strconv"

	"github.com/cespare/xxhash/v2"

	"github.com/sparqlgate/sparqlgate/internal/lang/analysis"
	"github.com/sparqlgate/sparqlgate/sparql/algebra"
	"github.com/sparqlgate/sparqlgate/sparql/rdf"
)

// Table is a decoded answer. A graph has a row for each triple, and a boolean is a row of its own.
type Table struct {
	columns []string
	Rows    [][]rdf.Term
}

// Decode reads a whole answer.
func Decode(contentType string, body []byte) (*Table, error) {
	in, err := openRows(contentType, bytes.NewReader(body))
	if err != nil {
		return nil, err
	} else if in.boolean != nil {
		return &Table{[]string{""}, [][]rdf.Term{{rdf.NewString(strconv.FormatBool(*in.boolean))}}}, nil
	}
	for t, seen := (&Table{columns: in.columns}), map[[3]rdf.Term]bool{}; ; {
		row, err := in.next()
		if errors.Is(err, io.EOF) {
			return t, nil
		} else if err != nil {
			return nil, err
		}
		if in.isGraph {
			if row[2] = row[2].Normal(); seen[[3]rdf.Term(row)] {
				continue
			}
			seen[[3]rdf.Term(row)] = true
		}
		t.Rows = append(t.Rows, slices.Clone(row))
	}
}

// Comparable reports whether two right answers to a query can differ only as Same allows.
func Comparable(q *algebra.Query) bool {
	return !algebra.Any(q, func(n algebra.Node) bool {
		if s, ok := n.(*algebra.Select); ok && s == q.Select && q.Form == algebra.SelectForm {
			return s.Reduced
		}
		_, remote := n.(*algebra.Service) // What has changed there is as stale as anything.
		return !remote && analysis.Nondeterministic(n) != ""
	})
}

// Same reports whether two tables can both be right answers to a Comparable query: they are equal as bags, up to the names
// of blank nodes, and sorted alike but for ties. Of the rows that tie at an end of a slice, any may be in it.
func Same(q *algebra.Query, a, b *Table) bool {
	if q.Form != algebra.SelectForm {
		return a.Digest() == b.Digest()
	}
	keys := a.sortKeys(q.Select.OrderBy)
	if !slices.Equal(keys, b.sortKeys(q.Select.OrderBy)) {
		return false
	}
	from, to := 0, len(keys)
	for q.Select.Offset > 0 && from < to && keys[from] == keys[0] {
		from++
	}
	for q.Select.HasLimit && int64(len(keys)) >= q.Select.Limit && from < to && keys[to-1] == keys[len(keys)-1] {
		to--
	}
	return (&Table{a.columns, a.Rows[from:to]}).Digest() == (&Table{b.columns, b.Rows[from:to]}).Digest()
}

// sortKeys returns for each row as much of its sort key as the table shows, and as rows that tie are sure to share.
func (t *Table) sortKeys(order []algebra.OrderKey) []string {
	keys := make([]string, len(t.Rows))
	for i, row := range t.Rows {
		for _, key := range order {
			name, ok := analysis.Variable(key.Expr)
			if !ok || !slices.Contains(t.columns, name) {
				break
			}
			term := row[slices.Index(t.columns, name)].Normal()
			// A format may not show that a term is a number, so any that looks like one counts by its value, roughly.
			if number, err := strconv.ParseFloat(term.Value, 32); err == nil && term.Kind == rdf.Literal {
				keys[i] += strconv.FormatFloat(number+0, 'g', -1, 32) + " "
				break
			} else if term.Kind == rdf.Blank || term.Kind == rdf.TripleTerm || term.Kind == rdf.Literal && term != rdf.NewString(term.Value) {
				break
			}
			keys[i] += strconv.Quote(term.Value)
		}
	}
	return keys
}

// unlabelled is for the parts of a triple term, whose blank nodes Digest does not tell apart.
func unlabelled(t rdf.Term) rdf.Term {
	if t.Kind == rdf.Blank {
		t.Value = ""
	}
	return t.Normal()
}

// Digest is the same for tables that differ only in the order of rows and columns, and in the names of blank nodes. Those
// are told apart by the rows that they are in, a few steps deep, so it can miss a difference that only a search would find.
func (t *Table) Digest() (digest uint64) {
	const depth = 4
	colours := map[string]uint64{}
	var text []byte
	for range depth {
		next := map[string]uint64{}
		digest = 0
		for _, row := range t.Rows {
			var sum uint64
			for i, term := range row {
				if text = append(append(text[:0], t.columns[i]...), ' '); term.Kind == rdf.Blank {
					sum += xxhash.Sum64(strconv.AppendUint(append(text, '_'), colours[term.Value], 16))
				} else if term.Kind != rdf.Unbound {
					text = term.Map(unlabelled).Append(text)
					sum += xxhash.Sum64(text)
				}
			}
			text = strconv.AppendUint(text[:0], sum, 16)
			digest += xxhash.Sum64(text)
			for i, term := range row {
				if term.Kind == rdf.Blank {
					next[term.Value] += xxhash.Sum64(append(text, t.columns[i]...))
				}
			}
		}
		if colours = next; len(colours) == 0 {
			break
		}
	}
	return digest
}
