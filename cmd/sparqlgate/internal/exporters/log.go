package exporters

import (
	"cmp"
	"context"
	"fmt"
	"io"
	"log/slog"
	"sync"
	"sync/atomic"
	"time"

	"github.com/go-logr/logr"
	"go.opentelemetry.io/otel/trace"

	"github.com/sparqlgate/sparqlgate/internal/lang/syntax"
)

// NewLogger returns a logger in the format "json" or "text". A record whose context holds a span gets
// its trace_id and span_id.
func NewLogger(w io.Writer, format string, level slog.Leveler) *slog.Logger {
	opts := &slog.HandlerOptions{Level: level}
	if format == "json" {
		return slog.New(tracedHandler{slog.NewJSONHandler(printableJSON{w}, opts)})
	}
	return slog.New(tracedHandler{slog.NewTextHandler(w, opts)})
}

// printableJSON is written one record at a time.
type printableJSON struct{ io.Writer }

func (w printableJSON) Write(record []byte) (int, error) {
	_, err := w.Writer.Write(syntax.PrintableJSON(record))
	return len(record), err
}

type tracedHandler struct{ slog.Handler }

func (h tracedHandler) Handle(ctx context.Context, record slog.Record) error {
	if span := trace.SpanContextFromContext(ctx); span.IsValid() {
		record = record.Clone()
		record.AddAttrs(slog.String("trace_id", span.TraceID().String()), slog.String("span_id", span.SpanID().String()))
	}
	return h.Handler.Handle(ctx, record)
}

func (h tracedHandler) WithAttrs(attrs []slog.Attr) slog.Handler {
	return tracedHandler{h.Handler.WithAttrs(attrs)}
}

func (h tracedHandler) WithGroup(name string) slog.Handler {
	return tracedHandler{h.Handler.WithGroup(name)}
}

// quietTime keeps a dead collector from filling the log.
const quietTime = time.Minute

// sdkErrors receives the errors of the SDK. Those at its start are about variables that it would go on to ignore,
// such as a certificate or a sampling rate, so they stop the program. Later ones are counted and logged.
type sdkErrors struct {
	log   *slog.Logger
	count atomic.Int64

	mu      sync.Mutex
	running bool
	early   error
	logged  time.Time
}

// Handle implements otel.ErrorHandler.
func (s *sdkErrors) Handle(err error) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if !s.running {
		s.early = cmp.Or(s.early, fmt.Errorf("an OTEL_ variable is wrong: %w", err))
		return
	}
	if s.count.Add(1); time.Since(s.logged) >= quietTime {
		s.logged = time.Now()
		s.log.Warn("telemetry is being lost; requests are not affected", "error", err)
	}
}

// started ends the start, and returns its first error.
func (s *sdkErrors) started() error {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.running = true
	return s.early
}

// These methods make a logr.LogSink that keeps only errors. The SDK reports some only to its logger.

func (*sdkErrors) Init(logr.RuntimeInfo)            {}
func (*sdkErrors) Enabled(int) bool                 { return false }
func (*sdkErrors) Info(int, string, ...any)         {}
func (s *sdkErrors) WithValues(...any) logr.LogSink { return s }
func (s *sdkErrors) WithName(string) logr.LogSink   { return s }

func (s *sdkErrors) Error(err error, message string, details ...any) {
	s.Handle(fmt.Errorf("%s %v: %w", message, details, err))
}
