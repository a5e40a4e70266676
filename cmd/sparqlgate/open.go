package main

import (
	"cmp"
	"context"
	"crypto/rand"
	"crypto/sha256"
	"errors"
	"fmt"
	"io"
	"log/slog"
	"maps"
	"net/http"
	"os"
	"os/signal"
	"slices"
	"strings"
	"syscall"
	"time"

	"github.com/redis/go-redis/v9/logging"
	"go.opentelemetry.io/otel/attribute"

	"github.com/sparqlgate/sparqlgate/cache"
	"github.com/sparqlgate/sparqlgate/internal/gate/dataset"
	"github.com/sparqlgate/sparqlgate/internal/gate/embedded"
	"github.com/sparqlgate/sparqlgate/internal/lang/telemetry"
	"github.com/sparqlgate/sparqlgate/sparql/eval"
	"github.com/sparqlgate/sparqlgate/sparql/source"
	"github.com/sparqlgate/sparqlgate/upstream"
)

// recipe is all that a dataset is made from.
type recipe struct {
	datasetSettings
	// labelled says that its metrics name it. Those of a lone dataset at /sparql do not.
	labelled bool
	// dataFiles are those of data, with its folders listed.
	dataFiles []string
	// dataDigest keeps the answers in Redis from outliving a change to the data. filesDigest covers the other files.
	dataDigest, filesDigest []byte
}

func (srv *server) recipeOf(s *settings, i int) (r recipe, err error) {
	r = recipe{datasetSettings: s.datasets[i], labelled: len(s.datasets) > 1 || s.datasets[i].mount.Subtree}
	if r.demo {
		digest := sha256.Sum256([]byte(demoData))
		r.dataDigest = digest[:]
	} else if len(r.data) > 0 {
		if r.dataFiles, err = dataFiles(r.data, func(warning string) { srv.log.Warn(warning, "dataset", r.mount.Prefix) }); err == nil {
			r.dataDigest, err = r.digestData()
		}
	}
	f := &r.flags.Upstream
	files := slices.Concat(f.Prefixes, []string{f.UpstreamAuthFile, f.UpstreamCA, f.UpstreamCert, f.UpstreamKey, r.flags.Cache.versionFile()})
	// A file that cannot be read gets its error where it is used.
	r.filesDigest, _ = digestFiles(slices.DeleteFunc(files, func(file string) bool { return file == "" }))
	return r, err
}

// thisProcess stands for data that came through a pipe, which cannot be read again.
var thisProcess = rand.Text()

func (r *recipe) digestData() ([]byte, error) {
	f := &r.flags.Upstream.DataFlags
	loader, err := f.loader(nil)
	if err != nil || hasStream(r.dataFiles) {
		return fmt.Append(nil, thisProcess, r.data), err
	}
	digest, err := digestFiles(slices.Concat(r.dataFiles, slices.Sorted(maps.Values(loader.Contexts))))
	return append(digest, strings.Join(f.DataContext, " ")...), err
}

func digestFiles(files []string) ([]byte, error) {
	hash := sha256.New()
	for _, file := range files {
		if info, err := os.Stat(file); err == nil && !info.Mode().IsRegular() {
			return []byte(rand.Text()), nil // A pipe cannot be read again.
		}
		f, err := os.Open(file)
		if err != nil {
			return nil, err
		}
		size, err := io.Copy(hash, f)
		if err = errors.Join(err, f.Close()); err != nil {
			return nil, err
		}
		_, _ = fmt.Fprintln(hash, size)
	}
	return hash.Sum(nil), nil
}

// viewsInterval is how often a folder of views is looked at.
const viewsInterval = time.Second

