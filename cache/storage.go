package cache

import (
	"cmp"
	"math"
	"sync/atomic"

	"github.com/maypok86/otter/v2"
)

// storage is the two tiers, which all the datasets of a process share. It gives back whatever it was given.
type storage struct {
	cfg    Config
	memory *otter.Cache[Key, item]
	redis  *redisTier // nil without Redis
	// users counts the caches that are open.
	users atomic.Int32
}

// item is anything in memory. Nothing there expires: what is no longer read loses its place to what is.
type item struct {
	value any
	bytes uint32
}

// itemOverhead is what the memory tier itself spends on an item: its node, its slot in the table, and
// its counters in the admission policy.
const itemOverhead = 160

func newStorage(cfg Config) (s *storage, err error) {
	cfg.MemoryBytes = cmp.Or(cfg.MemoryBytes, 256<<20)
	cfg.MaxEntryBytes = int(min(cmp.Or(int64(cfg.MaxEntryBytes), 8<<20), cfg.MemoryBytes/4, math.MaxInt32/2))
	s = &storage{cfg: cfg}
	s.memory, err = otter.New(&otter.Options[Key, item]{
		MaximumWeight: uint64(cfg.MemoryBytes),
		Weigher:       func(_ Key, it item) uint32 { return it.bytes },
	})
	if err == nil && cfg.Redis.URL != "" {
		s.redis, err = newRedisTier(cfg)
	}
	return s, err
}

// MaxEntryBytes is the size of the largest body that may be stored.
func (s *storage) MaxEntryBytes() int { return s.cfg.MaxEntryBytes }

// MemoryBytes is how much the memory tier holds.
func (s *storage) MemoryBytes() int64 { return int64(s.memory.WeightedSize()) }

// Remember keeps a value of the given size in memory only, within the same bound as the entries. It is
// for what no update can make wrong, and outlives generations.
func (s *storage) Remember(key Key, value any, bytes int) {
	s.memory.Set(key, item{value, uint32(min(bytes+itemOverhead, math.MaxInt32))})
}

// Recall returns what Remember has kept, or nil.
func (s *storage) Recall(key Key) any {
	it, _ := s.memory.GetIfPresent(key)
	return it.value
}

// Sweep frees the memory of all datasets' entries that a write has ended, which otherwise stay until their room is needed.
// It looks at every item.
func (s *storage) Sweep() {
	ended := func(it item) bool {
		entry, ok := it.value.(*Entry)
		return ok && entry.owner != nil && (entry.owner.stopped.Load() || !entry.owner.Valid(entry))
	}
	for key, it := range s.memory.All() {
		if ended(it) {
			s.memory.ComputeIfPresent(key, func(it item) (item, otter.ComputeOp) {
				if ended(it) { // It may have been replaced meanwhile.
					return it, otter.InvalidateOp
				}
				return it, otter.CancelOp
			})
		}
	}
	s.memory.CleanUp()
}

// Shared reports whether there is a Redis.
func (s *storage) Shared() bool { return s.redis != nil }

// RedisErrors counts failed calls to Redis, and damaged entries.
func (s *storage) RedisErrors() int64 {
	if s.redis == nil {
		return 0
	}
	return s.redis.errors.Load()
}
