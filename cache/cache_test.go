package cache

import (
	"bytes"
	"context"
	"crypto/sha256"
	"fmt"
	"runtime"
	"testing"
	"testing/synctest"
	"time"

	"github.com/redis/go-redis/v9/logging"
	"go.uber.org/goleak"

	"github.com/sparqlgate/sparqlgate/internal/testkit/engine"
)

func TestMain(m *testing.M) {
	logging.Disable()
	// After many failed dials, go-redis tries again in a goroutine that sees the client's end a second late.
	goleak.VerifyTestMain(m, goleak.IgnoreAnyFunction("github.com/redis/go-redis/v9/internal/pool.(*ConnPool).tryDial"))
}

func open(t *testing.T, cfg Config) *Cache {
	t.Helper()
	c, err := New(t.Context(), cfg)
	engine.Require(t, err)
	t.Cleanup(c.Close)
	return c
}

func keyOf(name any) Key { return sha256.Sum256(fmt.Append(nil, name)) }

func entryOf(body string) *Entry {
	return &Entry{ContentType: "text/csv", Body: []byte(body), Lifetime: Lifetime{Born: time.Now(), Fresh: time.Hour}}
}

func (c *Cache) current() Generation { return c.Generation(time.Now()) }

func TestInvalidationEndsEntriesButNotMemories(t *testing.T) {
	c, key := open(t, Config{}), keyOf("q")
	before := c.current()
	c.Remember(keyOf("spelling"), "kept", 4)
	if !c.Put(t.Context(), key, before, entryOf("old"), nil) || c.Get(key, before) == nil {
		t.Fatal("the entry was not stored")
	}
	if !c.Invalidate(t.Context(), 0) {
		t.Error("without Redis there is nobody left to tell")
	}
	if c.Put(t.Context(), keyOf("in flight"), before, entryOf("old"), nil) {
		t.Error("an answer that was in flight during the update was stored")
	}
	if after := c.current(); !after.Trusted() || c.Get(key, after) != nil {
		t.Errorf("in %+v, got %+v", after, c.Get(key, after))
	}
	if c.Recall(keyOf("spelling")) != "kept" || c.Get(keyOf("spelling"), c.current()) != nil {
		t.Error("a remembered value must stay, and is no entry")
	}
}

func TestNothingIsStoredWhileAnUpdateMayRunOn(t *testing.T) {
	c := open(t, Config{})
	c.Invalidate(t.Context(), time.Hour)
	c.Invalidate(t.Context(), time.Minute)
	c.Invalidate(t.Context(), 0)
	during := c.Generation(time.Now().Add(59 * time.Minute))
	if during.Doubt != Unsettled || c.Put(t.Context(), keyOf("q"), during, entryOf("maybe old"), nil) {
		t.Errorf("a later update has cut the doubt short: %+v", during)
	}
	if after := c.Generation(time.Now().Add(time.Hour)); !after.Trusted() {
		t.Errorf("the doubt lasts: %+v", after)
	}
}

func TestAnUpdateWithoutItsClientIsADoubtUntilItEnds(t *testing.T) {
	c, key := open(t, Config{}), keyOf("q")
	c.Put(t.Context(), key, c.current(), entryOf("old"), nil)
	client, hangUp := context.WithCancel(t.Context())
	end := c.Announce(client, time.Hour)
	if c.Get(key, c.current()) == nil {
		t.Error("a running update has turned the cache off")
	}
	hangUp()
	engine.Await(t, "the doubt", func() bool { return c.current().Doubt == Unsettled })
	end()
	end()
	if c.Get(key, c.current()) == nil {
		t.Error("a refused update has emptied the cache")
	}
}

func TestMemoryStaysWithinItsBytes(t *testing.T) {
	const bound = 4 << 20
	heap := func() int64 {
		var stats runtime.MemStats
		runtime.GC()
		runtime.GC()
		runtime.ReadMemStats(&stats)
		return int64(stats.HeapAlloc)
	}
	for _, size := range []int{0, 100, 4000, 300_000} {
		c, start := open(t, Config{MemoryBytes: bound}), heap()
		for i := range 2 * bound / (size + 400) {
			entry := entryOf("")
			entry.Body = bytes.Clone(make([]byte, size))
			entry.Columns = []Field{{fmt.Sprint("v", i), fmt.Sprint("name", i)}}
			c.Put(t.Context(), keyOf(i), c.current(), entry, nil)
		}
		c.memory.CleanUp()
		if used := heap() - start; c.MemoryBytes() > bound || used > bound*11/10 || used < bound*7/10 {
			t.Errorf("bodies of %d bytes: %d bytes are counted and %d used, for a bound of %d", size, c.MemoryBytes(), used, bound)
		}
	}
}

