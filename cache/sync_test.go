package cache

import (
	"context"
	"errors"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/redis/go-redis/v9"

	"github.com/sparqlgate/sparqlgate/internal/testkit/engine"
)

const shortLag = 400 * time.Millisecond

func hasty(url string) Config { return Config{MaxLag: shortLag, Redis: RedisConfig{URL: url}} }

// next waits for the cache to trust a generation other than old.
func next(t *testing.T, c *Cache, old Generation) (gen Generation) {
	t.Helper()
	engine.Await(t, "a new generation", func() bool {
		gen = c.current()
		return gen.Trusted() && gen.token != old.token
	})
	return gen
}

// polls waits until the cache has had n more confirmations.
func polls(t *testing.T, c *Cache, n int) {
	t.Helper()
	for range n {
		last := c.state.Load().confirmedUntil
		engine.Await(t, "a confirmation", func() bool { return c.state.Load().confirmedUntil.After(last) })
	}
}

// crash ends a cache without a last word to Redis.
func crash(c *Cache) {
	_ = c.redis.client.Close()
	c.stop()
}

func TestReplicasComeAndGoWithinAGeneration(t *testing.T) {
	t.Parallel()
	a, b, _ := replicas(t)
	share(t, a, b, keyOf("q"), "answer")
	a.Announce(t.Context(), time.Hour)() // an update that the endpoint refused
	a.Close()
	polls(t, b, 2)
	if got := open(t, b.cfg).body(t.Context(), keyOf("q")); got != "answer" {
		t.Errorf("got %q", got)
	}
}

func TestNoOldEntryOutlastsAnOutage(t *testing.T) {
	t.Parallel()
	for name, outage := range map[string]func(*testing.T, *engine.Redis, *redis.Client) (repair func() error){
		"killed, and restarted from a snapshot": func(t *testing.T, server *engine.Redis, admin *redis.Client) func() error {
			engine.Require(t, admin.Save(t.Context()).Err())
			server.Close()
			return func() error { return server.Restart(t.Context()) }
		},
		"stopped": func(_ *testing.T, server *engine.Redis, _ *redis.Client) func() error {
			thaw := server.Freeze()
			return func() error { thaw(); return nil }
		},
		"refusing writes": func(t *testing.T, _ *engine.Redis, admin *redis.Client) func() error {
			engine.Require(t, admin.ConfigSet(t.Context(), "min-replicas-to-write", "1").Err())
			return func() error { return admin.ConfigSet(t.Context(), "min-replicas-to-write", "0").Err() }
		},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			server := engine.StartRedis(t, "--dir", t.TempDir())
			admin := redis.NewClient(&redis.Options{Addr: server.Addr})
			defer admin.Close()
			a, b, key := open(t, hasty(server.URL)), open(t, hasty(server.URL)), keyOf("q")
			share(t, a, b, key, "old")

			repair := outage(t, server, admin)
			if a.Invalidate(t.Context(), 0) || a.body(t.Context(), key) != "" {
				t.Error("the replica claims to have told Redis, or serves the old answer")
			}
			crash(a)
			time.Sleep(shortLag)
			if gen := b.current(); gen.Doubt != Unconfirmed || b.body(t.Context(), key) != "" || b.Put(t.Context(), key, gen, entryOf("x"), nil) {
				t.Errorf("the other replica uses its cache in %+v", gen)
			}
			engine.Await(t, "a failed call", func() bool { return !b.RedisUp() })
			engine.Require(t, repair())
			next(t, b, Generation{})
			c := open(t, hasty(server.URL))
			if got := b.body(t.Context(), key) + c.body(t.Context(), key); got != "" {
				t.Errorf("got %q", got)
			}
			share(t, b, c, key, "new")
		})
	}
}

func TestASnapshotIsNotTrustedEvenIfNobodySawTheRestart(t *testing.T) {
	t.Parallel()
	a, b, admin := replicas(t, "--dir", t.TempDir())
	share(t, a, b, keyOf("q"), "old")
	engine.Require(t, admin.Save(t.Context()).Err())
	restarted := engine.StartRedis(t, "--dir", admin.ConfigGet(t.Context(), "dir").Val()["dir"])
	c := open(t, patient(restarted.URL))
	if c.redis.client.Exists(t.Context(), a.names(keyOf("q"), a.current())[0]).Val() == 0 {
		t.Fatal("the snapshot was not loaded")
	}
	if got := c.body(t.Context(), keyOf("q")); got != "" {
		t.Errorf("got %q", got)
	}
}

