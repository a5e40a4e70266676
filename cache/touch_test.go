package cache

import (
	"strings"
	"testing"

	"github.com/redis/go-redis/v9"

	"github.com/sparqlgate/sparqlgate/internal/testkit/engine"
)

// keep stores an entry that depends on one surrogate key, and is named after it.
func keep(t *testing.T, c *Cache, key uint64) {
	t.Helper()
	if !c.Put(t.Context(), keyOf(key), c.current().Reading(NewSurrogates(key)), entryOf("kept"), nil) {
		t.Fatal("the entry was not stored")
	}
}

// has shows which of the entries 1 to 3 a cache would serve.
func has(t *testing.T, c *Cache) (found string) {
	t.Helper()
	for key := range uint64(3) {
		if c.body(t.Context(), keyOf(key+1)) != "" {
			found += string(rune('1' + key))
		}
	}
	return found
}

func TestATouchEndsOnlyWhatHasItsKeys(t *testing.T) {
	c := open(t, Config{})
	keep(t, c, 1)
	keep(t, c, 2)
	c.Put(t.Context(), keyOf(uint64(3)), c.current(), entryOf("depends on all"), nil)
	flights, one, two := NewFlights[string](c), c.current().Reading(NewSurrogates(1)), c.current().Reading(NewSurrogates(2))
	for i, gen := range []Generation{one, two} {
		_, _, leave := flights.Join(t.Context(), keyOf(i), gen)
		defer leave()
	}
	c.Touch(t.Context(), NewSurrogates(1, 9))
	if got := has(t, c); got != "2" {
		t.Errorf("left: %q", got)
	}
	if flights.Busy(keyOf(0), c.current()) || !flights.Busy(keyOf(1), c.current()) {
		t.Error("only the flight that was not overtaken may be joined")
	}
	if c.Put(t.Context(), keyOf("a"), one, entryOf("x"), nil) || !c.Put(t.Context(), keyOf("b"), two, entryOf("x"), nil) {
		t.Error("only the fetch that was not overtaken may be stored")
	}
}

func TestTheHistoryForgetsOnlyWhatWasNotChecked(t *testing.T) {
	c := open(t, Config{})
	for key := range uint64(3) {
		keep(t, c, key+1)
	}
	c.Touch(t.Context(), NewSurrogates(3))
	keys := make([]uint64, eraSize/16)
	for round := range 40 {
		for i := range keys {
			keys[i] = uint64(10 + round*len(keys) + i)
		}
		c.Touch(t.Context(), NewSurrogates(keys...))
		c.Get(keyOf(uint64(1)), c.current())
	}
	if got, held := has(t, c), len(c.history.older.changed)+len(c.history.recent.changed); got != "1" || held > 2*eraSize {
		t.Errorf("left: %q, with %d keys in the history", got, held)
	}
}

func TestTheLogCarriesTouchesOrElseAllIsDropped(t *testing.T) {
	t.Parallel()
	for name, c := range map[string]struct {
		meddle func(t *testing.T, writer *Cache, admin *redis.Client) error
		left   string
	}{
		"whole": {func(*testing.T, *Cache, *redis.Client) error { return nil }, "3"},
		"lost": {func(t *testing.T, writer *Cache, admin *redis.Client) error {
			return admin.Del(t.Context(), writer.logName).Err()
		}, ""},
		"of another type": {func(t *testing.T, writer *Cache, admin *redis.Client) error {
			return admin.Set(t.Context(), writer.logName, "x", 0).Err()
		}, ""},
		"forbidden by an ACL": {func(t *testing.T, _ *Cache, admin *redis.Client) error {
			return admin.Do(t.Context(), "ACL", "SETUSER", "default", "-rpush", "-ltrim", "-lrange").Err()
		}, ""},
		"damaged": {func(t *testing.T, writer *Cache, admin *redis.Client) error {
			return admin.LSet(t.Context(), writer.logName, -1, strings.Repeat("0", 72)).Err()
		}, ""},
		"trimmed": {func(t *testing.T, writer *Cache, _ *redis.Client) error {
			for range 1030 {
				writer.Touch(t.Context(), NewSurrogates(9))
			}
			return nil
		}, ""},
		"skipped by a replica that invalidates all": {func(t *testing.T, writer *Cache, _ *redis.Client) error {
			writer.Invalidate(t.Context(), 0)
			return nil
		}, ""},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			writer, reader, admin := replicas(t)
			for key := range uint64(3) {
				keep(t, writer, key+1)
			}
			if got := has(t, reader); got != "123" {
				t.Fatalf("shared: %q", got)
			}
			reader.stop() // It hears of nothing until it is made to ask.
			writer.Touch(t.Context(), NewSurrogates(1))
			engine.Require(t, c.meddle(t, writer, admin))
			writer.Touch(t.Context(), NewSurrogates(2))
			reader.sync(t.Context())
			if got, late := has(t, reader), has(t, open(t, writer.cfg)); got != c.left || late != c.left {
				t.Errorf("the reader has %q, and a new replica %q; want %q", got, late, c.left)
			}
			reader.redis.close()
		})
	}
}
