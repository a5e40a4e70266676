package prepare

import (
	"crypto/sha256"
	"slices"
	"strings"
	"sync/atomic"
	"time"
	"unsafe"

	"github.com/sparqlgate/sparqlgate/cache"
	"github.com/sparqlgate/sparqlgate/internal/gate/activity"
	"github.com/sparqlgate/sparqlgate/internal/gate/compute"
	"github.com/sparqlgate/sparqlgate/internal/gate/outcome"
	"github.com/sparqlgate/sparqlgate/rewrite/canon"
	"github.com/sparqlgate/sparqlgate/sparql/algebra"
	"github.com/sparqlgate/sparqlgate/upstream"
)

// Spelling is all that a hit needs to know of one text of a query. It is remembered, so that a repeat is never parsed,
// and only its atomic fields change.
type Spelling struct {
	// ID stands for this text alone, and Digest for all the texts that have the same answer.
	ID, Digest cache.Key
	// Renames says that the answer has columns, whose names differ from spelling to spelling.
	Renames bool
	// Columns pairs each canonical name with this text's own, in the order in which the engine would give them. Layout
	// is their digest.
	Columns []cache.Field
	Layout  cache.Tag

	// Shape is nil for a text that has no tree, or a very large one.
	Shape *activity.Shape

	Kind     outcome.Kind
	Computed bool
	// Graph says that the answer is one, and MostRows is how many rows a table can have, or -1 if that is open.
	Graph    bool
	MostRows int64
	// Updates says that the text is an update, sent as a query, and Unread that it has not been parsed for its size.
	Updates, Unread bool
	// UnknownView says that its answers get that warning.
	UnknownView bool
	// Uncached says why the answer must not be reused, and Fallback why Digest covers fewer texts than it might.
	Uncached, Fallback outcome.Reason
	// Unproven says why the text may not be a read.
	Unproven string

	// Dependence is nil until a miss needs it. Its keys count as the memory of the entry, which shares them.
	Dependence atomic.Pointer[Dependence]
	// answered is when the text last had an answer from the cache, in Unix nanoseconds.
	answered atomic.Int64
}

func kindOf(t *compute.Task, rules bool) outcome.Kind {
	switch {
	case rules:
		return outcome.Rules
	case t.Recursive:
		return outcome.Recursive
	case t.Query.Extended():
		return outcome.Nested
	}
	return [...]outcome.Kind{
		algebra.SelectForm: outcome.Select, algebra.AskForm: outcome.Ask,
		algebra.ConstructForm: outcome.Construct, algebra.DescribeForm: outcome.Describe,
	}[t.Query.Form]
}

// mostRows returns the bound that a query sets on its own rows, or -1.
func mostRows(q *algebra.Query) int64 {
	switch s := q.Select; {
	case q.Form == algebra.AskForm:
		return 0
	case s.HasLimit:
		return s.Limit
	case s.Grouped() && len(s.GroupBy) == 0 && s.Values == nil:
		return 1
	}
	return -1
}

// EndsBy reports whether the query itself asks for no more than so many rows.
func (s *Spelling) EndsBy(rows int64) bool { return !s.Graph && s.MostRows >= 0 && s.MostRows <= rows }

// setColumns takes the columns in their order of appearance, and puts those of SELECT * in the engine's order. Where that
// is not known, spellings share an answer only if they agree under both known orders.
func (s *Spelling) setColumns(q *algebra.Query, columns []canon.Column, order upstream.StarOrder) {
	if s.Renames = q.Form == algebra.SelectForm; !s.Renames {
		return
	}
	s.Columns = make([]cache.Field, len(columns))
	for i, column := range columns {
		// The names are parts of longer texts, which they would keep in memory.
		s.Columns[i] = cache.Field{Name: strings.Clone(column.Canonical), Value: strings.Clone(column.Name)}
	}
	byName := func(a, b cache.Field) int { return strings.Compare(a.Value, b.Value) }
	switch {
	case len(q.Select.Project) > 0 || s.Computed:
	case order == upstream.StarByName:
		slices.SortFunc(s.Columns, byName)
	case order == upstream.StarUnknown:
		var names []byte
		for _, column := range slices.Concat(s.Columns, slices.SortedFunc(slices.Values(s.Columns), byName)) {
			names = appendPart(names, column.Name)
		}
		s.Digest = Derive(s.Digest, "star", names)
	}
	parts := make([]byte, 0, keyRoom)
	for _, column := range s.Columns {
		parts = appendPart(appendPart(parts, column.Name), column.Value)
	}
	digest := sha256.Sum256(parts)
	s.Layout = cache.Tag(digest[:])
}

// LayoutKey stands for all the spellings of a query that have these very columns.
func (s *Spelling) LayoutKey() (key cache.Key) {
	copy(key[:], s.Layout[:])
	return key
}

// Fits reports whether an entry under the query's key may answer this spelling of it.
func (s *Spelling) Fits(entry *cache.Entry) bool {
	return entry.Only == cache.Key{} || entry.Only == s.ID || entry.Only == s.LayoutKey()
}

// FirstUse notes that an entry answers this text, and reports whether a cache keyed by text would have
// lacked it: the text did not fill it, and has had no answer since it was filled.
func (s *Spelling) FirstUse(entry *cache.Entry, now time.Time) bool {
	if entry.Filler == cache.Tag(s.ID[:]) || s.answered.Load() >= entry.Born.UnixNano() {
		return false
	}
	s.answered.Store(max(now.UnixNano(), entry.Born.UnixNano()))
	return true
}

// Size is the memory that the spelling holds on to.
func (s *Spelling) Size() int {
	const perString = 8 // lost to size classes
	size := int(unsafe.Sizeof(*s)) + len(s.Unproven) + cap(s.Columns)*int(unsafe.Sizeof(cache.Field{}))
	if s.Shape != nil {
		size += int(unsafe.Sizeof(*s.Shape)) + len(s.Shape.Text) + perString
	}
	for _, column := range s.Columns {
		size += len(column.Name) + len(column.Value) + 2*perString
	}
	return size
}
