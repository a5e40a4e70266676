// Package cache keeps answers in memory and in Redis, lets concurrent misses share one fetch, and ends
// the life of all answers at once by replacing a generation. It knows nothing of queries: keys are the
// caller's. It imports nothing else from this module.
package cache

import (
	"cmp"
	"context"
	"crypto/sha256"
	"log/slog"
	"math"
	"time"

	"github.com/maypok86/otter/v2"
)

// Key names an entry, or a value given to Remember.
type Key = [sha256.Size]byte

// Config says how large the cache is, and whom it is shared with.
type Config struct {
	// MemoryBytes bounds all that is held in memory, bookkeeping included.
	MemoryBytes int64
	// MaxEntryBytes bounds the body of one entry.
	MaxEntryBytes int
	// Redis is the shared tier. Without a URL there is none.
	Redis RedisConfig
	// Namespace names the replicas that invalidate each other's answers.
	Namespace string
	// MaxLag is how long an invalidation by another replica may go unnoticed.
	MaxLag time.Duration
	Log    *slog.Logger
}

// Cache is safe for concurrent use.
type Cache struct {
	cfg         Config
	memory      *otter.Cache[Key, item]
	shared      *sharedTier // nil without Redis
	generations *generations
}

// item is anything in memory. Nothing there expires: what is no longer read loses its place to what is.
type item struct {
	value any
	bytes uint32
}

// itemOverhead is what the memory tier itself spends on an item: its node, its slot in the table, and
// its counters in the admission policy.
const itemOverhead = 160

// New returns a cache, which must be closed. Redis need not be up.
func New(ctx context.Context, cfg Config) (*Cache, error) {
	cfg.MemoryBytes = cmp.Or(cfg.MemoryBytes, 256<<20)
	cfg.MaxEntryBytes = int(min(cmp.Or(int64(cfg.MaxEntryBytes), 8<<20), cfg.MemoryBytes/4, math.MaxInt32/2))
	cfg.MaxLag = cmp.Or(cfg.MaxLag, time.Second)
	cfg.Log = cmp.Or(cfg.Log, slog.New(slog.DiscardHandler))
	memory, err := otter.New(&otter.Options[Key, item]{
		MaximumWeight: uint64(cfg.MemoryBytes),
		Weigher:       func(_ Key, it item) uint32 { return it.bytes },
	})
	if err != nil {
		return nil, err
	}
	c := &Cache{cfg: cfg, memory: memory}
	if cfg.Redis.URL != "" {
		if c.shared, err = newSharedTier(cfg); err != nil {
			return nil, err
		}
	}
	c.generations = startGenerations(ctx, c.shared, cfg)
	return c, nil
}

// Close lets go of Redis.
func (c *Cache) Close() {
	c.generations.stop()
	if c.shared != nil {
		c.shared.close()
	}
}

// MaxEntryBytes is the size of the largest body that may be stored.
func (c *Cache) MaxEntryBytes() int { return c.cfg.MaxEntryBytes }

// MemoryBytes is how much the memory tier holds.
func (c *Cache) MemoryBytes() int64 { return int64(c.memory.WeightedSize()) }

// Remember keeps a value of the given size in memory only, within the same bound as the entries. It is
// for what no update can make wrong, and outlives generations.
func (c *Cache) Remember(key Key, value any, bytes int) {
	c.memory.Set(key, item{value, uint32(min(bytes+itemOverhead, math.MaxInt32))})
}

// Recall returns what Remember has kept, or nil.
func (c *Cache) Recall(key Key) any {
	it, _ := c.memory.GetIfPresent(key)
	return it.value
}

// Get returns the generation's entry from memory, however old, or nil. It never waits.
func (c *Cache) Get(key Key, gen Generation) *Entry {
	if entry, ok := c.Recall(key).(*Entry); ok && gen.Trusted() && entry.generation == gen.token {
		return entry
	}
	return nil
}

// Put stores an entry in both tiers, unless its generation is over, and releases the lease, which may be
// nil. The entry must not be changed afterwards.
func (c *Cache) Put(ctx context.Context, key Key, gen Generation, entry *Entry, lease *Lease) (stored bool) {
	defer lease.Release(ctx)
	if !gen.Trusted() || c.Generation(time.Now()).token != gen.token {
		return false
	}
	entry.generation = gen.token
	c.Remember(key, entry, entry.size())
	if c.shared != nil {
		c.shared.put(ctx, key, entry, lease)
	}
	return true
}

// Found is the result of a search beyond memory.
type Found struct {
	// Entry is what Redis holds for the generation, wanted or not, or nil.
	Entry *Entry
	// Waited says that another replica was fetching the entry.
	Waited bool
	// Lease, if not nil, makes the other replicas wait until it is released.
	Lease *Lease
}

// Claim looks in Redis for an entry that is wanted. If there is none, it waits for the replica that is
// fetching one, or else takes the lease on doing so. Without a working Redis it finds nothing, at once.
func (c *Cache) Claim(ctx context.Context, key Key, gen Generation, wanted func(*Entry) bool) Found {
	if c.shared == nil || !gen.Trusted() {
		return Found{}
	}
	found := c.shared.claim(ctx, key, gen.token, wanted)
	if found.Entry != nil && wanted(found.Entry) {
		c.Remember(key, found.Entry, found.Entry.size())
	}
	return found
}

// Peek returns the generation's entry from Redis, however old, or nil.
func (c *Cache) Peek(ctx context.Context, key Key, gen Generation) *Entry {
	if c.shared == nil || !gen.Trusted() {
		return nil
	}
	return c.shared.get(ctx, key, gen.token)
}
