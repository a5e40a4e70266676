package plan

import (
	"math"
	"slices"

	"github.com/sparqlgate/sparqlgate/internal/lang/varset"
)

const (
	// maxStarts is the size of join up to which each item is tried as the first.
	maxStarts = 10
	// window is how many waiting items are compared at each step, so that a huge join plans in linear time.
	window = 64
)

// Stage is one step of a join: an item, and the filters that can be decided after it. The first stage
// has no item.
type Stage struct {
	Item    *Node
	Filters []*Expr
}

// Stages orders a join for the case that the values of the bound variables are known.
func (p *Planner) Stages(j *Join, bound varset.Set) []Stage {
	items := j.Items
	if len(items) > 1 {
		items, _ = p.order(j, bound)
	}
	stages := make([]Stage, len(items)+1)
	for i, item := range items {
		stages[i+1].Item = item
	}
	for _, e := range j.Filters {
		i := decidedAfter(e, items)
		stages[i].Filters = append(stages[i].Filters, e)
	}
	return stages
}

// decidedAfter returns how many items it takes until no later one can change a variable of e.
func decidedAfter(e *Expr, items []*Node) (count int) {
	if e.Volatile {
		return len(items)
	}
	open := e.Mentioned
	for i, item := range items {
		if open.Meets(item.Possible) {
			count, open = i+1, open.Minus(item.Certain)
		}
	}
	return count
}

// order is greedy, but tries each item as the first, since that choice matters most. Unlike the orderer of package
// compose, which writes queries for an endpoint whose data it cannot see, it goes by statistics.
func (p *Planner) order(j *Join, bound varset.Set) (best []*Node, estimate Estimate) {
	if len(j.Items) < 2 || len(j.Items) > maxStarts {
		return p.orderFrom(j, bound, -1)
	}
	for first := range j.Items {
		if items, e := p.orderFrom(j, bound, first); best == nil || e.Cost < estimate.Cost {
			best, estimate = items, e
		}
	}
	return best, estimate
}

func (p *Planner) orderFrom(j *Join, bound varset.Set, first int) ([]*Node, Estimate) {
	items, total := slices.Clone(j.Items), Estimate{Rows: 1}
	filters := slices.Clone(j.Filters)
	var joined varset.Set
	for done := range items {
		if done%window == window-1 && p.stopped() {
			break
		}
		pick := first
		if done > 0 || first < 0 {
			pick = done + p.cheapest(items[done:min(len(items), done+window)], bound, total.Rows)
		}
		item := items[pick]
		copy(items[done+1:pick+1], items[done:pick])
		items[done] = item
		total = total.then(p.amortised(item, bound, total.Rows))
		bound, joined = bound.Or(item.Possible), joined.Or(item.Possible)
		waiting := len(filters)
		if waiting <= window {
			filters = slices.DeleteFunc(filters, func(e *Expr) bool { return e.Mentioned.Within(joined) })
		}
		total.Rows *= math.Pow(filterSelectivity, float64(waiting-len(filters)))
	}
	return items, total
}

func (p *Planner) cheapest(items []*Node, bound varset.Set, times float64) (pick int) {
	if len(items) == 1 {
		return 0
	}
	least := math.Inf(1)
	for i, item := range items {
		if e := p.amortised(item, bound, times); e.Rows+e.Cost < least {
			pick, least = i, e.Rows+e.Cost
		}
	}
	return pick
}
