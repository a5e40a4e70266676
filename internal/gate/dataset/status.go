package dataset

import (
	"bytes"
	"context"
	"crypto/sha256"
	"errors"
	"fmt"
	"net/http"
	"regexp"
	"time"

	"github.com/sparqlgate/sparqlgate/internal/gate/activity"
	"github.com/sparqlgate/sparqlgate/internal/gate/outcome"
	"github.com/sparqlgate/sparqlgate/internal/lang/fair"
	"github.com/sparqlgate/sparqlgate/upstream"
)

// traffic is what a dataset keeps for its Status.
type traffic struct {
	queries, shapes             activity.Ranking
	writes, mismatches, limited activity.Events
}

// Tally is a request whose reply has begun, and which is to be counted again when that has ended.
type Tally struct {
	outcome outcome.Outcome
	// query has no text for a request that is not ranked.
	query activity.Query
	key   uint64
	use   *fair.Request
}

// Count counts a reply that a client is being given. The Tally points into the request, until it is detached.
func (d *Dataset) Count(r *Request, reply *Reply) Tally {
	d.Stats.Count(&reply.Outcome, reply.StatusCode())
	t, hit := Tally{outcome: reply.Outcome, use: r.use}, reply.Result >= outcome.Hit
	if s := reply.Spelling; s != nil {
		t.key, t.query = s.OwnKey(), activity.Query{Text: r.Text, Path: r.Path, Rules: r.Rules, Shape: s.Shape}
	}
	if r.use != nil {
		d.noteLimit(r, reply)
	}
	if reply.Entry == nil {
		return t
	}
	if hit || reply.Collapsed {
		d.Stats.SavedMicros.Add(reply.Entry.Cost.Microseconds())
	} else if d.Mount.Subtree {
		d.checker.path.Store(new(string(r.Path)))
	}
	if reply.Spelling.FirstUse(reply.Entry, r.Now) && hit {
		d.Stats.Respelled.Add(1)
	}
	return t
}

// Detach lets the Tally outlive its request.
func (t *Tally) Detach() {
	t.query.Text, t.query.Path = bytes.Clone(t.query.Text[:min(len(t.query.Text), activity.MaxText+1)]), bytes.Clone(t.query.Path)
}

// Time records how long a request has taken.
func (d *Dataset) Time(ctx context.Context, t *Tally, took time.Duration) {
	if d.Stats.Time(ctx, &t.outcome, took); len(t.query.Text) == 0 {
		return
	}
	cost := activity.Cost{Hit: t.outcome.Result >= outcome.Hit, Time: took, Endpoint: t.use.Spent()}
	if d.traffic.queries.Add(t.key, &t.query, cost); t.query.Shape != nil {
		d.traffic.shapes.Add(t.query.Shape.Key, &t.query, cost)
	}
}

// secret matches the names of headers whose values are not to be shown.
var secret = regexp.MustCompile(`(?i)auth|key|token|secret|session|cookie`)

func (d *Dataset) noteLimit(r *Request, reply *Reply) {
	var why string
	switch status := reply.StatusCode(); {
	case errors.Is(reply.Err, fair.ErrOverQuota), status == http.StatusServiceUnavailable && errors.Is(reply.Err, upstream.ErrNotSent):
		why = reply.Err.Error()
	case status == http.StatusTooManyRequests:
		why = "the endpoint has answered 429"
	case r.use.Backlogged():
		why = "it has had to wait for its own earlier requests"
	default:
		return
	}
	client := r.Addr.String()
	if name := d.clientName(r); name != nil && secret.MatchString(d.ClientHeader) {
		digest := sha256.Sum256(name)
		client = fmt.Sprintf("%s with SHA-256 %x…", d.ClientHeader, digest[:4])
	} else if name != nil {
		client = fmt.Sprintf("%.100s", name)
	}
	d.traffic.limited.Add(client, why)
}

// Status is what this replica knows of a dataset.
type Status struct {
	Dataset string `json:"dataset"`
	// Path is likely to take queries.
	Path string `json:"path"`
	// Endpoint is its URL, without credentials. Engine is empty until it has been recognised.
	Endpoint string `json:"endpoint"`
	Engine   string `json:"engine,omitempty"`
	Health   Health `json:"health"`
	// Answered and Failed are when the endpoint last did either.
	Answered time.Time `json:"answered,omitzero"`
	Failed   time.Time `json:"failed,omitzero"`
	outcome.Counts

	Queries activity.Top `json:"queries"`
	Shapes  activity.Top `json:"shapes"`

	TTLSeconds float64            `json:"ttlSeconds"`
	NotStored  []outcome.Unstored `json:"notStored"`
	// Invalidations have emptied the cache, and Touches have dropped a part of it. Writes are the latest of both.
	Invalidations int64            `json:"invalidations"`
	Touches       int64            `json:"touches"`
	Writes        []activity.Event `json:"writes"`
	Audit         Audit            `json:"audit"`
	Limited       []activity.Event `json:"limited"`
	Views         []View           `json:"views"`
}

// Audit is what the audit of a share of the hits has found.
type Audit struct {
	Share      float64          `json:"share"`
	Compared   int64            `json:"compared"`
	Skipped    int64            `json:"skipped"`
	Mismatches int64            `json:"mismatches"`
	Latest     []activity.Event `json:"latest"`
}

// Status describes the dataset, whose endpoint has that health.
func (d *Dataset) Status(health Health) Status {
	t, n := &d.traffic, d.Stats
	s := Status{
		Dataset: d.Mount.Prefix, Path: d.Mount.QueryPath(), Endpoint: d.Upstream.String(), Health: health, Counts: n.Counts(),
		Queries: t.queries.Top(), Shapes: t.shapes.Top(), TTLSeconds: d.Freshness.TTL.Seconds(), NotStored: n.AllUnstored(),
		Invalidations: n.Invalidations.Load(), Touches: n.Touches.Load(), Writes: t.writes.Latest(),
		Audit:   Audit{d.Audit, n.Audits.Load(), n.AuditsSkipped.Load(), n.AuditMismatches.Load(), t.mismatches.Latest()},
		Limited: t.limited.Latest(), Views: d.Views(),
	}
	s.Answered, s.Failed = d.Upstream.LastHeard()
	if profile := d.Upstream.KnownProfile(); profile != nil {
		s.Engine = profile.Name
	}
	return s
}
