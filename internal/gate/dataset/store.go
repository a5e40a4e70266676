package dataset

import (
	"bytes"
	"context"
	"net/http"
	"slices"
	"strings"
	"time"

	"github.com/sparqlgate/sparqlgate/cache"
	"github.com/sparqlgate/sparqlgate/internal/gate/answer"
	"github.com/sparqlgate/sparqlgate/internal/gate/outcome"
	"github.com/sparqlgate/sparqlgate/internal/gate/protocol"
	"github.com/sparqlgate/sparqlgate/internal/lang/warning"
	"github.com/sparqlgate/sparqlgate/sparql/rdfio"
	"github.com/sparqlgate/sparqlgate/sparql/results"
	"github.com/sparqlgate/sparqlgate/upstream"
)

// fill is an answer on its way into the cache.
type fill struct {
	*job
	header   http.Header
	lifetime cache.Lifetime
	body     *checkedBody
}

// store checks what a fetch gave, stores it if it may, and shares it with those who wait. If the answer is longer than
// what is held back, all that goes on while the reply streams.
func (j *job) store(ctx context.Context, resp *upstream.Response, err error) Reply {
	if err != nil {
		return j.fail(ctx, Reply{Err: err})
	}
	lifetime, why := j.d.lifetime(resp.Header, time.Now())
	if why == "" {
		why = j.flaw(resp)
	}
	switch {
	case why == outcome.Partial || why == "" && resp.Status != http.StatusOK:
		return j.fail(ctx, holdBack(checked(resp), nil, outcome.Missed(why)))
	case why != "":
		j.keepPrivate(ctx, why, resp.Status == http.StatusOK)
		return holdBack(checked(resp), nil, outcome.Missed(why))
	}

	f := &fill{job: j, header: resp.Header, lifetime: lifetime, body: newCheckedBody(resp, j.Renames)}
	if resp.Body = f.body; j.piece {
		f.body.stopChecking() // A piece is checked by its reader.
	}
	held := holdBack(resp, nil, outcome.Missed(""))
	switch {
	case held.Err != nil:
		return j.fail(ctx, held)
	case held.Rest != nil:
		held.Rest = f.spool(ctx, held.Body)
		return held
	}
	entry, o := f.confirmAndPut(ctx, held.Body)
	if held.Outcome = o; entry == nil {
		return held
	}
	stored := j.from(entry, o)
	stored.Cookies = resp.Header["Set-Cookie"]
	return stored
}

// flaw says why a response cannot be stored, whatever its Cache-Control, if so.
func (j *job) flaw(resp *upstream.Response) outcome.Reason {
	switch contentType := resp.Header.Get("Content-Type"); {
	case isPartial(resp):
		return outcome.Partial
	case resp.Header.Get("Content-Encoding") != "":
		return outcome.Encoded
	case resp.Status != http.StatusOK:
	case resp.Unframed && !answer.ShowsItsEnd(contentType):
		return outcome.Unframed
	case !j.written && !askedFor(j.out, contentType):
		return outcome.Unaccepted
	case resp.Length > int64(j.d.mostHeld()):
		return outcome.TooLarge
	}
	return ""
}

// isPartial reports whether the endpoint, or our own count, has marked an answer as less than whole.
func isPartial(resp *upstream.Response) bool {
	return resp.Partial() || slices.Contains(warning.Read(resp.Header), warning.Cut)
}

// mostHeld is the most of one answer that is ever held in memory.
func (d *Dataset) mostHeld() int { return max(holdBackBytes, d.Cache.MaxEntryBytes()) }

// askedFor reports whether a request could have meant an answer of that type. A parameter may choose a format by a name
// of the engine's own. But a login page is HTML, so that must be asked for by its name.
func askedFor(r *upstream.Request, contentType string) bool {
	isHTML := func(text string) bool { return strings.Contains(strings.ToLower(text), "html") }
	admitted, named := protocol.Accepts(r.Accept, contentType)
	for _, param := range r.Params {
		if protocol.NamesFormat(param) && param.Value != "" {
			admitted, named = true, named || isHTML(param.Value)
		}
	}
	return admitted && (named || !isHTML(contentType))
}

// put stores and shares a body that is known to be whole. There is no entry if it is not to be shared.
func (f *fill) put(ctx context.Context, body []byte) (*cache.Entry, outcome.Outcome) {
	o := outcome.Missed(f.pieces.limit(&f.lifetime))
	if o.Detail != "" {
		f.keepPrivate(ctx, o.Detail, true)
		return nil, o
	}
	entry := f.entry(body)
	switch {
	case len(body) > f.d.Cache.MaxEntryBytes():
		o.Detail = outcome.TooLarge
	case f.piece:
		f.unread.Store(entry)
	default:
		o.Stored = f.putEntry(ctx, entry)
	}
	f.release(ctx, flightResult{entry: entry})
	return entry, o
}

func (j *job) putEntry(ctx context.Context, entry *cache.Entry) (stored bool) {
	defer j.redisSpan(ctx, "SET").End()
	return j.d.Cache.Put(ctx, j.key, j.generationOf(entry), entry, j.lease)
}

func (f *fill) entry(body []byte) *cache.Entry {
	contentType := f.header.Get("Content-Type")
	entry := &cache.Entry{
		ContentType: contentType, Body: trimmed(body), Tag: cache.TagOf(contentType, body), Layout: f.Layout, Lifetime: f.lifetime,
		Cost: time.Since(f.start), Filler: cache.Tag(f.ID[:]),
	}
	if f.d.Audit > 0 && !f.piece {
		entry.Query = f.out.Text
	}
	for name, value := range f.d.Forwarding.Relayed(f.header) {
		if f.d.repeats(name) {
			entry.Header = append(entry.Header, cache.Field{Name: name, Value: value})
		}
	}
	slices.SortStableFunc(entry.Header, func(a, b cache.Field) int { return strings.Compare(a.Name, b.Name) })

	_, isTable := results.ForMediaType(contentType)
	_, isGraph := rdfio.ForMediaType(contentType)
	isNamed := func(name string, column cache.Field) bool { return column.Value == name }
	isForeign := func(name string) bool {
		return !slices.ContainsFunc(f.Columns, func(column cache.Field) bool { return isNamed(name, column) })
	}
	switch marks := f.body.marks; {
	case !isTable && (f.Renames || !isGraph): // It may hold the names, or even the query's text.
		entry.Only = f.ID
	case !f.Renames:
	case marks != nil && slices.EqualFunc(answer.Columns(body, marks), f.Columns, isNamed):
		entry.Marks, entry.Columns = trimmed(marks), f.Columns
	case marks != nil && !slices.ContainsFunc(answer.Columns(body, marks), isForeign):
		// We did not foresee the order of these columns, so we cannot foresee that of other names.
		entry.Only = f.LayoutKey()
	default: // A column may be named after any part of the text.
		entry.Only = f.ID
	}
	return entry
}

// repeats reports whether a relayed header holds for other clients, other spellings and later times.
func (d *Dataset) repeats(name string) bool {
	switch name {
	case "Content-Type", "Age", "Etag", "Set-Cookie", "Content-Location", "Content-Md5", "Content-Digest", "Repr-Digest",
		"Digest", "Server-Timing", "Traceresponse", fusekiRequestID:
		return false
	case "Cache-Control", "Expires", "Pragma":
		return !d.Freshness.Override
	}
	return !protocol.ForTracing(name)
}

// trimmed returns data without much spare capacity, which would count against the cache's memory.
func trimmed(data []byte) []byte {
	if cap(data)-len(data) > len(data)/4 {
		return bytes.Clone(data)
	}
	return data
}
