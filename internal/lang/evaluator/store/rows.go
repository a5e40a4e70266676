package store

import "slices"

// Rows is a list of rows of one width, which may be zero.
type Rows struct {
	width, count int
	cells        []ID
}

// NewRows returns an empty list.
func NewRows(width int) *Rows { return &Rows{width: width} }

// Append copies a row to the end.
func (r *Rows) Append(row []ID) {
	r.cells = append(roomFor(r.cells, len(row)), row...)
	r.count++
}

// Row returns row i, in place.
func (r *Rows) Row(i int) []ID { return r.cells[i*r.width : (i+1)*r.width] }

// Len returns the number of rows.
func (r *Rows) Len() int { return r.count }

// Bytes returns the memory that r holds.
func (r *Rows) Bytes() int64 { return Held(r.cells) }

// RowSet numbers distinct rows of one width, from 0 in order of insertion.
type RowSet struct {
	rows Rows
	set  slots
}

// NewRowSet returns an empty set.
func NewRowSet(width int) *RowSet { return &RowSet{rows: Rows{width: width}} }

func hashRow(row []ID) uint32 {
	var hash uint64
	for _, id := range row {
		hash = mix(hash, uint64(id))
	}
	return uint32(hash >> 32)
}

// Add returns the row's number, and whether the row is new.
func (s *RowSet) Add(row []ID) (number int, isNew bool) {
	hash := hashRow(row)
	s.set.reserve()
	item, free := s.find(hash, row)
	if item != 0 {
		return int(item) - 1, false
	}
	s.rows.Append(row)
	s.set.put(free, hash, uint32(s.rows.count))
	return s.rows.count - 1, true
}

// Find returns the row's number, or -1.
func (s *RowSet) Find(row []ID) int {
	if s.rows.count == 0 {
		return -1
	}
	item, _ := s.find(hashRow(row), row)
	return int(item) - 1
}

func (s *RowSet) find(hash uint32, row []ID) (item uint32, free int) {
	return s.set.find(hash, func(item uint32) bool { return slices.Equal(s.rows.Row(int(item-1)), row) })
}

// Row returns the row with the given number, in place.
func (s *RowSet) Row(number int) []ID { return s.rows.Row(number) }

// Len returns the number of rows.
func (s *RowSet) Len() int { return s.rows.count }

// Bytes returns the memory that s holds.
func (s *RowSet) Bytes() int64 { return s.rows.Bytes() + s.set.bytes() }

// Reset empties the set. It keeps the memory only if that was well used, so that clearing never costs
// more than filling did.
func (s *RowSet) Reset() {
	if len(s.set.cells) > 64+8*s.set.used {
		*s = RowSet{rows: Rows{width: s.rows.width}}
		return
	}
	clear(s.set.cells)
	s.set.used, s.rows.count, s.rows.cells = 0, 0, s.rows.cells[:0]
}
