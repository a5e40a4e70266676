package proxy

import (
	"context"
	"log/slog"
	"net/http"
	"strconv"
	"strings"
	"time"

	"github.com/valyala/fasthttp"
	"go.opentelemetry.io/otel/attribute"
	"go.opentelemetry.io/otel/propagation"
	semconv "go.opentelemetry.io/otel/semconv/v1.45.0"
	"go.opentelemetry.io/otel/trace"

	"github.com/sparqlgate/sparqlgate/internal/gate/dataset"
	"github.com/sparqlgate/sparqlgate/internal/gate/outcome"
	"github.com/sparqlgate/sparqlgate/internal/gate/protocol"
	"github.com/sparqlgate/sparqlgate/internal/lang/telemetry"
	"github.com/sparqlgate/sparqlgate/sparql/source"
)

// startTrace gives the request the context that its work runs in. Where nothing will be traced or
// logged, that is the proxy's own, at no cost.
func (p *Proxy) startTrace(r *request, route string) {
	if p.tracer == nil && p.cfg.AccessLog == nil {
		return
	}
	c := r.http
	r.traced = propagation.TraceContext{}.Extract(p.life, traceHeaders{&c.Request.Header})
	if p.tracer == nil {
		return
	}
	method, name := telemetry.Method(c.Method()), "HTTP "+route
	if method != telemetry.OtherMethod {
		name = method + " " + route
	}
	r.traced, r.span = p.tracer.Root(r.traced, name, trace.WithSpanKind(trace.SpanKindServer), trace.WithTimestamp(r.start))
	if !r.span.IsRecording() {
		return
	}
	r.span.SetAttributes(
		semconv.HTTPRequestMethodKey.String(method), semconv.HTTPRoute(route), semconv.URLPath(excerpt(string(c.Path()))),
		attribute.String("sparqlgate.dataset", r.dataset.Mount.Prefix),
		semconv.URLScheme(string(c.URI().Scheme())), semconv.ClientAddress(r.Addr.String()),
		semconv.NetworkProtocolVersion(strings.TrimPrefix(string(c.Request.Header.Protocol()), "HTTP/")))
	if agent := c.UserAgent(); len(agent) > 0 {
		r.span.SetAttributes(semconv.UserAgentOriginal(excerpt(string(agent))))
	}
}

// traceHeaders lets a propagator read a request's headers.
type traceHeaders struct{ header *fasthttp.RequestHeader }

func (h traceHeaders) Get(name string) string { return string(h.header.Peek(name)) }
func (traceHeaders) Set(_, _ string)          {}
func (traceHeaders) Keys() []string           { return nil }

// record is what is told of a request once its answer has ended, which for a stream is after the
// request itself has been reused.
type record struct {
	ctx     context.Context
	dataset *dataset.Dataset
	start   time.Time
	tally   dataset.Tally
	span    trace.Span
	line    []slog.Attr
}

func (p *Proxy) newRecord(r *request, reply *dataset.Reply) record {
	rec := record{ctx: r.traced, dataset: r.dataset, start: r.start, tally: r.dataset.Count(&r.Request, reply), span: r.span}
	if r.span != nil && r.span.IsRecording() {
		describeReply(r, reply)
	}
	if p.cfg.AccessLog != nil {
		rec.line = p.accessLine(r, reply)
	}
	return rec
}

// finish ends a record. An error is one that cut the answer short after so many bytes.
func (p *Proxy) finish(rec *record, sent int64, err error) {
	took := time.Since(rec.start)
	rec.dataset.Time(rec.ctx, &rec.tally, took)
	if rec.line != nil {
		line := append(rec.line, slog.Int64("bytes", sent), slog.Float64("seconds", took.Seconds())) //nolint:gocritic // It is used once.
		if err != nil {
			line = append(line, slog.Bool("aborted", true))
		}
		p.cfg.AccessLog.LogAttrs(rec.ctx, slog.LevelInfo, "request", line...)
	}
	if rec.span != nil {
		telemetry.End(rec.span, err)
	}
}

func describeReply(r *request, reply *dataset.Reply) {
	status := reply.StatusCode()
	r.span.SetAttributes(semconv.HTTPResponseStatusCode(status),
		attribute.Stringer("sparqlgate.cache.result", reply.Result), attribute.Stringer("sparqlgate.query.kind", reply.Kind),
		attribute.Bool("sparqlgate.cache.stored", reply.Stored), attribute.Bool("sparqlgate.cache.collapsed", reply.Collapsed))
	if reply.Detail != "" {
		r.span.SetAttributes(attribute.String("sparqlgate.cache.detail", string(reply.Detail)))
	}
	if status >= http.StatusInternalServerError {
		telemetry.Fail(r.span, strconv.Itoa(status))
	}
	if asksQuery(r, reply) {
		telemetry.QueryText(r.traced, r.span, r.Text)
	}
}

// asksQuery is false for updates, whose text is the user's data, and is recorded nowhere.
func asksQuery(r *request, reply *dataset.Reply) bool {
	return r.Field == protocol.QueryField && reply.Kind != outcome.Update
}

// accessLine holds the dataset's parameters and no others, which may be keys.
func (p *Proxy) accessLine(r *request, reply *dataset.Reply) []slog.Attr {
	c := r.http
	line := append(make([]slog.Attr, 0, 16),
		slog.String("client", r.Addr.String()), slog.String("method", telemetry.Method(c.Method())),
		slog.String("path", string(c.Path())), slog.String("dataset", r.dataset.Mount.Prefix), slog.Int("status", reply.StatusCode()),
		slog.String("cache", reply.Result.String()), slog.String("kind", reply.Kind.String()))
	if reply.Detail != "" {
		line = append(line, slog.String("detail", string(reply.Detail)))
	}
	if status := reply.StatusCode(); reply.Kind == outcome.Update && (status < http.StatusBadRequest || status >= http.StatusInternalServerError) {
		return append(line, slog.String("touches", r.dataset.Touches(r.traced, &r.Request).Hashed()))
	} else if !asksQuery(r, reply) {
		return line
	}
	if accept := c.Request.Header.Peek("Accept"); len(accept) > 0 {
		line = append(line, slog.String("accept", string(accept)))
	}
	for _, name := range [...]string{protocol.DefaultGraphs, protocol.NamedGraphs} {
		if graphs := protocol.Values(r.Params, name); graphs != nil {
			line = append(line, slog.Any(name, graphs))
		}
	}
	if r.Rules {
		return append(line, slog.String("rules", string(r.Text)))
	}
	return append(line, slog.String(protocol.QueryField, string(r.Text)))
}

func excerpt(text string) string {
	const maxBytes = 200
	return source.Printable(text[:min(len(text), maxBytes)])
}