// open makes a dataset, with its own client, validity and views.
func (srv *server) open(ctx context.Context, r *recipe) (d *dataset.Dataset, err error) {
	log, meters := srv.log.With("dataset", r.mount.Prefix), telemetry.NewScope(srv.meters)
	if r.labelled {
		meters = telemetry.NewScope(srv.meters, attribute.String("dataset", r.mount.Prefix))
	}
	closers := []func(){meters.Close}
	closeAll := func() {
		for _, closer := range slices.Backward(closers) {
			closer()
		}
	}
	defer func() {
		if err != nil {
			closeAll()
		}
	}()

	at, err := srv.endpoint(ctx, r, log)
	if err != nil {
		return nil, err
	}
	client, err := r.flags.Upstream.client(at, meters)
	if err != nil {
		return nil, err
	}
	closers = append(closers, client.Close)
	cfg, err := r.flags.config(srv.std, client, func(text string) { log.Warn(text) })
	if err != nil {
		return nil, err
	}
	mode := r.flags.Cache.Invalidate
	cfg.Touched, cfg.OwnData = mode == "touched" || mode == "auto" && r.url == "", r.writable()
	// Replicas share a namespace for all their datasets, so a mount adds its prefix.
	namespace := r.flags.Cache.CacheNamespace
	if cfg.Namespace = namespace + string(r.dataDigest); r.mount.Subtree {
		cfg.Namespace = cmp.Or(namespace, client.String()) + " " + r.mount.Prefix
	}
	if r.mount.Subtree && namespace != "" {
		namespace = cfg.Namespace
	}
	if cfg.Cache, err = srv.openCache(ctx, namespace, client); err != nil {
		return nil, err
	}
	if closers = append(closers, cfg.Cache.Close); cfg.OwnData && srv.datasets.All() != nil {
		cfg.Cache.Detach() // It may have been written to before the reload.
	}
	if views := cfg.Compute.Views; views != nil {
		watching, stop := context.WithCancel(ctx)
		told := make(chan os.Signal, 1)
		signal.Notify(told, syscall.SIGHUP)
		go views.Watch(watching, told, time.Tick(viewsInterval), log)
		closers = append(closers, stop)
	}
	cfg.Mount, cfg.Log, cfg.Tracer, cfg.Meters, cfg.Closed = r.mount, log, srv.tracer, meters, closeAll
	cfg.Compute.Meters, cfg.Compute.Budget, cfg.Memory = meters, srv.budget, srv.memory
	cfg.Shelf, cfg.KeepViews = srv.shelf, r.flags.Cache.KeepView
	return dataset.New(cfg)
}

func (d *datasetSettings) writable() bool { return d.demo || d.url == "" && d.flags.Access.Writable }

// endpoint loads a dataset's own data, if it has any. Data that takes updates outlasts a reload, unless its files have changed.
func (srv *server) endpoint(ctx context.Context, r *recipe, log *slog.Logger) (at endpoint, err error) {
	writable, opts := r.writable(), r.flags.Upstream.DataFlags.options()
	switch at.store = eval.NewStore(); {
	case r.url != "":
		return endpoint{url: r.url}, nil
	case writable && srv.writable[string(r.dataDigest)] != nil:
		return endpoint{handler: srv.writable[string(r.dataDigest)]}, nil
	case r.demo:
		err = loadDemo(at.store)
	default:
		at.store, err = srv.loadData(ctx, r, log)
	}
	if at.handler = embedded.Open(at.store, opts, srv.memory, writable); err == nil && writable {
		srv.writable = map[string]http.Handler{string(r.dataDigest): at.handler}
		log.Info("updates are kept in memory only, and are lost when the proxy stops")
	}
	return at, err
}

// loadData reads the files of --data, and says how far it is every few seconds.
func (srv *server) loadData(ctx context.Context, r *recipe, log *slog.Logger) (*eval.Store, error) {
	if store := srv.piped[string(r.dataDigest)]; store != nil {
		return store, nil
	}
	loader, _ := r.flags.Upstream.DataFlags.loader(srv.std.in) // The recipe has checked the flags.
	store, reported := eval.NewStore(), time.Now()
	loader.Progress = func(file string, statements int64) {
		if time.Since(reported) > logInterval {
			reported = time.Now()
			log.Info("loading", "file", source.Printable(file), "statements", statements)
		}
	}
	err := loader.Load(ctx, store, r.dataFiles...)
	if err == nil && hasStream(r.dataFiles) {
		srv.piped = map[string]*eval.Store{string(r.dataDigest): store}
	}
	return store, err
}

func (srv *server) openCache(ctx context.Context, namespace string, client *upstream.Client) (*cache.Cache, error) {
	if srv.started.Redis.Redis != "" && client.Local() && namespace == "" {
		return nil, errors.New("--redis with a loopback or embedded endpoint needs --cache-namespace NAME: " +
			"other machines have other data at the same URL")
	}
	if namespace = cmp.Or(namespace, client.String()); srv.storage != nil {
		return srv.storage.Open(ctx, namespace), nil
	}
	cfg, err := srv.started.cacheConfig()
	if err != nil {
		return nil, err
	}
	cfg.Namespace, cfg.Log, cfg.MemoryBytes = namespace, srv.log, srv.cacheBytes()
	logging.Disable() // The cache reports an outage once; go-redis would for every dial.
	srv.storage, err = cache.New(ctx, cfg)
	return srv.storage, err
}
