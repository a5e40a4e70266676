package main

import (
	"cmp"
	"context"
	"crypto/tls"
	"errors"
	"fmt"
	"log/slog"
	"net/http"
	"os"
	"os/signal"
	"reflect"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"syscall"

	"go.opentelemetry.io/otel/metric"

	"github.com/sparqlgate/sparqlgate/cache"
	"github.com/sparqlgate/sparqlgate/internal/gate/compute"
	"github.com/sparqlgate/sparqlgate/internal/gate/dataset"
	"github.com/sparqlgate/sparqlgate/internal/gate/kept"
	"github.com/sparqlgate/sparqlgate/internal/lang/memory"
	"github.com/sparqlgate/sparqlgate/internal/lang/telemetry"
	"github.com/sparqlgate/sparqlgate/sparql/eval"
)

// server is what a running proxy keeps from one configuration to the next.
type server struct {
	*invocation
	std    *streams
	log    *slog.Logger
	meters metric.MeterProvider
	tracer *telemetry.Tracer
	// started has the shared flags as they were at the start. Only those in reloadable have changed since.
	started sharedFlags

	// These three follow the flags in reloadable.
	level       slog.LevelVar
	adminToken  atomic.Value
	certificate atomic.Pointer[tls.Certificate]

	datasets dataset.Set
	// recipes has what each dataset in force was made from.
	recipes map[*dataset.Dataset]recipe
	// Every dataset's cache is opened from storage, and computes within budget.
	storage *cache.Cache
	budget  *compute.Budget
	shelf   *kept.Shelf
	// memory is for all that requests hold. It is nil if the process has no limit.
	memory *memory.Budget
	// maxRequest is --max-request, or as much as memory allows.
	maxRequest byteSize
	// writable has the embedded endpoint that takes updates, if there is one, by the digest of its files.
	writable map[string]http.Handler
	// piped likewise has the data that came through a pipe, for the next reload.
	piped map[string]*eval.Store
	// checking says that nothing is to be sent.
	checking bool
}

var reloadable = []string{"log-level", "admin-token", "tls-cert", "tls-key"}

// load puts settings in force, or changes nothing. A dataset whose recipe is the same is kept, with its cache.
func (srv *server) load(ctx context.Context, s *settings) error {
	listener := &s.shared.Listener
	secure, err := tlsConfig("", listener.TLSCert, listener.TLSKey)
	if err != nil {
		return err
	}
	if srv.budget == nil {
		limits := srv.started.Compute.limits(srv.cacheBytes())
		limits.Process = srv.memory
		srv.budget = compute.NewBudget(telemetry.NewRegistry(srv.meters), limits)
		srv.shelf = kept.NewShelf(telemetry.NewRegistry(srv.meters), srv.started.Compute.viewBytes(limits), srv.memory)
	}
	old := srv.datasets.All()
	next, recipes, errs := make([]*dataset.Dataset, len(s.datasets)), make([]recipe, len(s.datasets)), make([]error, len(s.datasets))
	open := func(i int) {
		if recipes[i], errs[i] = srv.recipeOf(s, i); errs[i] != nil {
			return
		}
		if kept := slices.IndexFunc(old, func(d *dataset.Dataset) bool { return reflect.DeepEqual(srv.recipes[d], recipes[i]) }); kept >= 0 {
			next[i] = old[kept]
		} else {
			next[i], errs[i] = srv.open(ctx, &recipes[i])
		}
	}
	// The first makes the storage. Each of the others may have to wait for Redis.
	var others sync.WaitGroup
	if open(0); errs[0] == nil {
		for i := range next[1:] {
			others.Go(func() { open(i + 1) })
		}
	}
	others.Wait()
	fresh := slices.DeleteFunc(slices.Clone(next), func(d *dataset.Dataset) bool { return d == nil || slices.Contains(old, d) })
	if i := slices.IndexFunc(errs, func(err error) bool { return err != nil }); i >= 0 {
		for _, d := range fresh {
			d.Close()
		}
		return s.datasets[i].blame(errs[i])
	}

	for _, d := range old {
		if !slices.Contains(next, d) {
			d.Meters.(*telemetry.Scope).Close() // Its successor has the same series.
		}
	}
	srv.datasets.Replace(next...)
	if old != nil { // What Redis holds may have a longer TTL, or predate a write that these have missed.
		dataset.Each(fresh, func(d *dataset.Dataset) bool { return d.Invalidate(ctx, "a new configuration", 0) })
	}
	if !srv.checking {
		dataset.Each(fresh, func(d *dataset.Dataset) any {
			d.WatchVersion()
			d.BuildViews()
			return nil
		})
	}
	srv.recipes = map[*dataset.Dataset]recipe{}
	for i, d := range next {
		srv.recipes[d] = recipes[i]
	}
	_ = srv.level.UnmarshalText([]byte(s.shared.Telemetry.LogLevel)) // The flag admits only levels.
	if srv.adminToken.Store(listener.AdminToken); secure != nil {
		srv.certificate.Store(&secure.Certificates[0])
	}
	for _, d := range fresh {
		if d.Mount.Subtree {
			d.Log.Info("mounted", "endpoint", d.Upstream.String(), "read-only", d.ReadOnly)
		}
	}
	return nil
}

// reloadOnSignal reads the configuration file again at each SIGHUP, until stop is called.
func (srv *server) reloadOnSignal(ctx context.Context) (stop func()) {
	if srv.Flags.Config == "" {
		return func() {}
	}
	told := make(chan os.Signal, 1)
	signal.Notify(told, syscall.SIGHUP)
	ctx, cancel := context.WithCancel(ctx)
	var reloading sync.WaitGroup
	reloading.Go(func() {
		for {
			select {
			case <-ctx.Done():
				return
			case <-told:
			}
			if err := srv.reload(ctx); err != nil {
				srv.log.Error("the configuration was not reloaded, and the old one stays in force", "error", err)
			}
		}
	})
	return func() {
		cancel()
		reloading.Wait()
	}
}

func (srv *server) reload(ctx context.Context) error {
	if info, err := os.Stat(srv.Flags.Config); err != nil || !info.Mode().IsRegular() {
		return cmp.Or(err, errors.New("only a regular file can be read again"))
	}
	s, err := srv.settings(srv.std)
	if err == nil {
		err = srv.load(ctx, &s)
	}
	if err != nil {
		return err
	}
	var fixed []string
	hadTLS, hasTLS, before := srv.started.Listener.TLSCert != "", s.shared.Listener.TLSCert != "", flagsOf(&srv.started)
	for name, flag := range flagsOf(&s.shared) {
		if !slices.Contains(reloadable, name) && !reflect.DeepEqual(flag.Target.Interface(), before[name].Target.Interface()) || name == "tls-cert" && hadTLS != hasTLS {
			fixed = append(fixed, name)
		}
	}
	if slices.Sort(fixed); fixed != nil {
		srv.log.Warn("some changes take effect only after a restart", "keys", strings.Join(fixed, ","))
	}
	srv.log.Info("the configuration was reloaded", "datasets", len(s.datasets))
	return nil
}

// blame says which dataset an error is about, unless it is the one at /sparql.
func (d *datasetSettings) blame(err error) error {
	if !d.mount.Subtree {
		return err
	}
	return fmt.Errorf("the dataset %s: %w", d.mount.Prefix, err)
}
