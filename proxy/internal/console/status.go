package console

import (
	"context"
	"encoding/json"
	"net/http"
	"slices"
	"strings"
	"sync"
	"time"

	"github.com/sparqlgate/sparqlgate/internal/gate/outcome"
	"github.com/sparqlgate/sparqlgate/internal/lang/fault"
)

// Snapshot is the state of a proxy at one moment.
type Snapshot struct {
	Counts
	// Running and Queued are the requests at the endpoint, and those that wait for their turn.
	Running     int64 `json:"running"`
	Queued      int64 `json:"queued"`
	MemoryBytes int64 `json:"memoryBytes"`

	// Endpoint is the URL of that of one Dataset, without credentials. Engine is empty until it has been recognised.
	Dataset  string `json:"dataset"`
	Endpoint string `json:"endpoint"`
	Engine   string `json:"engine,omitempty"`
	// Answered and Failed are when the endpoint last did either. The page sends it nothing of its own.
	Answered time.Time `json:"answered,omitzero"`
	Failed   time.Time `json:"failed,omitzero"`

	// HasRedis says that there is a shared tier, and RedisUp that it is in use.
	HasRedis    bool  `json:"hasRedis"`
	RedisUp     bool  `json:"redisUp"`
	RedisErrors int64 `json:"redisErrors"`

	// Unstored is set while most answers go unstored for one reason.
	Unstored *outcome.Unstored `json:"unstored,omitempty"`
}

// Counts are totals since the proxy started.
type Counts struct {
	// Hits includes stale ones. Respelled are those among them that a cache keyed by text would have missed.
	Hits      int64 `json:"hits"`
	Respelled int64 `json:"respelled"`
	Misses    int64 `json:"misses"`
	Bypasses  int64 `json:"bypasses"`
}

// The history covers an hour.
const (
	sampleEvery = 5 * time.Second
	maxSamples  = int(time.Hour/sampleEvery) + 1
)

type sample struct {
	Time time.Time `json:"time"`
	Counts
}

// Status serves the status page, and keeps the history that it shows.
type Status struct {
	read    func() Snapshot
	started time.Time

	mu      sync.Mutex
	history []sample
}

// NewStatus returns a status page that learns the proxy's state from read.
func NewStatus(read func() Snapshot) *Status { return &Status{read: read, started: time.Now()} }

// Watch records the history until ctx ends, so that the page has a past to show when it is opened.
func (s *Status) Watch(ctx context.Context) {
	ticker := time.NewTicker(sampleEvery)
	defer ticker.Stop()
	for {
		next := sample{time.Now(), s.read().Counts}
		s.mu.Lock()
		s.history = append(s.history[max(0, len(s.history)+1-maxSamples):], next)
		s.mu.Unlock()
		select {
		case <-ticker.C:
		case <-ctx.Done():
			return
		}
	}
}

// Mount adds the page at /, its files, and its figures at /status. The page's button posts to /purge.
// refuse says why a request may not see the figures, or returns nil. With a 401 the page is still sent:
// it holds no figures, and asks for the token.
func (s *Status) Mount(mux *http.ServeMux, refuse func(*http.Request) *fault.Error) {
	assets := site("status.html")
	mux.HandleFunc("GET "+assetPath, func(w http.ResponseWriter, r *http.Request) {
		a, ok := assets[r.URL.Path]
		switch {
		case !ok:
			http.NotFound(w, r)
		case strings.Contains(r.Header.Get("If-None-Match"), a.etag):
			send(w, a, http.StatusNotModified)
		default:
			send(w, a, http.StatusOK)
		}
	})
	mux.HandleFunc("GET /{$}", func(w http.ResponseWriter, r *http.Request) {
		switch why := refuse(r); {
		case why == nil:
			send(w, assets["/"], http.StatusOK)
		case why.Status == http.StatusUnauthorized:
			w.Header().Set("WWW-Authenticate", "Bearer")
			send(w, assets["/"], why.Status)
		default:
			http.Error(w, why.Error(), why.Status)
		}
	})
	mux.HandleFunc("GET /status", func(w http.ResponseWriter, r *http.Request) {
		if why := refuse(r); why != nil {
			Refuse(w, why)
			return
		}
		s.report(w)
	})
}

// Refuse answers a request that may not use an admin route.
func Refuse(w http.ResponseWriter, why *fault.Error) {
	if why.Status == http.StatusUnauthorized {
		w.Header().Set("WWW-Authenticate", "Bearer")
	}
	http.Error(w, why.Error(), why.Status)
}

func send(w http.ResponseWriter, a asset, status int) {
	a.describe(w.Header().Set)
	w.WriteHeader(status)
	_, _ = w.Write(a.body) // With a 304, net/http drops it.
}

func (s *Status) report(w http.ResponseWriter) {
	s.mu.Lock()
	history := slices.Clone(s.history)
	s.mu.Unlock()
	now, at := s.read(), time.Now()
	w.Header().Set("Content-Type", jsonType)
	w.Header().Set("Cache-Control", "no-store")
	w.Header().Set("X-Content-Type-Options", "nosniff")
	_ = json.NewEncoder(w).Encode(struct {
		Snapshot
		Started time.Time `json:"started"`
		Time    time.Time `json:"time"`
		History []sample  `json:"history"`
	}{now, s.started, at, append(history, sample{at, now.Counts})})
}
