package upstream

import (
	"context"
	"errors"
	"net/http"
	"strconv"
	"sync/atomic"
	"time"

	"go.opentelemetry.io/otel/metric"
	semconv "go.opentelemetry.io/otel/semconv/v1.45.0"
	"go.opentelemetry.io/otel/trace"

	"github.com/sparqlgate/sparqlgate/internal/lang/fair"
	"github.com/sparqlgate/sparqlgate/internal/lang/fault"
	"github.com/sparqlgate/sparqlgate/internal/lang/telemetry"
)

// observer holds the metrics of the exchanges, and the times that LastHeard returns.
type observer struct {
	requests, refusals      telemetry.Counter
	duration                metric.Float64Histogram
	lastAnswer, lastFailure atomic.Value
}

func (c *Client) instrument() error {
	m := telemetry.NewRegistry(c.cfg.MeterProvider)
	c.observer.duration = m.Durations("upstream.duration", "Time from sending a request to the end of the endpoint's answer.",
		0.001, 0.005, 0.025, 0.1, 0.25, 1, 2.5, 10, 30, 120)
	c.observer.requests = m.Counter("upstream.requests", "Requests to the endpoint, by how they ended.",
		"outcome", "ok", "4xx", "5xx", "broken", "timeout", "abandoned")
	c.observer.refusals = m.Counter("upstream.refusals", "Answers of the endpoint that point to a wrong login or URL.", "status", "401", "403", "404")
	m.Gauge("upstream.running", "", "Requests at the endpoint.", c.Running)
	m.Gauge("upstream.queued", "", "Requests that wait for their turn.", c.Queued)
	return m.Err
}

// LastHeard returns when the endpoint last answered with a status below 500, and when it last failed.
// Either is zero if it never has.
func (c *Client) LastHeard() (answer, failure time.Time) {
	answer, _ = c.observer.lastAnswer.Load().(time.Time)
	failure, _ = c.observer.lastFailure.Load().(time.Time)
	return answer, failure
}

// observe starts the span and the clock of an exchange. The status that it ends with is 0 if none came.
func (c *Client) observe(ctx context.Context, r *Request) (_ context.Context, end func(status int, err error)) {
	start, o := time.Now(), &c.observer
	ctx, span := telemetry.Start(ctx, telemetry.Method(r.method()), trace.WithSpanKind(trace.SpanKindClient))
	if span.IsRecording() {
		c.describe(ctx, span, r)
	}
	return ctx, func(status int, err error) {
		outcome, last := o.classify(status, err)
		if last != nil {
			last.Store(time.Now())
		}
		took := time.Since(start)
		fair.Spend(ctx, took)
		o.duration.Record(ctx, took.Seconds(), o.requests.Count(ctx, outcome))
		if status == http.StatusUnauthorized || status == http.StatusForbidden || status == http.StatusNotFound {
			o.refusals.Count(ctx, strconv.Itoa(status))
		}
		if status != 0 && span.IsRecording() {
			span.SetAttributes(semconv.HTTPResponseStatusCode(status))
		}
		if err == nil && status >= http.StatusBadRequest {
			telemetry.Fail(span, strconv.Itoa(status))
		}
		telemetry.End(span, err)
	}
}

// classify returns the label for how an exchange ended, and which time of LastHeard that sets, if any.
func (o *observer) classify(status int, err error) (outcome string, last *atomic.Value) {
	switch failure, known := errors.AsType[*fault.Error](err); {
	case known && failure.Status == http.StatusGatewayTimeout:
		return "timeout", &o.lastFailure
	case known && failure.Status == http.StatusBadGateway:
		return "broken", &o.lastFailure
	case err != nil:
		return "abandoned", nil
	case status >= http.StatusInternalServerError:
		return "5xx", &o.lastFailure
	case status >= http.StatusBadRequest:
		return "4xx", &o.lastAnswer
	}
	return "ok", &o.lastAnswer
}

func (c *Client) describe(ctx context.Context, span trace.Span, r *Request) {
	target := c.target(r)
	number, _ := strconv.Atoi(port(target))
	span.SetAttributes(
		semconv.HTTPRequestMethodKey.String(telemetry.Method(r.method())), semconv.URLFull(withoutSecrets(target)),
		semconv.ServerAddress(target.Hostname()), semconv.ServerPort(number), semconv.DBSystemNameKey.String("sparql"))
	if r.Field != "" {
		span.SetAttributes(semconv.DBOperationName(r.Field))
	}
	if r.Field != "" && !r.Writes {
		telemetry.QueryText(ctx, span, r.Text)
	}
}
