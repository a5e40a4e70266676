// Package activity keeps what the status page shows of a dataset's traffic, in bounded memory: the queries that weigh
// most, and the latest events. It imports nothing from this module.
package activity

import (
	"cmp"
	"maps"
	"slices"
	"strconv"
	"sync"
	"time"
)

// MaxText is how much of a text is kept.
const MaxText = 16 << 10

// A Ranking is pruned when it has maxRows rows, or maxBytes of text. It then keeps the first keptRows by each measure, and
// always shows shownRows.
const (
	maxRows, keptRows, shownRows = 512, 32, 10
	maxBytes                     = 3 << 20
)

// Shape is a query without its constants.
type Shape struct {
	Key  uint64
	Text string
}

// Query is what a request has asked. A Ranking copies what it keeps of it.
type Query struct {
	Text, Path []byte
	Rules      bool
	// Shape may be nil.
	Shape *Shape
}

// Cost is what one request has taken: from start to end, and at the endpoint.
type Cost struct {
	Hit            bool
	Time, Endpoint time.Duration
}

// Row sums up the requests with one key, since the row was made. It has the text of the first.
type Row struct {
	Key   string `json:"key"`
	Text  string `json:"text"`
	Cut   bool   `json:"cut,omitempty"`
	Rules bool   `json:"rules,omitempty"`
	Path  string `json:"path,omitempty"`
	Shape string `json:"shape,omitempty"`

	Requests        int64   `json:"requests"`
	Hits            int64   `json:"hits"`
	Seconds         float64 `json:"seconds"`
	SlowestSeconds  float64 `json:"slowestSeconds"`
	EndpointSeconds float64 `json:"endpointSeconds"`

	key   uint64
	shape *Shape
	// missed is the most that earlier rows with this key can have had, by each measure.
	missed measures
}

// measures are those by which rows are ranked.
type measures [3]float64

const frequent, slowest, dearest = 0, 1, 2

func (r *Row) measures() measures {
	return measures{frequent: float64(r.Requests), slowest: r.SlowestSeconds, dearest: r.EndpointSeconds}
}

func (r *Row) bytes() int { return len(r.Text) + len(r.Path) + len(r.Shape) }

// Ranking finds the heavy hitters among any number of keys, as the Space-Saving algorithm does: a new row is credited with
// the most that a pruned one had, so that a key which keeps coming outlasts those which came once. The figures that it
// shows leave that credit out, and so are lower bounds. The zero Ranking is empty, and is safe for concurrent use.
type Ranking struct {
	mu     sync.Mutex
	rows   map[uint64]*Row
	bytes  int
	pruned measures
}

// Add counts a request. It allocates only for a key that has no row.
func (r *Ranking) Add(key uint64, q *Query, cost Cost) {
	r.mu.Lock()
	defer r.mu.Unlock()
	row := r.rows[key]
	if row == nil {
		row = r.newRow(key, q)
	}
	if row.Requests++; cost.Hit {
		row.Hits++
	}
	seconds := cost.Time.Seconds()
	row.Seconds, row.SlowestSeconds = row.Seconds+seconds, max(row.SlowestSeconds, seconds)
	row.EndpointSeconds += cost.Endpoint.Seconds()
}

func (r *Ranking) newRow(key uint64, q *Query) *Row {
	if r.rows == nil {
		r.rows = map[uint64]*Row{}
	} else if len(r.rows) >= maxRows || r.bytes >= maxBytes {
		r.prune()
	}
	row := &Row{Text: string(q.Text[:min(len(q.Text), MaxText)]), Cut: len(q.Text) > MaxText, Rules: q.Rules, key: key, shape: q.Shape, missed: r.pruned}
	if len(q.Path) <= MaxText/16 {
		row.Path = string(q.Path)
	}
	if q.Shape != nil {
		row.Shape = q.Shape.Text
	}
	r.rows[key], r.bytes = row, r.bytes+row.bytes()
	return row
}

func (r *Ranking) prune() {
	rows := slices.Collect(maps.Values(r.rows))
	clear(r.rows)
	r.bytes = 0
	bounds := make([]float64, len(rows))
	for m := range r.pruned {
		bound := func(row *Row) float64 { return row.missed[m] + row.measures()[m] }
		for i, row := range rows {
			bounds[i] = bound(row)
		}
		slices.Sort(bounds)
		most := bounds[max(0, len(bounds)-1-keptRows)]
		for _, row := range rows {
			if bound(row) > most && r.rows[row.key] == nil {
				r.rows[row.key], r.bytes = row, r.bytes+row.bytes()
			}
		}
		if m != slowest { // A maximum is not made up of parts.
			r.pruned[m] = most
		}
	}
}

// ShapeOf returns the shape in a key's row, or nil.
func (r *Ranking) ShapeOf(key uint64) *Shape {
	r.mu.Lock()
	defer r.mu.Unlock()
	if row := r.rows[key]; row != nil {
		return row.shape
	}
	return nil
}

// Top has the first rows by each measure.
type Top struct {
	Frequent []Row `json:"frequent"`
	Slowest  []Row `json:"slowest"`
	Dearest  []Row `json:"dearest"`
}

// Top returns a copy of the first rows.
func (r *Ranking) Top() Top {
	r.mu.Lock()
	rows := make([]Row, 0, len(r.rows))
	for _, row := range r.rows {
		rows = append(rows, *row)
	}
	r.mu.Unlock()
	by := func(m int) []Row {
		slices.SortFunc(rows, func(a, b Row) int {
			return cmp.Or(cmp.Compare(b.measures()[m], a.measures()[m]), cmp.Compare(a.key, b.key))
		})
		first := []Row{}
		for _, row := range rows[:min(len(rows), shownRows)] {
			if row.Key = strconv.FormatUint(row.key, 16); row.measures()[m] > 0 {
				first = append(first, row)
			}
		}
		return first
	}
	return Top{by(frequent), by(slowest), by(dearest)}
}
