package proxy

import (
	"crypto/sha256"
	"slices"
	"strings"

	"github.com/sparqlgate/sparqlgate/cache"
	"github.com/sparqlgate/sparqlgate/rewrite/canon"
	"github.com/sparqlgate/sparqlgate/sparql/algebra"
	"github.com/sparqlgate/sparqlgate/upstream"
)

func (s *spelling) setColumns(q *algebra.Query, columns []canon.Column, profile *upstream.Profile) {
	if s.renames = q.Form == algebra.SelectForm; !s.renames {
		return
	}
	s.columns = make([]cache.Field, len(columns))
	for i, column := range columns {
		// The names are parts of longer texts, which they would keep in memory.
		s.columns[i] = cache.Field{Name: strings.Clone(column.Canonical), Value: strings.Clone(column.Name)}
	}
	if len(q.Select.Project) == 0 && !s.computed {
		s.orderStar(profile.StarOrder)
	}
	parts := make([]byte, 0, keyRoom)
	for _, column := range s.columns {
		parts = appendPart(appendPart(parts, column.Name), column.Value)
	}
	digest := sha256.Sum256(parts)
	s.layout = cache.Tag(digest[:])
}

// orderStar puts the columns of SELECT *, which come in order of appearance, in the engine's order.
// Where that is not known, spellings share an answer only if they agree under both known orders.
func (s *spelling) orderStar(order upstream.StarOrder) {
	byName := func(a, b cache.Field) int { return strings.Compare(a.Value, b.Value) }
	switch order {
	case upstream.StarByAppearance:
	case upstream.StarByName:
		slices.SortFunc(s.columns, byName)
	case upstream.StarUnknown:
		parts := slices.Clone(s.digest[:])
		for _, column := range slices.Concat(s.columns, slices.SortedFunc(slices.Values(s.columns), byName)) {
			parts = appendPart(parts, column.Name)
		}
		s.digest = sha256.Sum256(parts)
	}
}

// layoutKey stands for all the spellings of a query that have these very columns.
func (s *spelling) layoutKey() (key cache.Key) {
	copy(key[:], s.layout[:])
	return key
}

func (s *spelling) lacksColumn(name string) bool {
	return !slices.ContainsFunc(s.columns, func(column cache.Field) bool { return hasName(name, column) })
}
