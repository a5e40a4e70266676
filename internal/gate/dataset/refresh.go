package dataset

import (
	"cmp"
	"context"
	"net/netip"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"github.com/maypok86/otter/v2"

	"github.com/sparqlgate/sparqlgate/cache"
	"github.com/sparqlgate/sparqlgate/internal/gate/protocol"
	"github.com/sparqlgate/sparqlgate/upstream"
)

// candidate is an entry that may be worth fetching again once a write has ended it.
type candidate struct {
	key cache.Key
	// job has only the request, without anything that tells who made it.
	job *job
	// cost is the time of its fetch. uses counts requests in sixteenths, and shrinks with each refresh.
	cost       time.Duration
	uses, used atomic.Int64
	// passedOver says that it has been found invalid, and not been refreshed or asked for since.
	passedOver atomic.Bool
}

const (
	refreshInterval = 100 * time.Millisecond
	// Fetches that are quicker than leastCost differ by little but noise.
	leastCost = 20 * time.Millisecond
	// candidateBytes is the memory of a candidate, but for its text.
	candidateBytes = 1 << 10
)

func (d *Dataset) startRefreshing() {
	d.candidates = otter.Must(&otter.Options[cache.Key, *candidate]{
		MaximumWeight: uint64(1024+d.Refresh) * 4 * candidateBytes,
		Weigher:       func(_ cache.Key, c *candidate) uint32 { return uint32(candidateBytes + len(c.job.out.Text)) },
	})
	last := d.Cache.Generation(time.Now())
	d.goSafely(func(error) {}, func() {
		for tick := time.Tick(refreshInterval); ; {
			select {
			case <-d.life.Done():
				return
			case now := <-tick:
				if gen := d.Cache.Generation(now); gen.Trusted() && gen != last {
					last = gen
					d.refreshAll(d.mostValuable(gen, now))
				}
			}
		}
	})
}

// noteUse counts a request that an entry has answered, unless the request says who asks.
func (d *Dataset) noteUse(r *Request, q *query, entry *cache.Entry) {
	c, known := d.candidates.GetIfPresent(q.key)
	if !known {
		if d.Forwarding.KeysAddress || slices.ContainsFunc(d.Forwarding.Keyed, func(name string) bool { return len(r.Header.PeekAll(name)) > 0 }) ||
			slices.ContainsFunc(r.Params, func(p upstream.Param) bool { return !protocol.OnlyReads(p) }) {
			return
		}
		c = &candidate{key: q.key, job: d.newJob(r, query{complete: q.complete}), cost: max(entry.Cost, leastCost)}
		c.job.out.Caller.Addr, c.job.out.Caller.Header = netip.Addr{}, nil
		d.candidates.Set(q.key, c)
	}
	c.uses.Add(16)
	c.used.Store(r.Now.UnixNano())
	c.passedOver.Store(false)
}

// mostValuable returns the candidates to fetch again: of those that are gone, the ones that saved the most time.
func (d *Dataset) mostValuable(gen cache.Generation, now time.Time) (gone []*candidate) {
	values := map[*candidate]float64{}
	for c := range d.candidates.Values() {
		if now.Sub(time.Unix(0, c.used.Load())) < d.Freshness.TTL && !c.passedOver.Load() && d.Cache.Get(c.key, gen) == nil {
			c.passedOver.Store(true)
			gone, values[c] = append(gone, c), float64(c.uses.Load())*c.cost.Seconds()
		}
	}
	slices.SortFunc(gone, func(a, b *candidate) int { return cmp.Compare(values[b], values[a]) })
	return gone[:min(len(gone), d.Refresh)]
}

func (d *Dataset) refreshAll(chosen []*candidate) {
	var running sync.WaitGroup
	defer running.Wait()
	for _, c := range chosen {
		release := d.takeSpareSlot(d.life)
		if release == nil {
			return
		}
		running.Add(1)
		d.inBackground(context.Background(), "refresh", func(ctx context.Context) {
			defer running.Done()
			defer release()
			if fresh := d.refetch(ctx, c.job.request()); fresh.Entry != nil {
				c.uses.Add(-c.uses.Load() / 8)
				c.passedOver.Store(false)
				d.Stats.Refreshes.Add(1)
			}
		})
	}
}
