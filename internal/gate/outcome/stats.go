package outcome

import (
	"context"
	"log/slog"
	"net/http"
	"sync/atomic"
	"time"

	"go.opentelemetry.io/otel/attribute"
	"go.opentelemetry.io/otel/metric"

	"github.com/sparqlgate/sparqlgate/internal/lang/telemetry"
)

// Stats are plain counters that a meter reads when it is scraped, so that a hit pays for one addition.
type Stats struct {
	Respelled, Aborted, Panics, Invalidations, SavedMicros                      atomic.Int64
	Touches, Refreshes, VersionFailures, Audits, AuditsSkipped, AuditMismatches atomic.Int64

	requests                     [results][kinds]atomic.Int64
	collapsed, failed, throttled atomic.Int64
	// fallbacks has all its keys from the start.
	fallbacks map[Reason]*atomic.Int64
	unstored  unstored
	log       *slog.Logger

	duration metric.Float64Histogram
	// labels are made once, and as the slices that Record takes, because making them allocates.
	labels [results][kinds][]metric.RecordOption
}

// NewStats registers the metrics of requests.
func NewStats(m *telemetry.Registry, log *slog.Logger) *Stats {
	s := &Stats{
		fallbacks: map[Reason]*atomic.Int64{}, unstored: unstored{counts: map[Reason]int64{}, totals: map[Reason]int64{}, reported: map[Reason]time.Time{}}, log: log,
	}
	// The reasons that are not listed are no loss.
	for _, why := range []Reason{
		Impure, Unparsed, JSONP, NoCache, RedisDown, Unsettled, NoStore, Private, Varies, Partial, Unframed, Encoded, TooLarge,
		Unaccepted, Unconfirmed, Digest, CanonBudget, CanonHeld, ExactText,
	} {
		s.fallbacks[why] = new(atomic.Int64)
	}
	for r := range results {
		for k := range kinds {
			s.labels[r][k] = []metric.RecordOption{m.Labels(labelsOf(r, k)...)}
		}
	}
	s.duration = m.Durations("request.duration", "Time from reading a request to the end of its answer.",
		0.0001, 0.00025, 0.001, 0.005, 0.025, 0.1, 0.25, 1, 2.5, 10, 30, 120)
	m.TotalSeconds("upstream.saved", "Time that the answers to hits and collapsed requests took when they were fetched.",
		func() float64 { return float64(s.SavedMicros.Load()) / 1e6 })
	m.Total("requests", "Requests, by what the cache did and what they asked for.", s.observeRequests)
	m.Total("fallbacks", "Requests that got less from the cache than they might, by reason.", s.observeFallbacks)
	m.Total("hits.respelled", "Hits that a cache keyed by text would have missed.", telemetry.Reading(s.Respelled.Load))
	m.Total("requests.collapsed", "Requests that shared another's fetch.", telemetry.Reading(s.collapsed.Load))
	m.Total("requests.failed", "Requests answered with a 5xx status.", telemetry.Reading(s.failed.Load))
	m.Total("requests.throttled", "Requests answered with status 429.", telemetry.Reading(s.throttled.Load))
	m.Total("requests.aborted", "Long answers that broke off after their status was sent.", telemetry.Reading(s.Aborted.Load))
	m.Total("panics", "Faults of the proxy itself.", telemetry.Reading(s.Panics.Load))
	m.Total("invalidations", "Writes and purges that emptied the cache.", telemetry.Reading(s.Invalidations.Load))
	m.Total("touches", "Writes and purges that dropped only what they touch.", telemetry.Reading(s.Touches.Load))
	m.Total("refreshes", "Invalidated entries that were fetched again in the background.", telemetry.Reading(s.Refreshes.Load))
	m.Total("version.failures", "Times that the version query got no answer.", telemetry.Reading(s.VersionFailures.Load))
	m.Total("audits", "Hits that were compared with the endpoint's answer.", telemetry.Reading(s.Audits.Load))
	m.Total("audits.skipped", "Sampled hits that could not be compared, or that a write has overtaken.", telemetry.Reading(s.AuditsSkipped.Load))
	m.Total("audit.mismatches", "Hits that differed from the endpoint's answer, with no write to explain it.", telemetry.Reading(s.AuditMismatches.Load))
	return s
}

// Count counts a request that is answered with that status.
func (s *Stats) Count(o *Outcome, status int) {
	s.requests[o.Result][o.Kind].Add(1)
	if o.Collapsed {
		s.collapsed.Add(1)
	}
	if status >= http.StatusInternalServerError {
		s.failed.Add(1)
	} else if status == http.StatusTooManyRequests {
		s.throttled.Add(1)
	}
	for _, why := range [...]Reason{o.Detail, o.Fallback} {
		if why != "" && s.fallbacks[why] != nil {
			s.fallbacks[why].Add(1)
		}
	}
	// A client's own no-store is nothing for the operator to mend.
	if o.Result != Bypass || o.Detail != NoStore {
		s.CountUnstored(o.Detail)
	}
}

// Time records how long a request took.
func (s *Stats) Time(ctx context.Context, o *Outcome, took time.Duration) {
	s.duration.Record(ctx, took.Seconds(), s.labels[o.Result][o.Kind]...)
}

// Counts are totals since the start. All but Updates count queries.
type Counts struct {
	// Hits includes stale ones. Respelled are those among them that a cache keyed by text would have missed.
	Hits      int64 `json:"hits"`
	Respelled int64 `json:"respelled"`
	Misses    int64 `json:"misses"`
	Bypasses  int64 `json:"bypasses"`
	Updates   int64 `json:"updates"`
}

// Add adds those of another dataset.
func (c *Counts) Add(more Counts) {
	*c = Counts{c.Hits + more.Hits, c.Respelled + more.Respelled, c.Misses + more.Misses, c.Bypasses + more.Bypasses, c.Updates + more.Updates}
}

// Counts returns the totals. Respelled is read first, because it is counted last.
func (s *Stats) Counts() Counts {
	return Counts{
		Respelled: s.Respelled.Load(), Hits: s.queries(Hit, Stale), Misses: s.queries(Miss), Bypasses: s.queries(Bypass),
		Updates: s.requests[Bypass][Update].Load(),
	}
}

// queries counts those that had one of the results.
func (s *Stats) queries(with ...Result) (sum int64) {
	for _, r := range with {
		for k := range kinds {
			if k.isQuery() {
				sum += s.requests[r][k].Load()
			}
		}
	}
	return sum
}

func labelsOf(r Result, k Kind) []attribute.KeyValue {
	return []attribute.KeyValue{attribute.Stringer("cache", r), attribute.Stringer("kind", k)}
}

func (s *Stats) observeRequests(observe func(int64, ...attribute.KeyValue)) {
	for r := range results {
		for k := range kinds {
			if r == Bypass || k.isQuery() {
				observe(s.requests[r][k].Load(), labelsOf(r, k)...)
			}
		}
	}
}

func (s *Stats) observeFallbacks(observe func(int64, ...attribute.KeyValue)) {
	for why, n := range s.fallbacks {
		observe(n.Load(), attribute.String("reason", string(why)))
	}
}
