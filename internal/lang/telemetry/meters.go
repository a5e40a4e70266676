package telemetry

import (
	"cmp"
	"context"
	"errors"
	"slices"
	"sync"

	"go.opentelemetry.io/otel/attribute"
	"go.opentelemetry.io/otel/metric"
	"go.opentelemetry.io/otel/metric/noop"
)

const (
	meterName = "sparqlgate"
	prefix    = meterName + "."
)

// Scope is a provider whose metrics all have some labels, and that can be closed when its owner goes.
type Scope struct {
	metric.MeterProvider
	labels    []attribute.KeyValue
	callbacks []metric.Registration
	closed    sync.Once
}

// NewScope returns a scope within a provider, which may be nil.
func NewScope(provider metric.MeterProvider, labels ...attribute.KeyValue) *Scope {
	return &Scope{MeterProvider: cmp.Or[metric.MeterProvider](provider, noop.NewMeterProvider()), labels: labels}
}

// Close ends the readings at each scrape.
func (s *Scope) Close() {
	s.closed.Do(func() {
		for _, callback := range s.callbacks {
			_ = callback.Unregister() // The SDK has no error for it.
		}
	})
}

// Registry makes instruments, and gathers the errors of doing so.
type Registry struct {
	meter metric.Meter
	scope *Scope
	Err   error
}

// NewRegistry returns a registry. With a nil provider its instruments record nothing.
func NewRegistry(provider metric.MeterProvider) *Registry {
	s, ok := provider.(*Scope)
	if !ok {
		s = NewScope(provider)
	}
	return &Registry{meter: s.Meter(meterName), scope: s}
}

// Labels returns the labels for a measurement: these, and those of the scope.
func (r *Registry) Labels(labels ...attribute.KeyValue) metric.MeasurementOption {
	return metric.WithAttributeSet(attribute.NewSet(slices.Concat(r.scope.labels, labels)...))
}

// Series gives observe the present value of each series of a metric.
type Series func(observe func(value int64, labels ...attribute.KeyValue))

// Reading is the Series of one number.
func Reading(read func() int64) Series {
	return func(observe func(int64, ...attribute.KeyValue)) { observe(read()) }
}

// atScrape has read called at each scrape, unless making its instrument has failed.
func (r *Registry) atScrape(instrument metric.Observable, err error, read func(metric.Observer)) {
	if err == nil {
		var callback metric.Registration
		callback, err = r.meter.RegisterCallback(func(_ context.Context, o metric.Observer) error {
			read(o)
			return nil
		}, instrument)
		r.scope.callbacks = append(r.scope.callbacks, callback)
	}
	r.Err = errors.Join(r.Err, err)
}

// Total registers a count that is read at each scrape.
func (r *Registry) Total(name, about string, read Series) {
	total, err := r.meter.Int64ObservableCounter(prefix+name, metric.WithDescription(about))
	r.atScrape(total, err, func(o metric.Observer) {
		read(func(value int64, labels ...attribute.KeyValue) { o.ObserveInt64(total, value, r.Labels(labels...)) })
	})
}

// TotalSeconds registers a sum of times that is read at each scrape.
func (r *Registry) TotalSeconds(name, about string, read func() float64) {
	total, err := r.meter.Float64ObservableCounter(prefix+name, metric.WithUnit("s"), metric.WithDescription(about))
	r.atScrape(total, err, func(o metric.Observer) { o.ObserveFloat64(total, read(), r.Labels()) })
}

// Gauge registers a level that is read at each scrape.
func (r *Registry) Gauge(name, unit, about string, read func() int64) {
	gauge, err := r.meter.Int64ObservableGauge(prefix+name, metric.WithUnit(unit), metric.WithDescription(about))
	r.atScrape(gauge, err, func(o metric.Observer) { o.ObserveInt64(gauge, read(), r.Labels()) })
}

// Flag registers a gauge that is 1 while something holds, and else 0.
func (r *Registry) Flag(name, about string, holds func() bool) {
	r.Gauge(name, "", about, func() int64 {
		if holds() {
			return 1
		}
		return 0
	})
}

// Counter counts events, by the value of its label if it has one.
type Counter struct {
	counter metric.Int64Counter
	labels  map[string]metric.MeasurementOption
}

// Counter returns a counter that shows a zero from the start, for each of the values that its label can have.
func (r *Registry) Counter(name, about, label string, values ...string) Counter {
	counter, err := r.meter.Int64Counter(prefix+name, metric.WithDescription(about))
	c := Counter{counter, map[string]metric.MeasurementOption{}}
	if r.Err = errors.Join(r.Err, err); label == "" {
		c.labels[""] = r.Labels()
	}
	for _, value := range values {
		c.labels[value] = r.Labels(attribute.String(label, value))
	}
	for _, labels := range c.labels {
		counter.Add(context.Background(), 0, labels)
	}
	return c
}

// Count adds one for a value of the label, or for "" if there is none. It returns the labels of that series.
func (c Counter) Count(ctx context.Context, value string) metric.MeasurementOption {
	c.counter.Add(ctx, 1, c.labels[value])
	return c.labels[value]
}

// Durations returns a histogram of seconds, with the bounds of its buckets.
func (r *Registry) Durations(name, about string, bounds ...float64) metric.Float64Histogram {
	h, err := r.meter.Float64Histogram(prefix+name, metric.WithUnit("s"), metric.WithDescription(about),
		metric.WithExplicitBucketBoundaries(bounds...))
	r.Err = errors.Join(r.Err, err)
	return h
}