func TestALostOrSpoiledGenerationIsReplaced(t *testing.T) {
	t.Parallel()
	a, b, admin := replicas(t)
	ctx, name := t.Context(), a.name
	first, earlier := a.current(), admin.Get(ctx, name).Val()
	a.Invalidate(ctx, 0)
	b.Close() // It could take up a value of the past before the replica that knows better.
	set := func(value string) func() error { return func() error { return admin.Set(ctx, name, value, 0).Err() } }
	for kind, spoil := range map[string]func() error{
		"evicted":     func() error { return admin.Del(ctx, name).Err() },
		"rolled back": set(earlier),
		"text":        set("\xff junk"),
		"short":       set("abc" + earlier[32:]),
		"overflowing": set(earlier[:33] + "99999999999999999999" + earlier[34:]),
		"a list": func() error {
			_, err := admin.TxPipelined(ctx, func(tx redis.Pipeliner) error {
				return errors.Join(tx.Del(ctx, name).Err(), tx.LPush(ctx, name, 1).Err())
			})
			return err
		},
	} {
		before := a.current()
		engine.Require(t, spoil())
		if next(t, a, before) == first || a.RedisErrors() > 0 {
			t.Errorf("%s: an old generation is back, or a call failed", kind)
		}
	}
}

func TestOthersKeepNothingWhileAnUpdatesOutcomeIsUnknown(t *testing.T) {
	t.Parallel()
	for name, lose := range map[string]func(context.Context, *Cache){
		"the endpoint fell silent, and then the replica left": func(ctx context.Context, c *Cache) {
			c.Invalidate(ctx, time.Hour)
			c.Close()
		},
		"the replica died": func(ctx context.Context, c *Cache) {
			c.Announce(context.WithoutCancel(ctx), time.Hour)
			crash(c)
		},
		"the client left": func(ctx context.Context, c *Cache) {
			ctx, hangUp := context.WithCancel(ctx)
			c.Announce(ctx, time.Hour)
			hangUp()
		},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			cfg := patient(engine.StartRedis(t).URL)
			b := open(t, cfg)
			gen := b.current()
			cfg.MaxLag = shortLag
			lose(t.Context(), open(t, cfg))
			for range 3 {
				gen = next(t, b, gen)
			}
		})
	}
}

func TestADoubtEndsWithOneLastGeneration(t *testing.T) {
	t.Parallel()
	a, b, _ := replicas(t)
	a.Invalidate(t.Context(), time.Millisecond)
	crash(a)
	gen := next(t, b, a.current())
	engine.Await(t, "the generation to last", func() bool {
		before := gen
		polls(t, b, 2)
		gen = b.current()
		return gen == before
	})
}

func TestARunningUpdateLeavesTheOthersTheirCache(t *testing.T) {
	t.Parallel()
	a, b, _ := replicas(t)
	share(t, a, b, keyOf("q"), "answer")
	defer a.Announce(t.Context(), time.Hour)()
	if polls(t, b, 2); b.body(t.Context(), keyOf("q")) != "answer" {
		t.Error("the entry is gone")
	}
}

// Each replica reads and updates one counter as the proxy would, while its own updates overtake its polls.
func TestAReplicaReadsItsOwnWrites(t *testing.T) {
	t.Parallel()
	a, b, _ := replicas(t)
	var data atomic.Int64
	var clients sync.WaitGroup
	for i := range 8 {
		clients.Go(func() {
			c, ctx, key := []*Cache{a, b}[i%2], t.Context(), keyOf("q")
			for range 100 {
				written := data.Add(1)
				c.Invalidate(ctx, 0)
				for range 5 {
					gen := c.current()
					if entry := c.Get(key, gen); entry != nil && int64(entry.IfError) < written {
						t.Errorf("wrote %d, then read %d from memory", written, entry.IfError)
					}
					if entry := c.Peek(ctx, key, gen); entry != nil && int64(entry.IfError) < written {
						t.Errorf("wrote %d, then read %d from Redis", written, entry.IfError)
					}
					entry := entryOf("")
					entry.IfError = time.Duration(data.Load())
					c.Put(ctx, key, gen, entry, nil)
				}
			}
		})
	}
	clients.Wait()
}
