package fair

import (
	"context"
	"errors"
	"fmt"
	"net/http"
	"sync"
	"time"

	"github.com/maypok86/otter/v2"

	"github.com/sparqlgate/sparqlgate/internal/lang/fault"
)

// Rate describes a token bucket that holds Amount, and fills again in Per. The zero Rate is no limit.
type Rate struct {
	Amount float64
	Per    time.Duration
}

func (r Rate) perSecond() float64 { return r.Amount / max(r.Per, 1).Seconds() }

// until is how long the bucket takes to gain so much.
func (r Rate) until(lacking float64) time.Duration {
	return time.Duration(min(lacking/r.perSecond(), maxWait.Seconds()) * float64(time.Second))
}

const (
	// maxClients bounds the table of buckets, at some 12 MB. The clients that ask least often are forgotten first.
	maxClients = 1 << 16
	maxWait    = 365 * 24 * time.Hour
)

// A client that ignores Retry-After would keep a processor busy with its refusals. Past this rate of them, each is held
// back for a time.
var refusals = Rate{100, time.Second}

const holdBack = 500 * time.Millisecond

// Quotas bound each client's requests, and the seconds that the endpoint spends on them. A nil Quotas bounds nothing.
// Work that no client asked for, such as a refresh, is not counted.
type Quotas struct {
	requests, seconds Rate
	usage             *otter.Cache[Client, *usage]
}

// usage is how much a client has taken out of its buckets, as of a time. Each request that is running takes a
// second for each second, so that a debt shows before the request has ended.
type usage struct {
	mu                          sync.Mutex
	asOf                        time.Time
	requests, seconds, refusals float64
	running                     int
}

// NewQuotas returns nil if neither rate is a limit.
func NewQuotas(requests, seconds Rate) *Quotas {
	if requests.Amount == 0 && seconds.Amount == 0 {
		return nil
	}
	return &Quotas{requests, seconds, otter.Must(&otter.Options[Client, *usage]{MaximumSize: maxClients})}
}

// update brings a client's usage up to date, and has change work on it.
func (q *Quotas) update(u *usage, change func()) {
	u.mu.Lock()
	defer u.mu.Unlock()
	now := time.Now()
	passed := now.Sub(u.asOf).Seconds()
	u.asOf = now
	u.requests = max(0, u.requests-passed*q.requests.perSecond())
	u.refusals = max(0, u.refusals-passed*refusals.perSecond())
	u.seconds = max(0, u.seconds+passed*(float64(u.running)-q.seconds.perSecond()))
	change()
}

// Admit counts the context's request against its client, and then calls wait, which may be long. Its own error is a 429.
// A request that has been admitted once is not refused later, so that a computed query runs to its end. Until stop is
// called, the time counts against the client.
func (q *Quotas) Admit(ctx context.Context, wait func() error) (stop func(), err error) {
	r, ok := ctx.Value(requestKey{}).(*Request)
	if q == nil || !ok {
		return func() {}, wait()
	}
	u, _ := q.usage.ComputeIfAbsent(r.Client, func() (*usage, bool) { return &usage{asOf: time.Now()}, false })
	first := false
	r.admission.Do(func() {
		first = true
		q.update(u, func() {
			if r.refusal = q.take(u); r.refusal != nil {
				u.refusals = min(u.refusals+1, 2*refusals.Amount)
				r.persistent.Store(u.refusals > refusals.Amount)
			}
		})
	})
	if r.refusal != nil {
		return nil, r.refusal
	}
	if err := wait(); err != nil {
		return nil, err
	}
	q.update(u, func() {
		if first { // The client's other requests may have used up its time meanwhile.
			err = q.checkTime(u)
		}
		if err == nil {
			u.running++
		}
	})
	if err != nil {
		return nil, err
	}
	return func() { q.update(u, func() { u.running-- }) }, nil
}

func (q *Quotas) take(u *usage) error {
	if err := q.checkTime(u); err != nil || q.requests.Amount == 0 {
		return err
	}
	if lacking := u.requests + 1 - q.requests.Amount; lacking > 0 {
		return tooMany(q.requests.until(lacking), fmt.Sprintf("%g requests to the endpoint in %v (--client-rate)", q.requests.Amount, q.requests.Per))
	}
	u.requests++
	return nil
}

func (q *Quotas) checkTime(u *usage) error {
	if debt := u.seconds - q.seconds.Amount; q.seconds.Amount > 0 && debt > 0 {
		return tooMany(q.seconds.until(debt), fmt.Sprintf("%gs of the endpoint's time in %v (--client-time)", q.seconds.Amount, q.seconds.Per))
	}
	return nil
}

// ErrOverQuota is in the chain of each error that refuses a client for its own use.
var ErrOverQuota = errors.New("the client is over its quota")

func tooMany(wait time.Duration, quota string) error {
	err := fault.New(http.StatusTooManyRequests, "%w of %s; wait as Retry-After says. Answers from the cache do not count", ErrOverQuota, quota)
	err.RetryAfter = wait
	return err
}

// HoldBack waits if the request has been refused, and its client is being refused all the time. It is to be called when
// the request holds nothing that others could wait for.
func (r *Request) HoldBack() {
	if r != nil && r.persistent.Load() {
		time.Sleep(holdBack)
	}
}
