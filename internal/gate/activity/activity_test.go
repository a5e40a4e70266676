package activity

import (
	"bytes"
	"fmt"
	"math/rand/v2"
	"strconv"
	"testing"
	"time"
)

// The heavy hitters start late, among 200,000 queries that come once each.
func TestRankingFindsHeavyHittersInBoundedMemory(t *testing.T) {
	const often, slow, dear = 1, 2, 3
	var r Ranking
	random, long := rand.New(rand.NewPCG(1, 2)), bytes.Repeat([]byte("x"), 2*MaxText)
	exact := map[uint64]int64{}
	for i := range uint64(200_000) {
		took := time.Duration(random.IntN(1000)) * time.Microsecond
		key, cost := 10+i, Cost{Time: took, Endpoint: took}
		switch {
		case i < 50_000:
		case i == 60_000:
			key, cost = slow, Cost{Time: time.Second}
		case i%50 == 0:
			key, cost = often, Cost{Hit: true, Time: time.Microsecond}
		case i%1001 == 0:
			key, cost = dear, Cost{Time: 50 * time.Millisecond, Endpoint: 50 * time.Millisecond}
		}
		exact[key]++
		r.Add(key, &Query{Text: long[:random.IntN(len(long))]}, cost)
		if len(r.rows) > maxRows || r.bytes > maxBytes+MaxText {
			t.Fatalf("it holds %d rows and %d bytes", len(r.rows), r.bytes)
		}
	}
	top := r.Top()
	for key, row := range map[uint64]Row{often: top.Frequent[0], slow: top.Slowest[0], dear: top.Dearest[0]} {
		if row.Key != strconv.FormatUint(key, 16) || row.Requests > exact[key] || 10*row.Requests < 9*exact[key] {
			t.Errorf("key %d came %d times, but the first row has key %s and %d requests", key, exact[key], row.Key, row.Requests)
		}
	}
}

func TestEventsMergeAndForget(t *testing.T) {
	var e Events
	for i := range 100 {
		e.Add("once", fmt.Sprint(i))
		e.Add("again", "")
	}
	if got := e.Latest(); len(got) != maxEvents || got[0].Count != 100 || got[1].Detail != "99" || got[1].Count != 1 {
		t.Errorf("got %+v", got)
	}
}
