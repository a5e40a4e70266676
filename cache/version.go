package cache

import (
	"context"
	"fmt"
	"time"

	"github.com/redis/go-redis/v9"
)

// Version is a value by which one replica at a time tells whether the data has changed behind them all. It is not safe
// for concurrent use.
type Version struct {
	tier *redisTier
	// names are the Redis keys of the value, and of the turn to look at it.
	names []string
	// seen stands in for Redis where there is none, or it fails.
	seen string
}

// Version returns the dataset's version of that kind.
func (c *Cache) Version(kind Tag) *Version {
	name := fmt.Sprintf("%s{version:%x}", c.prefix, kind)
	return &Version{tier: c.redis, names: []string{name, name + ":turn"}}
}

// In both scripts a DEL comes first, so that a full Redis lets them write.
var (
	turnScript = redis.NewScript(`
if redis.call('PTTL', KEYS[2]) > 0 then return 0 end
redis.call('DEL', KEYS[2])
redis.call('SET', KEYS[2], '', 'PX', ARGV[1])
return redis.call('GET', KEYS[1]) or ''`)
	versionScript = redis.NewScript(`
redis.call('DEL', KEYS[1])
return redis.call('SET', KEYS[1], ARGV[1], 'EX', 86400)`)
)

// TakeTurn reports whether this replica is the one to look in this interval, and returns the last value that was set, or "".
func (v *Version) TakeTurn(ctx context.Context, interval time.Duration) (last string, ours bool) {
	if v.tier == nil {
		return v.seen, true
	}
	// The turn ends a little early, so that its holder finds it free when it comes again.
	reply := v.tier.call(ctx, 0, turnScript, v.names, max(1, (interval*9/10).Milliseconds()))
	if reply == nil {
		return v.seen, true
	}
	last, ours = reply.(string)
	return last, ours
}

// Set records a value. If that has changed, the dataset must have been invalidated first.
func (v *Version) Set(ctx context.Context, value string) {
	if v.seen = value; v.tier != nil {
		v.tier.call(ctx, 0, versionScript, v.names, value)
	}
}