func TestAnEntryTakesAQuarterOfMemoryAtMost(t *testing.T) {
	if got := open(t, Config{MemoryBytes: 4000, MaxEntryBytes: 1 << 20}).MaxEntryBytes(); got != 1000 {
		t.Errorf("got %d", got)
	}
}

func TestAFlightOutlivesItsLeader(t *testing.T) {
	flights, key := NewFlights[string](open(t, Config{})), keyOf("q")
	synctest.Test(t, func(t *testing.T) {
		first, hangUp := context.WithCancel(t.Context())
		flight, leads, leaveFirst := flights.Join(first, key, Generation{})
		same, follows, leave := flights.Join(t.Context(), key, Generation{})
		if !leads || follows || same != flight {
			t.Fatal("two requests made two flights")
		}
		hangUp()
		synctest.Wait()
		leaveFirst()
		if _, err := flight.Wait(first); err == nil || flight.Context().Err() != nil {
			t.Fatal("the first request must stop waiting, and the fetch go on")
		}
		flight.Land("answer")
		flight.Land("another")
		if got, err := same.Wait(t.Context()); got != "answer" || err != nil || flights.Busy(key, Generation{}) {
			t.Errorf("got %q, %v", got, err)
		}
		if leave(); flight.Context().Err() == nil {
			t.Error("the fetch goes on for nobody")
		}
	})
}

func TestWhoJoinsAFlight(t *testing.T) {
	c, trusted, doubtful := open(t, Config{MaxLag: time.Second}), Generation{tick: 1}, Generation{tick: 1, Doubt: Unconfirmed}
	for name, test := range map[string]struct {
		first, second Generation
		after         time.Duration
		joins         bool
	}{
		"the same generation, much later": {trusted, trusted, time.Hour, true},
		"after an update":                 {trusted, Generation{tick: 2}, 0, false},
		"once Redis has gone":             {trusted, doubtful, 0, false},
		"without Redis, within the lag":   {doubtful, doubtful, 999 * time.Millisecond, true},
		"without Redis, past the lag":     {doubtful, doubtful, time.Second, false},
	} {
		synctest.Test(t, func(t *testing.T) {
			flights := NewFlights[int](c)
			_, _, leaveFirst := flights.Join(t.Context(), keyOf("q"), test.first)
			time.Sleep(test.after)
			_, leads, leave := flights.Join(t.Context(), keyOf("q"), test.second)
			if leaveFirst(); leads == test.joins || !flights.Busy(keyOf("q"), test.second) {
				t.Errorf("%s: leads is %v", name, leads)
			}
			if leave(); len(flights.open) > 0 {
				t.Errorf("%s: a flight is left behind", name)
			}
		})
	}
}

func TestDatasetsShareMemoryButNotValidity(t *testing.T) {
	books := open(t, Config{Namespace: "books"})
	people := books.Open(t.Context(), "people")
	defer people.Close()
	book, person := entryOf("a"), entryOf("b")
	books.Put(t.Context(), keyOf("book"), books.current(), book, nil)
	people.Put(t.Context(), keyOf("person"), people.current(), person, nil)
	books.memory.CleanUp()
	if got, want := people.MemoryBytes(), int64(book.size()+person.size()+2*itemOverhead); got != want {
		t.Errorf("the shared memory holds %d bytes, want %d", got, want)
	}
	if people.Get(keyOf("book"), people.current()) != nil {
		t.Error("one dataset got another's entry")
	}
	books.Invalidate(t.Context(), 0)
	if books.Get(keyOf("book"), books.current()) != nil || people.Get(keyOf("person"), people.current()) == nil {
		t.Error("an update must end the entries of its own dataset, and no others")
	}
}
