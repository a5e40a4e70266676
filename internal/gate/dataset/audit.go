package dataset

import (
	"bytes"
	"context"
	"time"

	"github.com/sparqlgate/sparqlgate/cache"
	"github.com/sparqlgate/sparqlgate/internal/gate/answer"
	"github.com/sparqlgate/sparqlgate/internal/gate/outcome"
	"github.com/sparqlgate/sparqlgate/sparql/source"
)

// maxAudits bounds the audits that wait or run. Hits go unsampled while there are so many.
const maxAudits = 256

// audit asks the endpoint for the answer that a hit has given, in the client's own spelling. A difference that no write
// explains is reported, and drops the entry.
func (d *Dataset) audit(cause context.Context, j *job, hit Reply) {
	if d.audits.Add(1) > maxAudits {
		d.audits.Add(-1)
		return
	}
	d.inBackground(cause, "audit", func(ctx context.Context) {
		defer d.audits.Add(-1)
		same, compared := j.askAgain(ctx, &hit)
		if compared && !same {
			compared = !d.explained(ctx, hit.Entry)
		}
		if !compared {
			d.Stats.AuditsSkipped.Add(1)
			return
		}
		defer d.Stats.Audits.Add(1)
		if same {
			return
		}
		d.Cache.Touch(ctx, cache.NewSurrogates(j.OwnKey(), pieceKey))
		d.Stats.AuditMismatches.Add(1)
		d.traffic.mismatches.Add("the cached answer differed from the endpoint's, and was dropped", j.out.Text)
		const mostLogged = 16 << 10
		logged := func(text string) string { return source.Printable(text[:min(len(text), mostLogged)]) }
		d.Log.ErrorContext(ctx, "the audit found a cached answer that differs from the endpoint's, and has dropped it",
			"query", logged(j.out.Text), "stored-for", logged(hit.Entry.Query), "age", time.Since(hit.Entry.Born).Round(time.Second))
	})
}

// askAgain compares a hit with the endpoint's answer. It cannot where the query has many right answers, the endpoint gives
// none, or the format is one that we do not read.
func (j *job) askAgain(ctx context.Context, hit *Reply) (same, compared bool) {
	release := j.d.takeSpareSlot(ctx)
	if release == nil {
		return false, false
	}
	defer release()
	contentType, body, err := j.d.askAfresh(ctx, j.request())
	served := hit.Entry.Body
	if err == nil && hit.NeedsRenaming() {
		served, err = hit.AppendRenamed(nil)
	}
	if err != nil || contentType != hit.Entry.ContentType {
		return false, false
	} else if bytes.Equal(body, served) {
		return true, true
	}
	task, err := j.lowered(ctx)
	if err != nil || j.Kind == outcome.UnparsedText || !answer.Comparable(task.Query) {
		return false, false
	}
	ours, err := answer.Decode(contentType, served)
	if err != nil {
		return false, false
	}
	theirs, err := answer.Decode(contentType, body)
	return err == nil && answer.Same(task.Query, ours, theirs), err == nil
}

// explained waits until each write that an answer could have shown has been heard of, and reports whether one has ended
// the entry.
func (d *Dataset) explained(ctx context.Context, entry *cache.Entry) bool {
	if d.VersionQuery != "" {
		select {
		case <-time.After(2 * d.VersionInterval):
		case <-ctx.Done():
		}
	}
	d.Cache.AwaitWrites(ctx)
	return ctx.Err() != nil || !d.Cache.Valid(entry) || !d.Cache.Generation(time.Now()).Trusted()
}
