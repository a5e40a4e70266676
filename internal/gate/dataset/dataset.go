// Package dataset is the pipeline of one dataset, from a request to its reply; answer.go has the whole path. It knows no
// HTTP server, and "serve", "query" and "explain" all run it. It imports its siblings and all that lies below them.
package dataset

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"log/slog"
	"net/http"
	"net/netip"
	"runtime/debug"
	"sync"
	"sync/atomic"
	"time"

	"github.com/maypok86/otter/v2"
	"go.opentelemetry.io/otel/metric"

	"github.com/sparqlgate/sparqlgate/cache"
	"github.com/sparqlgate/sparqlgate/internal/gate/compute"
	"github.com/sparqlgate/sparqlgate/internal/gate/kept"
	"github.com/sparqlgate/sparqlgate/internal/gate/mount"
	"github.com/sparqlgate/sparqlgate/internal/gate/outcome"
	"github.com/sparqlgate/sparqlgate/internal/gate/prepare"
	"github.com/sparqlgate/sparqlgate/internal/gate/protocol"
	"github.com/sparqlgate/sparqlgate/internal/lang/fault"
	"github.com/sparqlgate/sparqlgate/internal/lang/memory"
	"github.com/sparqlgate/sparqlgate/internal/lang/telemetry"
	"github.com/sparqlgate/sparqlgate/rewrite/canon"
	"github.com/sparqlgate/sparqlgate/sparql/source"
	"github.com/sparqlgate/sparqlgate/upstream"
)

// Config describes a dataset; proxy.Config explains the fields that it has too. Datasets share their memory if each Cache
// was opened from another, and Compute has one Budget.
type Config struct {
	// Mount may be nil, for the one dataset at /sparql.
	Mount     *mount.Mount
	Upstream  *upstream.Client
	Cache     *cache.Cache
	Namespace string
	Freshness Freshness
	Canon     canon.Options
	Prefixes  map[string]string
	Compute   compute.Config

	// Touched has a write invalidate only the answers that it touches, and not all.
	Touched bool
	// Shelf is shared with the other datasets, and may be nil. KeepViews are the views that it holds at all times.
	Shelf     *kept.Shelf
	KeepViews []string
	// OwnData says that the data is in this process, so that after a write it is no longer that of the other replicas.
	OwnData bool
	// VersionQuery, if there is one, is asked every VersionInterval once WatchVersion has been called.
	VersionQuery    string
	VersionInterval time.Duration
	// Audit is the share of hits that are checked, and Refresh the number of entries that are fetched again after a write.
	// The two together have at most SpareSlots requests at the endpoint, and at least one.
	Audit               float64
	Refresh, SpareSlots int

	ReadOnly       bool
	UpdateSettle   time.Duration
	ForwardHeaders []string
	// Complete has every request prefer a whole answer to one that ends at the row cap.
	Complete bool
	// IgnoreClientCacheControl keeps a request's Cache-Control from forcing a miss.
	IgnoreClientCacheControl bool
	// ClientHeader names the header that tells clients apart, if their addresses are not to.
	ClientHeader string
	// These two are for the listener.
	CORSOrigins    []string
	TrustedProxies []netip.Prefix

	// These may be nil. Memory is shared with the other datasets.
	Memory *memory.Budget
	Log    *slog.Logger
	Tracer *telemetry.Tracer
	Meters metric.MeterProvider
	// Closed is called when the dataset has no more use for its Upstream and its Cache.
	Closed func()
}

// Dataset answers the requests for one endpoint. It is safe for concurrent use.
type Dataset struct {
	Config
	Forwarding *protocol.Forwarding
	Stats      *outcome.Stats

	computer *compute.Computer
	owner    *kept.Owner
	// preparer is replaced when the engine's profile or the views change.
	preparer atomic.Pointer[prepare.Preparer]
	flights  *cache.Flights[flightResult]
	// fusekiNoted logs, once, that Fuseki's no-store is ignored.
	fusekiNoted sync.Once

	traffic traffic
	checker checker

	spareSlots chan struct{}
	audits     atomic.Int32
	// candidates is nil without Refresh.
	candidates *otter.Cache[cache.Key, *candidate]

	// set is nil for a dataset that stands alone. users counts the requests that have it from there.
	set   *Set
	users atomic.Int64

	life       context.Context
	end        context.CancelFunc
	background sync.WaitGroup
}

