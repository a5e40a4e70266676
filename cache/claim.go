package cache

import (
	"context"
	"errors"
	"sync/atomic"
	"time"

	"github.com/redis/go-redis/v9"
)

const (
	// leaseTime is how long the others wait for a replica that has died. One that lives keeps renewing.
	leaseTime = 3 * time.Second
	firstPoll = 2 * time.Millisecond
	lastPoll  = 100 * time.Millisecond
)

// Found is the result of a search beyond memory.
type Found struct {
	// Entry is what Redis holds and no write has touched, wanted or not, or nil.
	Entry *Entry
	// Waited says that another replica was fetching the entry.
	Waited bool
	// Lease, if not nil, makes the other replicas wait until it is released.
	Lease *Lease
}

// Peek returns an entry from Redis that no write has touched, however old, or nil.
func (c *Cache) Peek(ctx context.Context, key Key, gen Generation) *Entry {
	if !c.shares() || !gen.Trusted() {
		return nil
	}
	entry, _, _ := c.load(ctx, key, gen, "", "")
	return entry
}

// Claim looks in Redis for an entry that is wanted. If there is none, it waits for the replica that is
// fetching one, or else takes the lease on doing so. Without a working Redis it finds nothing, at once.
func (c *Cache) Claim(ctx context.Context, key Key, gen Generation, wanted func(*Entry) bool) (found Found) {
	if !c.shares() || !gen.Trusted() {
		return found
	}
	claimant, seen, awaited := c.redis.replica+newToken().String(), "", ""
	for pause := firstPoll; ctx.Err() == nil; {
		entry, checksum, holder := c.load(ctx, key, gen, seen, claimant)
		if entry != nil {
			found.Entry = entry
		}
		switch {
		case entry != nil && wanted(entry):
			c.keep(key, entry)
			return found
		case checksum != "":
			seen = checksum
			continue
		case holder == claimant:
			found.Lease = holdLease(c.redis, c.names(key, gen)[1], holder)
			return found
		// We wait for one holder only. If its answer could not be stored, the next one's will not be either.
		case holder == "", found.Waited && holder != awaited:
			return found
		}
		found.Waited, awaited = true, holder
		select {
		case <-ctx.Done():
		case <-time.After(pause):
		}
		pause = min(pause*3/2, lastPoll)
	}
	return found
}

// load reads a value from Redis, unless it has the checksum seen. It returns the value's checksum, and its entry if
// that is sound and true; or else the holder of the lease.
func (c *Cache) load(ctx context.Context, key Key, gen Generation, seen, claimant string) (_ *Entry, checksum, holder string) {
	asked, wanted := time.Now(), stamp(gen.token)
	if c.history.spansGenerations() {
		wanted = wanted[:1] // Redis can only check the version.
	}
	data, ttl, holder := c.redis.get(ctx, c.names(key, gen), wanted, seen, claimant)
	if data == "" {
		return nil, "", holder
	}
	entry, err := c.redis.decode(key, []byte(data))
	if errors.Is(err, errDamaged) {
		c.redis.warn(ctx, err)
	} else if err == nil {
		// The writer's clock may be ahead of ours. What is left of the entry's time in Redis shows its age too.
		entry.Born = asked.Add(-max(asked.Sub(entry.Born), entry.useful()-ttl))
		if entry.checked = checkedAt(c.history.tickOf(entry.generation)); !c.Valid(entry) {
			entry = nil
		}
	}
	return entry, data[:min(len(data), checksumBytes)], ""
}

// Lease is one replica's claim to be fetching an entry. It only saves work: nothing is wrong if it is lost.
type Lease struct {
	redis        *redisTier
	name, holder string
	ended        atomic.Bool
}

// holdLease keeps renewing a lease that has been taken.
func holdLease(r *redisTier, name, holder string) *Lease {
	l := &Lease{redis: r, name: name, holder: holder}
	l.renewLater()
	return l
}

// renewLater takes no context of the request's, which its timer would keep in memory after the lease has ended.
func (l *Lease) renewLater() {
	time.AfterFunc(leaseTime/3, func() {
		if !l.ended.Load() {
			l.expireIn(context.Background(), leaseTime)
			l.renewLater()
		}
	})
}

var expireScript = redis.NewScript(`return redis.pcall('GET', KEYS[1]) == ARGV[1] and redis.call('PEXPIRE', KEYS[1], ARGV[2]) or 0`)

// expireIn renews the lease or, with no time, drops it, provided that it is still ours.
func (l *Lease) expireIn(ctx context.Context, d time.Duration) {
	l.redis.call(ctx, 0, expireScript, []string{l.name}, l.holder, d.Milliseconds())
}

// end stops the renewals. It returns the holder, or "" if the lease is nil or has already ended.
func (l *Lease) end() (holder string) {
	if l == nil || l.ended.Swap(true) {
		return ""
	}
	return l.holder
}

// Release lets the other replicas go on. It does nothing to a lease that is nil or already released.
func (l *Lease) Release(ctx context.Context) {
	if l.end() != "" {
		l.expireIn(ctx, 0)
	}
}
