package dataset

import (
	"context"
	"errors"
	"maps"
	"net/http"
	"slices"
	"strings"
	"time"

	"github.com/sparqlgate/sparqlgate/cache"
	"github.com/sparqlgate/sparqlgate/internal/gate/compute"
	"github.com/sparqlgate/sparqlgate/internal/gate/footprint"
	"github.com/sparqlgate/sparqlgate/internal/gate/kept"
	"github.com/sparqlgate/sparqlgate/internal/gate/prepare"
	"github.com/sparqlgate/sparqlgate/internal/gate/protocol"
	"github.com/sparqlgate/sparqlgate/recursion"
	"github.com/sparqlgate/sparqlgate/sparql/rdf"
	"github.com/sparqlgate/sparqlgate/sparql/source"
)

// keptView returns one of the task's views if it is kept for this caller, and is as fresh as a cached answer must be.
func (j *job) keptView(ctx context.Context, task *compute.Task, name string, whole bool) (*recursion.Kept, func()) {
	r := j.request()
	r.Params, r.Accept, r.Complete = task.Params, nil, false
	id := kept.Identity{Key: j.preparer.ViewKey(name, &r.Request, j.d.Forwarding), Name: name, Owner: j.d.owner, Pinned: slices.Contains(j.d.KeepViews, name)}
	graph, life, release := j.d.Shelf.Get(ctx, id, &viewSource{j, task, name}, whole)
	if graph == nil {
		return nil, nil
	} else if !j.accepts(&cache.Entry{Lifetime: life}, time.Now(), 0) {
		release()
		return nil, nil
	}
	j.pieces.note(life, "")
	return graph, release
}

// mayKeep reports whether the job may use kept views.
func (j *job) mayKeep() bool {
	return j.d.Shelf != nil && j.d.Freshness.TTL > 0 && !j.digest && !j.cacheControl.NoStore && !j.cacheControl.NoCache && j.d.Cache.Generation(time.Now()).Trusted()
}

// viewSource computes a view as the caller of a job would.
type viewSource struct {
	from *job
	task *compute.Task
	name string
}

func (s *viewSource) Go(work func(context.Context)) {
	s.from.d.inBackground(context.Background(), "view", work)
}

// job returns one whose pieces bypass the cache, and that counts their lifetimes for itself.
func (s *viewSource) job() *job {
	j := &job{d: s.from.d, out: s.from.out, query: query{Spelling: s.from.Spelling, preparer: s.from.preparer, cacheControl: protocol.NoDirectives}}
	j.cacheControl.NoStore = true
	return j
}

// reads returns nil unless a write's own patterns show what it does to the view.
func (s *viewSource) reads() *footprint.Set {
	text := &prepare.Text{Operation: &protocol.Operation{Params: s.task.Params, Charset: protocol.UTF8}}
	if reads := s.from.preparer.Reads(text, s.task.ViewQuery(s.name)); s.from.d.Touched && !reads.Doubted() {
		return reads
	}
	return nil
}

func (s *viewSource) Reads(context.Context) cache.Surrogates {
	if reads := s.reads(); reads != nil {
		return cache.NewSurrogates(pieceKey).Union(reads.ReadKeys())
	}
	return cache.Surrogates{}
}

func (s *viewSource) Build(ctx context.Context) (*recursion.Kept, cache.Lifetime, error) {
	j := s.job()
	life, _ := j.d.lifetime(http.Header{}, time.Now())
	graph, err := j.d.computer.Keep(ctx, s.task, s.name, j.link(s.task), j.d.Shelf.Limit())
	if why := j.pieces.limit(&life); err == nil && why != "" {
		err = errors.New("the endpoint's answers may not be shared")
	}
	if err != nil && j.d.life.Err() == nil {
		j.d.Log.Warn("a view cannot be kept", "view", s.name, "error", source.Printable(err.Error()))
	}
	return graph, life, err
}

func (s *viewSource) Absorb(ctx context.Context, graph *recursion.Kept, written []rdf.Triple) error {
	j := s.job()
	err := j.d.computer.Absorb(ctx, s.task, graph, j.link(s.task), written)
	if err == nil && j.pieces.limit(new(cache.Lifetime)) != "" {
		return recursion.ErrUnsound
	}
	return err
}

// BuildViews starts to build the views of KeepViews, for callers who send no credentials and no parameters.
func (d *Dataset) BuildViews() {
	for _, name := range d.KeepViews {
		d.inBackground(context.Background(), "view", func(ctx context.Context) {
			r := ownRequest("ASK FROM "+rdf.NewIRI(name).String()+" {}", "", d.queryPath())
			q, err := d.prepare(ctx, r)
			j := d.newJob(r, q)
			var task *compute.Task
			if err == nil {
				task, err = j.lowered(ctx)
			}
			if err == nil && j.mayKeep() {
				if graph, release := j.keptView(ctx, task, name, true); graph != nil {
					release()
				}
			}
		})
	}
}

// queryPath is where queries go, below a mount.
func (d *Dataset) queryPath() string {
	if !d.Mount.Subtree {
		return ""
	}
	return strings.TrimPrefix(d.Mount.QueryPath(), strings.TrimSuffix(d.Mount.Prefix, "/"))
}

// queryPaths returns the paths that may take queries, the likeliest first.
func (d *Dataset) queryPaths() []string {
	if !d.Mount.Subtree {
		return []string{""}
	}
	return []string{d.queryPath(), "/query", "/sparql"}
}

// View describes one of a dataset's views.
type View struct {
	Dataset string `json:"dataset"`
	Name    string `json:"name"`
	File    string `json:"file"`
	kept.Status
}

// Views lists them all, by name.
func (d *Dataset) Views() (list []View) {
	files := d.computer.Views().Files()
	for _, name := range slices.Sorted(maps.Keys(files)) {
		list = append(list, View{d.Mount.Prefix, name, files[name], d.Shelf.Status(d.owner, name)})
	}
	return list
}