// New returns a dataset, whose work in the background ends with Close.
func New(cfg Config) (d *Dataset, err error) {
	cfg.Log, cfg.Mount = cmp.Or(cfg.Log, slog.New(slog.DiscardHandler)), cmp.Or(cfg.Mount, mount.ForEndpoint())
	cfg.ClientHeader = http.CanonicalHeaderKey(cfg.ClientHeader)
	d = &Dataset{Config: cfg, flights: cache.NewFlights[flightResult](cfg.Cache), spareSlots: make(chan struct{}, max(1, cfg.SpareSlots))}
	d.Cache.SettlesIn(cfg.UpdateSettle)
	d.life, d.end = context.WithCancel(context.Background())
	if d.Forwarding, err = protocol.NewForwarding(cfg.ForwardHeaders); err != nil {
		return nil, err
	}
	if cfg.Mount.Subtree {
		d.Forwarding.MayVisit = cfg.Mount.MayVisit
	}
	for _, origin := range cfg.CORSOrigins {
		if err := protocol.CheckOrigin(origin); err != nil {
			return nil, err
		}
	}
	if d.computer, err = compute.New(cfg.Compute); err != nil {
		return nil, err
	}
	for _, name := range cfg.KeepViews {
		if !d.computer.Views().Has(name) {
			return nil, fmt.Errorf("--keep-view: there is no view %q", name)
		} else if cfg.Shelf == nil || cfg.Freshness.TTL == 0 {
			return nil, errors.New("--keep-view cannot go with --view-memory 0 or --cache-ttl 0: a kept view lasts as long as a cached answer")
		}
	}
	m := telemetry.NewRegistry(cfg.Meters)
	d.Stats, d.owner = outcome.NewStats(m, cfg.Log), kept.NewOwner(m, d.Cache)
	m.Flag("cache.trusted", "0 while the cache is bypassed for Redis or for an unsettled update, else 1.",
		func() bool { return d.Cache.Generation(time.Now()).Trusted() })
	if d.Cache.Shared() {
		m.Flag("redis.up", "1 while Redis answers, else 0.", d.Cache.RedisUp)
	}
	if cfg.Refresh > 0 && m.Err == nil {
		d.startRefreshing()
	}
	return d, m.Err
}

func (d *Dataset) preparerFor(profile *upstream.Profile) *prepare.Preparer {
	p, set := d.preparer.Load(), d.computer.Views()
	if !p.Current(profile, set) {
		p = prepare.New(prepare.Settings{
			Dataset:  prepare.DatasetKey(d.Namespace, d.Upstream, d.Touched),
			Prefixes: d.Prefixes, Canon: d.Canon, ReadOnly: d.ReadOnly, Profile: *profile,
		}, set, d.computer)
		d.preparer.Store(p)
	}
	return p
}

// Close ends the work in the background, and waits for it.
func (d *Dataset) Close() {
	d.end()
	d.background.Wait()
	if d.Shelf.Forget(d.owner); d.Closed != nil {
		d.Closed()
	}
}

// goSafely runs work in the background. A panic there costs only that work, and is given to failed.
func (d *Dataset) goSafely(failed func(error), work func()) {
	d.background.Go(func() {
		defer func() {
			if cause := recover(); cause != nil {
				failed(d.Panicked(cause))
			}
		}()
		work()
	})
}

// Panicked logs and counts a recovered panic, and returns the error for the client.
func (d *Dataset) Panicked(cause any) error {
	d.Stats.Panics.Add(1)
	d.Log.Error("a request panicked", "cause", source.Printable(fmt.Sprint(cause)), "stack", string(debug.Stack()))
	return fault.New(http.StatusInternalServerError, "the proxy met a fault of its own; its log has the details")
}
