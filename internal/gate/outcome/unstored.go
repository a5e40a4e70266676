package outcome

import (
	"cmp"
	"slices"
	"sync"
	"time"
)

// advice says, for each reason why answers go unstored, what an operator can do about it.
var advice = map[Reason]string{
	NoStore:     "the endpoint marks them no-store or no-cache, or as expired; --cache-headers ignore stores them all the same",
	Private:     "the endpoint sets a cookie with them or marks them private; --cache-headers ignore stores those that only have a cookie, without it",
	Varies:      "they vary by a header that is not in the key; name it in --forward-header, or set --cache-headers ignore",
	TooLarge:    "they are larger than --cache-max-entry",
	Partial:     "the endpoint cuts them; raise its row cap or its time limit, and then --upstream-max-rows if that is set",
	Unaccepted:  "they are not of a type that the client accepts, as a login page is not; check --upstream and --upstream-auth",
	Unconfirmed: "their format does not show its end, and the endpoint does not confirm their length; ask for JSON or XML, or check the server at --upstream",
	Unframed:    "only the connection's close ends them; have the server at --upstream speak HTTP/1.1, or ask for JSON or XML",
	Encoded:     "they come in a content coding that was not asked for; check the gateway at --upstream",
	Impure:      "their queries call RAND, NOW or a function that is not known to be pure; --pure-function names one that is",
	Unparsed:    "their queries cannot be parsed, or use unknown functions; see --prefixes and --pure-function",
	Digest:      "their clients log in by Digest, which is good for one request; have them use Basic or Bearer, or log in for them with --upstream-auth",
	RedisDown:   "Redis has not confirmed the cache within --max-lag; check --redis",
	Unsettled:   "updates with an unknown outcome keep the cache bypassed; see --update-settle",
}

const (
	// A reason is reported once it holds for leastUnstored queries, and for most since the count began. Beyond
	// unstoredWindow queries, the older ones lose their weight.
	leastUnstored  = 5
	unstoredWindow = 1000
	// reportPause is the least time between two lines in the log for one reason.
	reportPause = time.Hour
)

// unstored counts the recent answers that were not stored, by reason. Hits do not touch it.
type unstored struct {
	mu sync.Mutex
	// since is how many queries had been answered when the count began.
	since          int64
	counts, totals map[Reason]int64
	reported       map[Reason]time.Time
}

// CountUnstored notes why an answer was not stored, and logs the reason if it holds for most.
func (s *Stats) CountUnstored(why Reason) {
	if why == "" || advice[why] == "" {
		return
	}
	u, queries := &s.unstored, s.queries(Hit, Stale, Miss, Bypass)
	u.mu.Lock()
	defer u.mu.Unlock()
	if queries-u.since > unstoredWindow {
		for why, count := range u.counts {
			u.counts[why] = count * (unstoredWindow / 2) / (queries - u.since)
		}
		u.since = queries - unstoredWindow/2
	}
	u.totals[why]++
	if u.counts[why]++; u.prevails(why, queries) && time.Since(u.reported[why]) > reportPause {
		u.reported[why] = time.Now()
		s.log.Warn("most answers are not stored: "+advice[why], "detail", string(why))
	}
}

func (u *unstored) prevails(why Reason, queries int64) bool {
	return u.counts[why] >= leastUnstored && 2*u.counts[why] > queries-u.since
}

// Unstored is a detail of Cache-Status, with what to do about it.
type Unstored struct {
	Detail Reason `json:"detail"`
	Advice string `json:"advice"`
	// Count is that since the start.
	Count int64 `json:"count"`
}

// AllUnstored returns each reason that has held so far, the most frequent first.
func (s *Stats) AllUnstored() []Unstored {
	u, all := &s.unstored, []Unstored{}
	u.mu.Lock()
	defer u.mu.Unlock()
	for why, count := range u.totals {
		all = append(all, Unstored{why, advice[why], count})
	}
	slices.SortFunc(all, func(a, b Unstored) int { return cmp.Or(cmp.Compare(b.Count, a.Count), cmp.Compare(a.Detail, b.Detail)) })
	return all
}

// MostlyUnstored returns the reason why most of the recent answers were not stored, or nil if there is no such reason.
func (s *Stats) MostlyUnstored() *Unstored {
	u, queries := &s.unstored, s.queries(Hit, Stale, Miss, Bypass)
	u.mu.Lock()
	defer u.mu.Unlock()
	for why := range u.counts {
		if u.prevails(why, queries) {
			return &Unstored{why, advice[why], u.totals[why]}
		}
	}
	return nil
}
