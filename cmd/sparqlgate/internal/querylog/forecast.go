package querylog

import (
	"cmp"
	"fmt"
	"hash/maphash"
	"slices"
	"time"

	"github.com/sparqlgate/sparqlgate/cache"
	"github.com/sparqlgate/sparqlgate/internal/gate/footprint"
	"github.com/sparqlgate/sparqlgate/sparql"
)

// event is a request whose time is known: a write if it has keys, and else a query, which has a class if it is ever stored.
type event struct {
	at      int64
	dataset uint64
	class   *class
	keys    *cache.Surrogates
}

// maxEvents bounds the memory of a forecast, at 32 bytes for each request and 200 more for a write.
const maxEvents = 20_000_000

var everythingRead, everythingWritten = footprint.Everything("").ReadKeys(), footprint.Everything("").WriteKeys()

func (t *Tally) noteQuery(e *entry, c *class) {
	if !e.at.IsZero() && len(t.events) < maxEvents {
		t.events = append(t.events, event{at: e.at.UnixNano(), dataset: maphash.String(t.seed, e.dataset), class: c})
	}
}

func (t *Tally) noteWrite(e *entry) {
	if e.at.IsZero() || e.refused || len(t.events) >= maxEvents {
		return
	}
	keys := everythingWritten
	if e.touches != "" {
		keys = footprint.ParseHashed(e.touches)
	} else if text := cmp.Or(e.update, e.Query); text != "" {
		if u, err := sparql.ParseUpdate(text, t.cfg.Parse); err == nil {
			keys = footprint.Touches(u, footprint.Options{Pure: t.cfg.Canon.Pure}).WriteKeys()
		}
	}
	t.events = append(t.events, event{at: e.at.UnixNano(), dataset: maphash.String(t.seed, e.dataset), keys: &keys})
}

// forecast replays the requests in the order of their times, through one cache that never runs out of room.
func (t *Tally) forecast() string {
	slices.SortStableFunc(t.events, func(a, b event) int { return cmp.Compare(a.at, b.at) })
	underAll, queries := t.replay(func(*class) cache.Surrogates { return everythingRead })
	if queries == 0 || queries == len(t.events) && int64(queries) < t.Queries { // Times in a part of a log tell little.
		return ""
	}
	underTouched, _ := t.replay(func(c *class) cache.Surrogates { return c.reads })
	text := fmt.Sprintf("\nhit rate with --cache-ttl %v, over the %d queries and %d writes that have times\n", t.cfg.TTL, queries, len(t.events)-queries)
	text += fmt.Sprintf("--invalidate all     %6.1f%%\n--invalidate touched %6.1f%%\n", 100*float64(underAll)/float64(queries), 100*float64(underTouched)/float64(queries))
	if len(t.events) == queries {
		text += "The log shows no write. Any that it leaves out would lower these rates.\n"
	}
	return text
}

func (t *Tally) replay(reads func(*class) cache.Surrogates) (hits, queries int) {
	// An entry lasts for 90% to 100% of the TTL.
	lasts := time.Duration(float64(t.cfg.TTL) * 0.95).Nanoseconds()
	filled, changed := map[*class]int{}, map[uint64]int{} // by the number of the event
	for i, e := range t.events {
		if e.keys != nil {
			for key := range e.keys.All() {
				changed[key^e.dataset] = i
			}
			continue
		}
		if queries++; e.class == nil {
			continue
		}
		since, hit := filled[e.class]
		for key := range reads(e.class).All() {
			hit = hit && changed[key^e.dataset] <= since
		}
		if hit && e.at-t.events[since].at < lasts {
			hits++
		} else {
			filled[e.class] = i
		}
	}
	return hits, queries
}
