// Package proxy is the listener: connections, routing to a dataset, the admin routes and the console. What becomes of a
// request is decided in internal/gate/dataset. It may import any package but the command's.
package proxy

import (
	"cmp"
	"context"
	"log/slog"
	"net/netip"
	"sync"
	"sync/atomic"
	"time"

	"go.opentelemetry.io/otel/metric"
	"go.opentelemetry.io/otel/trace"

	"github.com/sparqlgate/sparqlgate/cache"
	"github.com/sparqlgate/sparqlgate/internal/gate/compute"
	"github.com/sparqlgate/sparqlgate/internal/gate/dataset"
	"github.com/sparqlgate/sparqlgate/internal/lang/telemetry"
	"github.com/sparqlgate/sparqlgate/proxy/internal/console"
	"github.com/sparqlgate/sparqlgate/rewrite/canon"
	"github.com/sparqlgate/sparqlgate/upstream"
)

// Config is all that a Proxy needs. Upstream and Cache are required, and stay the caller's to close.
type Config struct {
	// Datasets takes the place of Upstream, and of the fields from there to CORSOrigins. It is for this module, since no
	// other can make one.
	Datasets *dataset.Set

	Upstream *upstream.Client
	Cache    *cache.Cache
	// Namespace is part of every key.
	Namespace string
	Freshness Freshness
	// Canon sets how hard the proxy looks for a query's other spellings. The engine's profile fills in
	// what the engine is trusted with.
	Canon canon.Options
	// Prefixes are the namespaces of the prefixes that the endpoint predefines.
	Prefixes map[string]string
	Compute  compute.Config

	// ReadOnly refuses whatever cannot be shown to be a read.
	ReadOnly bool
	// UpdateSettle is how long an update whose outcome is unknown is assumed to run on.
	UpdateSettle time.Duration
	// ForwardHeaders are sent to the endpoint besides the usual ones, and are part of the key.
	ForwardHeaders []string
	// TrustedProxies are the peers whose X-Forwarded-For is believed.
	TrustedProxies []netip.Prefix
	// CORSOrigins may use the proxy from a browser. "*" stands for all.
	CORSOrigins []string
	// NoConsole serves no console. Demo gives that page the examples for the demo's data.
	NoConsole, Demo bool
	Limits          Limits

	// Log, AccessLog and the providers may be nil. AccessLog gets a record of each request, with its query.
	Log, AccessLog *slog.Logger
	TracerProvider trace.TracerProvider
	MeterProvider  metric.MeterProvider
	// TraceQueryText puts the text of queries on spans.
	TraceQueryText bool
}

// Freshness says for how long answers are served from the cache.
type Freshness struct {
	// TTL is the longest that an answer is fresh. Zero turns the cache off.
	TTL time.Duration
	// WhileRevalidating and IfError are the defaults for the directives of those names.
	WhileRevalidating, IfError time.Duration
	// Override caches whatever the endpoint's headers say, unless they say private.
	Override bool
	// Obey heeds even the no-store that Fuseki puts on every answer. Override outweighs it.
	Obey bool
}

// Proxy serves one endpoint, or several datasets.
type Proxy struct {
	cfg      Config
	datasets *dataset.Set
	console  *console.Console  // nil if there is none
	tracer   *telemetry.Tracer // nil when tracing is off

	started time.Time
	history history
	// consoleURL is set once there is a listener.
	consoleURL atomic.Value

	requests    sync.Pool
	compressors compressors
	draining    atomic.Bool
	// life ends when Serve gives up on the work that is left.
	life context.Context
	end  context.CancelCauseFunc
}

// New returns a proxy, ready to Serve.
func New(cfg Config) (*Proxy, error) {
	cfg.Log, cfg.Limits = cmp.Or(cfg.Log, slog.New(slog.DiscardHandler)), cfg.Limits.withDefaults()
	p := &Proxy{
		cfg: cfg, datasets: cfg.Datasets, tracer: telemetry.NewTracer(cfg.TracerProvider, cfg.TraceQueryText), requests: sync.Pool{New: newRequest},
	}
	p.life, p.end = context.WithCancelCause(context.Background())
	if p.datasets == nil {
		d, err := dataset.New(dataset.Config{
			Upstream: cfg.Upstream, Cache: cfg.Cache, Namespace: cfg.Namespace, Freshness: dataset.Freshness(cfg.Freshness),
			Canon: cfg.Canon, Prefixes: cfg.Prefixes, Compute: cfg.Compute,
			ReadOnly: cfg.ReadOnly, UpdateSettle: cfg.UpdateSettle, ForwardHeaders: cfg.ForwardHeaders,
			CORSOrigins: cfg.CORSOrigins, TrustedProxies: cfg.TrustedProxies, Log: cfg.Log, Tracer: p.tracer, Meters: cfg.MeterProvider,
		})
		if err != nil {
			return nil, err
		}
		p.datasets = new(dataset.Set)
		p.datasets.Replace(d)
	}
	if p.started = time.Now(); !cfg.NoConsole {
		p.console = console.New(cfg.Demo, p.endpoints)
	}
	// The datasets share their storage, so any of them can tell of it.
	m, store := telemetry.NewRegistry(cfg.MeterProvider), p.datasets.All()[0].Cache
	m.Gauge("cache.memory.bytes", "", "Size of the memory tier.", store.MemoryBytes)
	if store.Shared() {
		m.Total("redis.errors", "Failed calls to Redis, and damaged entries.", telemetry.Reading(store.RedisErrors))
	}
	return p, m.Err
}
