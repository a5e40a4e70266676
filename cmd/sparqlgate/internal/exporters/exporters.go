// Package exporters sets up the OpenTelemetry SDK from the standard OTEL_* variables, and makes the
// logger. All other packages use only the OpenTelemetry API. Of this module it imports only internal/lang/telemetry.
//
// The SDK's autoexport package would not do: it exports to localhost when no variable is set, refuses http/json, and
// has no hook to stop a redirect.
package exporters

import (
	"cmp"
	"context"
	"crypto/rand"
	"fmt"
	"log/slog"
	"net/http"
	"sync"
	"time"

	"github.com/go-logr/logr"
	"github.com/prometheus/client_golang/prometheus"
	"github.com/prometheus/client_golang/prometheus/collectors"
	"github.com/prometheus/client_golang/prometheus/promhttp"
	"go.opentelemetry.io/otel"
	otelprometheus "go.opentelemetry.io/otel/exporters/prometheus"
	"go.opentelemetry.io/otel/metric"
	sdkmetric "go.opentelemetry.io/otel/sdk/metric"
	"go.opentelemetry.io/otel/sdk/resource"
	sdktrace "go.opentelemetry.io/otel/sdk/trace"
	semconv "go.opentelemetry.io/otel/semconv/v1.45.0"
	"go.opentelemetry.io/otel/trace"

	"github.com/sparqlgate/sparqlgate/internal/lang/telemetry"
)

// flushTime bounds how long a shutdown waits for a collector that does not answer.
const flushTime = time.Second

// Telemetry holds the providers of one process.
type Telemetry struct {
	// TracerProvider is nil when tracing is off, so that a request can skip even the calls of a no-op.
	TracerProvider trace.TracerProvider
	MeterProvider  metric.MeterProvider
	// Metrics serves the meters, and the Go runtime's, to Prometheus.
	Metrics http.Handler

	shutdowns []func(context.Context) error
}

// Start reads the environment. It waits for no collector, and without an OTLP variable it never dials.
// The SDK reports its errors through globals, which Start takes over, so a process calls it once.
func Start(ctx context.Context, version string, log *slog.Logger) (*Telemetry, error) {
	dropEmpty()
	t, failures := new(Telemetry), &sdkErrors{log: log}
	otel.SetErrorHandler(failures)
	otel.SetLogger(logr.New(failures))
	err := t.start(ctx, version, log)
	m := telemetry.NewRegistry(t.MeterProvider)
	m.Total("telemetry.errors", "Failed exports to the collector, and other errors of the OpenTelemetry SDK.", telemetry.Reading(failures.count.Load))
	if err = cmp.Or(err, m.Err, failures.started()); err != nil {
		t.Close()
		return nil, err
	}
	return t, nil
}

func (t *Telemetry) start(ctx context.Context, version string, log *slog.Logger) error {
	traces, metrics, err := readDestinations()
	if err != nil {
		return err
	}
	self, err := resource.New(ctx,
		resource.WithAttributes(
			semconv.ServiceName("sparqlgate"), semconv.ServiceVersion(version), semconv.ServiceInstanceID(rand.Text()),
		),
		resource.WithTelemetrySDK(), resource.WithHost(), resource.WithFromEnv(),
	)
	if err != nil {
		return fmt.Errorf("OTEL_RESOURCE_ATTRIBUTES must be KEY=VALUE pairs between commas: %w", err)
	}
	if traces != nil {
		if err := checkSampler(); err != nil {
			return err
		}
		exporter, err := traces.spanExporter(ctx)
		if err != nil {
			return err
		}
		// The batcher drops spans when its queue is full, and so never holds a request up.
		provider := sdktrace.NewTracerProvider(sdktrace.WithResource(self), sdktrace.WithBatcher(exporter))
		t.TracerProvider, t.shutdowns = provider, append(t.shutdowns, provider.Shutdown)
		log.Info("exporting traces", "collector", traces.host, "protocol", traces.protocol)
	}
	if metrics != nil && metrics.protocol == overJSON {
		log.Warn("metrics cannot be sent as http/json, and go as http/protobuf; set OTEL_EXPORTER_OTLP_METRICS_PROTOCOL to that or to grpc")
	}
	return t.startMetrics(ctx, self, metrics)
}

func (t *Telemetry) startMetrics(ctx context.Context, self *resource.Resource, push *destination) error {
	registry := prometheus.NewRegistry()
	registry.MustRegister(collectors.NewGoCollector(), collectors.NewProcessCollector(collectors.ProcessCollectorOpts{}))
	scraped, err := otelprometheus.New(otelprometheus.WithRegisterer(registry), otelprometheus.WithoutScopeInfo())
	if err != nil {
		return err
	}
	// No label takes its values from requests, and the default limit would merge the series of some sixty datasets.
	opts := []sdkmetric.Option{sdkmetric.WithResource(self), sdkmetric.WithReader(scraped), sdkmetric.WithCardinalityLimit(0)}
	if push != nil {
		exporter, err := push.metricExporter(ctx)
		if err != nil {
			return err
		}
		opts = append(opts, sdkmetric.WithReader(sdkmetric.NewPeriodicReader(exporter)))
	}
	provider := sdkmetric.NewMeterProvider(opts...)
	t.MeterProvider, t.shutdowns = provider, append(t.shutdowns, provider.Shutdown)
	t.Metrics = promhttp.HandlerFor(registry, promhttp.HandlerOpts{})
	return nil
}

// Close sends what is left, for a second at most.
func (t *Telemetry) Close() {
	ctx, cancel := context.WithTimeout(context.Background(), flushTime)
	defer cancel()
	var flushes sync.WaitGroup
	for _, shutdown := range t.shutdowns {
		flushes.Go(func() { _ = shutdown(ctx) }) // Nobody could act on a last batch being lost.
	}
	flushes.Wait()
}
