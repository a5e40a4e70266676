package cache

import (
	"context"
	"crypto/rand"
	"encoding/hex"
	"fmt"
	"sync"
	"sync/atomic"
	"time"
)

// token is random, so that no generation comes twice, whatever Redis forgets.
type token [16]byte

func newToken() (t token) {
	rand.Read(t[:])
	return t
}

func (t token) String() string { return hex.EncodeToString(t[:]) }

func parseToken(text string) (token, error) {
	raw, err := hex.DecodeString(text)
	if err != nil || len(raw) != len(token{}) {
		return token{}, fmt.Errorf("%q is not a generation", text)
	}
	return token(raw), nil
}

// Generation is a span of time in which, as far as we know, the data did not change. An answer belongs to
// the generation in which its fetch began, and is never served in another.
type Generation struct {
	token token
	// Doubt says why the data may have changed all the same.
	Doubt Doubt
}

// Doubt is a reason not to trust the cache.
type Doubt uint8

const (
	// NoDoubt means that the cache may be used.
	NoDoubt Doubt = iota
	// Unconfirmed means that Redis has not confirmed the generation within MaxLag.
	Unconfirmed
	// Unsettled means that an update may still be running.
	Unsettled
)

// Trusted reports whether answers may be served from the cache and stored in it.
func (g Generation) Trusted() bool { return g.Doubt == NoDoubt }

// validity knows which of one dataset's entries are still true: those of its current generation. With Redis, it keeps
// that generation in step with the other replicas (sync.go).
type validity struct {
	state atomic.Pointer[generationState]
	// tier is nil without Redis. name is the key of the generation there, and owner marks our window in it.
	tier             *redisTier
	name, owner      string
	maxLag, interval time.Duration
	wake, stopping   chan struct{}
	stopped          atomic.Bool
	polling          sync.WaitGroup

	// Only the polling goroutine uses these.
	last     report
	lastSync time.Time
	// distrustUntil is when, after an outage, the other replicas have had the time to notice its end too. Until
	// then, one of them could take an update that it cannot report.
	distrustUntil time.Time

	mu sync.Mutex // guards the rest, and changes of state
	// invalidated and waiting are what has not been sent to Redis yet.
	invalidated bool
	waiting     []chan bool
	running     map[*update]bool
	down        bool
}

// RedisUp reports whether there is a Redis, and it confirmed the generation when it was last asked to.
func (v *validity) RedisUp() bool {
	v.mu.Lock()
	defer v.mu.Unlock()
	return v.tier != nil && !v.down
}

// Generation returns the current generation. It never waits.
func (v *validity) Generation(now time.Time) Generation {
	state := v.state.Load()
	switch {
	case state.abandoned > 0 || now.Before(state.unsettledUntil):
		return Generation{state.token, Unsettled}
	case v.tier != nil && !now.Before(state.confirmedUntil):
		return Generation{state.token, Unconfirmed}
	}
	return Generation{state.token, NoDoubt}
}

// Invalidate ends the current generation: here at once, and on the other replicas within MaxLag. For the
// time of settle, in which the change may yet take effect, this replica stores nothing, and the others keep
// nothing for longer than MaxLag, even if this one dies. It reports false if Redis has not been told yet; it
// will be as soon as it answers.
func (v *validity) Invalidate(ctx context.Context, settle time.Duration) (told bool) {
	return v.publish(ctx, func(state *generationState) {
		v.invalidated = true
		state.token, state.confirmedUntil = newToken(), time.Time{}
		if until := time.Now().Add(settle); settle > 0 && until.After(state.unsettledUntil) {
			state.unsettledUntil = until
		}
	})
}

// Announce must come before an update is sent, in case nobody is left to report its outcome.
// If this replica dies, the others act as if it had called Invalidate with settle. If ctx ends, because the
// client has gone, the generation is Unsettled for as long as the update runs on. The caller calls end when
// the update is over, and after Invalidate unless it was refused.
func (v *validity) Announce(ctx context.Context, settle time.Duration) (end func()) {
	announced := &update{settle: settle}
	v.publish(ctx, func(*generationState) { v.running[announced] = true })
	stop := context.AfterFunc(ctx, func() {
		v.edit(func(state *generationState) {
			if v.running[announced] {
				announced.abandoned = time.Now()
				state.abandoned++
			}
		})
	})
	return sync.OnceFunc(func() {
		stop()
		v.edit(func(state *generationState) {
			delete(v.running, announced)
			if !announced.abandoned.IsZero() {
				state.abandoned--
			}
		})
		v.hurry()
	})
}

// update is one that has been announced, and has not ended.
type update struct {
	settle time.Duration
	// abandoned is when its client went, or zero.
	abandoned time.Time
}

// generationState is replaced whole, so that hits read it without a lock.
type generationState struct {
	token                          token
	confirmedUntil, unsettledUntil time.Time
	// abandoned counts the updates that run on without their clients.
	abandoned int
}
