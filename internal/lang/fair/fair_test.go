package fair

import (
	"context"
	"errors"
	"math/rand/v2"
	"net/netip"
	"strconv"
	"strings"
	"sync"
	"testing"
	"testing/synctest"
	"time"

	"github.com/sparqlgate/sparqlgate/internal/lang/fault"
)

func TestClientsTakeTurns(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		q := &Queue{Slots: 1, Share: 1, Room: 100, Timeout: time.Hour}
		served := make(chan rune, 100)
		var all sync.WaitGroup
		for _, name := range "aaaaabbc" {
			all.Go(func() {
				release, _ := q.Take(t.Context(), Named([]byte{byte(name)}))
				served <- name
				time.Sleep(time.Second)
				release()
			})
			synctest.Wait()
		}
		all.Wait()
		close(served)
		var order strings.Builder
		for name := range served {
			order.WriteRune(name)
		}
		if order.String() != "abcabaaa" {
			t.Errorf("the order was %s", &order)
		}
	})
}

func TestQueueKeepsItsBoundsAndLosesNoSlot(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		q, random := &Queue{Slots: 5, Share: 3, Room: 12, Timeout: 40 * time.Millisecond}, rand.New(rand.NewPCG(1, 2))
		var (
			all     sync.WaitGroup
			mu      sync.Mutex
			running [4]int
			ends    = map[error]int{}
		)
		count := func(who, change int) {
			mu.Lock()
			defer mu.Unlock()
			if running[who] += change; running[who] > q.Share || running[0]+running[1]+running[2]+running[3] > q.Slots {
				t.Errorf("%v are running", running)
			}
		}
		for range 3000 {
			who, patience := random.IntN(1+random.IntN(4)), time.Duration(random.IntN(100))*time.Millisecond
			all.Go(func() {
				ctx, cancel := context.WithTimeout(t.Context(), patience)
				defer cancel()
				release, err := q.Take(ctx, Named([]byte{byte(who)}))
				if err == nil {
					count(who, 1)
					time.Sleep(patience)
					count(who, -1)
					release()
				}
				mu.Lock()
				defer mu.Unlock()
				ends[err]++
			})
			time.Sleep(time.Duration(random.IntN(8)) * time.Millisecond)
		}
		if all.Wait(); len(ends) != 4 || q.Running()+q.Waiting() != 0 || len(q.lines)+len(q.rotation) != 0 {
			t.Errorf("the requests ended with %v, and left %d running and %d lines", ends, q.Running(), len(q.lines))
		}
	})
}

func requestFrom(t *testing.T, address string) context.Context {
	return With(t.Context(), &Request{Client: At(netip.MustParseAddr(address))})
}

// use keeps the endpoint busy for a time, and returns how long a refusal says to wait.
func use(ctx context.Context, q *Quotas, busy time.Duration) time.Duration {
	stop, err := q.Admit(ctx, func() error { return nil })
	if refusal, ok := errors.AsType[*fault.Error](err); ok {
		return refusal.RetryAfter.Round(time.Millisecond)
	}
	time.Sleep(busy)
	stop()
	return 0
}

func TestRateCountsEachRequestOnce(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		q := NewQuotas(Rate{2, time.Second}, Rate{})
		computed := requestFrom(t, "2001:db8::1")
		for i, step := range []struct {
			ctx  context.Context
			want time.Duration
		}{
			{computed, 0}, {computed, 0}, {requestFrom(t, "2001:db8::2"), 0}, {requestFrom(t, "2001:db8::3"), 500 * time.Millisecond},
			{computed, 0}, {requestFrom(t, "2001:db8:0:1::1"), 0}, {t.Context(), 0},
		} {
			if got := use(step.ctx, q, 0); got != step.want {
				t.Errorf("step %d: told to wait %v, want %v", i, got, step.want)
			}
		}
		if time.Sleep(500 * time.Millisecond); use(requestFrom(t, "2001:db8::3"), q, 0) != 0 {
			t.Error("a client that has waited is refused")
		}
	})
}

func TestTimeCountsWhileItPasses(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		q := NewQuotas(Rate{}, Rate{10, 100 * time.Second})
		go use(requestFrom(t, "192.0.2.1"), q, 20*time.Second)
		_, err := q.Admit(requestFrom(t, "192.0.2.1"), func() error {
			time.Sleep(15 * time.Second)
			return nil
		})
		if !errors.Is(err, ErrOverQuota) {
			t.Errorf("after waiting in the queue beside a long request: %v", err)
		}
		time.Sleep(5 * time.Second)
		wait := use(requestFrom(t, "192.0.2.1"), q, 0)
		if time.Sleep(wait + time.Millisecond); wait != 80*time.Second || use(requestFrom(t, "192.0.2.1"), q, 0) != 0 {
			t.Errorf("with 20 s used and 2 s earned, told to wait %v", wait)
		}
	})
}

func TestTableOfClientsIsBounded(t *testing.T) {
	q := NewQuotas(Rate{1, time.Hour}, Rate{})
	for i := range maxClients + 5000 {
		use(With(t.Context(), &Request{Client: Named([]byte(strconv.Itoa(i)))}), q, 0)
	}
	if q.usage.CleanUp(); q.usage.EstimatedSize() > maxClients {
		t.Errorf("it has %d", q.usage.EstimatedSize())
	}
}

func TestOnlyPersistentClientsAreHeldBack(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		q, start := NewQuotas(Rate{1, time.Hour}, Rate{}), time.Now()
		for i := range 102 {
			r := &Request{}
			use(With(t.Context(), r), q, 0)
			if r.HoldBack(); (time.Since(start) > 0) != (i == 101) {
				t.Fatalf("request %d ended after %v", i, time.Since(start))
			}
		}
	})
}
