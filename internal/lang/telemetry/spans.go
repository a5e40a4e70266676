// Package telemetry registers the program's metrics, and starts a bounded number of spans for each request. The tracer
// travels in the context, so code outside a traced request pays for one look-up. The package stands in this layer
// because upstream reports through it too. Of this module it imports only internal/lang/fault.
package telemetry

import (
	"context"
	"errors"
	"strconv"
	"strings"
	"sync"

	"go.opentelemetry.io/otel/attribute"
	"go.opentelemetry.io/otel/codes"
	semconv "go.opentelemetry.io/otel/semconv/v1.45.0"
	"go.opentelemetry.io/otel/trace"
	"go.opentelemetry.io/otel/trace/noop"

	"github.com/sparqlgate/sparqlgate/internal/lang/fault"
)

const (
	// MaxPerName bounds the spans of one name in a request. Each name has its own count, so that a
	// recursion's requests cannot crowd out its rounds.
	MaxPerName = 64
	// MaxTextBytes bounds the text of a query on a span.
	MaxTextBytes = 8 << 10
)

// Tracer starts requests.
type Tracer struct {
	tracer    trace.Tracer
	queryText bool
}

// NewTracer returns a tracer, or nil if provider is. Without queryText, no span holds a query.
func NewTracer(provider trace.TracerProvider, queryText bool) *Tracer {
	if provider == nil {
		return nil
	}
	return &Tracer{provider.Tracer("github.com/sparqlgate/sparqlgate", trace.WithSchemaURL(semconv.SchemaURL)), queryText}
}

type request struct {
	*Tracer
	root trace.Span

	mu      sync.Mutex
	started map[string]int
	dropped int
}

type requestKey struct{}

// Root starts a request's first span. A nil Tracer records nothing.
func (t *Tracer) Root(ctx context.Context, name string, opts ...trace.SpanStartOption) (context.Context, trace.Span) {
	if t == nil {
		return ctx, noop.Span{}
	}
	ctx, span := t.tracer.Start(ctx, name, opts...)
	if span.IsRecording() {
		ctx = context.WithValue(ctx, requestKey{}, &request{Tracer: t, root: span, started: map[string]int{}})
	}
	return ctx, span
}

// Start starts a span, whose name must be one of a fixed few. It records nothing outside a sampled
// request, or past MaxPerName; the root then says how many were left out.
func Start(ctx context.Context, name string, opts ...trace.SpanStartOption) (context.Context, trace.Span) {
	r, ok := ctx.Value(requestKey{}).(*request)
	if !ok || !r.admit(name) {
		return ctx, noop.Span{}
	}
	return r.tracer.Start(ctx, name, opts...)
}

func (r *request) admit(name string) bool {
	r.mu.Lock()
	defer r.mu.Unlock()
	if r.started[name]++; r.started[name] <= MaxPerName {
		return true
	}
	r.dropped++
	r.root.SetAttributes(attribute.Int("sparqlgate.spans.dropped", r.dropped))
	return false
}

// QueryText puts a query on a span, if the operator has asked for that.
func QueryText[T string | []byte](ctx context.Context, span trace.Span, text T) {
	if r, ok := ctx.Value(requestKey{}).(*request); ok && r.queryText && span.IsRecording() {
		span.SetAttributes(semconv.DBQueryText(strings.ToValidUTF8(string(text[:min(len(text), MaxTextBytes)]), "")))
	}
}

// End ends a span, as failed unless err is nil. It records the kind of the error and not its text, which
// may quote the query.
func End(span trace.Span, err error) {
	if err != nil && span.IsRecording() {
		kind := "_OTHER"
		if failure, ok := errors.AsType[*fault.Error](err); ok {
			kind = strconv.Itoa(failure.Status)
		} else if errors.Is(err, context.Canceled) {
			kind = "canceled"
		}
		Fail(span, kind)
	}
	span.End()
}

// Fail marks a span as failed, with one of a fixed few words or an HTTP status.
func Fail(span trace.Span, kind string) {
	span.SetAttributes(semconv.ErrorTypeKey.String(kind))
	span.SetStatus(codes.Error, "")
}

// OtherMethod stands for every HTTP method that is not a standard one.
const OtherMethod = "_OTHER"

// Method returns an HTTP method as one of a fixed few words.
func Method[T string | []byte](method T) string {
	for _, known := range [...]string{"GET", "POST", "HEAD", "OPTIONS", "PUT", "DELETE", "PATCH"} {
		if string(method) == known {
			return known
		}
	}
	return OtherMethod
}
