// Package cache keeps answers in memory and in Redis, and lets concurrent misses share one fetch. The two tiers only
// store: whether an entry is still true is decided by the validity of its dataset, which ends the life of all its
// entries at once, or of those that have certain surrogate keys. The package knows nothing of queries, since all keys are
// the caller's. It imports nothing else from this module.
package cache

import (
	"cmp"
	"context"
	"crypto/sha256"
	"fmt"
	"log/slog"
	"sync/atomic"
	"time"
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

// Cache holds the answers of one dataset. It is safe for concurrent use.
type Cache struct {
	*storage
	*validity
	// prefix starts the names of the dataset's keys in Redis.
	prefix string
	// detached keeps its entries out of Redis.
	detached atomic.Bool
}

// New returns a cache, which must be closed. Redis need not be up.
func New(ctx context.Context, cfg Config) (*Cache, error) {
	cfg.MaxLag = cmp.Or(cfg.MaxLag, time.Second)
	cfg.Log = cmp.Or(cfg.Log, slog.New(slog.DiscardHandler))
	s, err := newStorage(cfg)
	if err != nil {
		return nil, err
	}
	return s.Open(ctx, cfg.Namespace), nil
}

// Open returns the cache of another dataset, which must be closed too. The two share their memory, its bound and the
// connections to Redis, but each is invalidated alone.
func (s *storage) Open(ctx context.Context, namespace string) *Cache {
	s.users.Add(1)
	// Hashing the namespace keeps its braces, if any, from becoming a Cluster hash tag.
	digest := sha256.Sum256([]byte(namespace))
	prefix := fmt.Sprintf("sparqlgate:%x:", digest[:8])
	return &Cache{storage: s, validity: startValidity(ctx, s.redis, prefix, s.cfg), prefix: prefix}
}

// Close lets go of Redis.
func (c *Cache) Close() {
	if c.stop() && c.users.Add(-1) == 0 && c.redis != nil {
		c.redis.close()
	}
}

// Detach ends the sharing of entries through Redis, for a replica whose data is about to differ from the others'.
func (c *Cache) Detach() { c.detached.Store(true) }

func (c *Cache) shares() bool { return c.redis != nil && !c.detached.Load() }

// Get returns an entry from memory that no write has touched, however old, or nil. It never waits for Redis.
func (c *Cache) Get(key Key, gen Generation) *Entry {
	if entry, ok := c.Recall(key).(*Entry); ok && gen.Trusted() && c.Valid(entry) {
		return entry
	}
	return nil
}

// Put stores an entry in both tiers, unless a write has overtaken its generation, and releases the lease, which may be
// nil. The entry must not be changed afterwards.
func (c *Cache) Put(ctx context.Context, key Key, gen Generation, entry *Entry, lease *Lease) (stored bool) {
	defer lease.Release(ctx)
	if !gen.Trusted() || !c.Unchanged(gen) {
		return false
	}
	entry.generation, entry.reads, entry.checked = gen.token, gen.reads, checkedAt(gen.tick)
	c.keep(key, entry)
	if ttl := entry.useful() - time.Since(entry.Born); c.shares() && ttl >= time.Millisecond {
		c.redis.put(ctx, c.names(key, gen), c.redis.encode(key, entry), ttl, lease.end())
	}
	return true
}

func (c *Cache) keep(key Key, entry *Entry) {
	entry.owner = c.validity
	c.Remember(key, entry, entry.size())
}

// names returns the Redis keys of an entry and of its lease. The first leaves the generation out, so that a new answer
// takes the room of the old one. The braces put both on one node of a Cluster.
func (c *Cache) names(key Key, gen Generation) []string {
	entry := fmt.Sprintf("%s{%x}", c.prefix, key[:])
	return []string{entry, entry + ":" + gen.token.String()}
}
