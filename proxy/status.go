package proxy

import (
	"cmp"
	"context"
	"net/http"
	"slices"
	"sync"
	"time"

	"github.com/sparqlgate/sparqlgate/internal/gate/dataset"
	"github.com/sparqlgate/sparqlgate/internal/gate/outcome"
)

const (
	// The history covers an hour.
	sampleEvery = 5 * time.Second
	maxSamples  = int(time.Hour/sampleEvery) + 1
	// An endpoint is checked at most every checkEvery while the status is being read. A reader waits checkWait for that.
	checkEvery = 2 * time.Second
	checkWait  = 500 * time.Millisecond
)

// status is what GET /status answers.
type status struct {
	// The sample and what follows it sum up all the datasets.
	sample
	Started time.Time `json:"started"`
	History []sample  `json:"history"`
	// Running and Queued are the requests at the endpoints, and those that wait for their turn.
	Running     int64 `json:"running"`
	Queued      int64 `json:"queued"`
	MemoryBytes int64 `json:"memoryBytes"`
	// HasRedis says that there is a shared tier, and RedisUp that it is in use.
	HasRedis    bool  `json:"hasRedis"`
	RedisUp     bool  `json:"redisUp"`
	RedisErrors int64 `json:"redisErrors"`
	// Unstored is set while most answers of a dataset go unstored for one reason.
	Unstored *outcome.Unstored `json:"unstored,omitempty"`
	// Console is its URL, whose host may be an unspecified address.
	Console string `json:"console,omitempty"`

	Datasets []dataset.Status `json:"datasets"`
	// These repeat what stands in the first dataset whose endpoint has last failed, or else in the first.
	Endpoint string    `json:"endpoint"`
	Engine   string    `json:"engine,omitempty"`
	Answered time.Time `json:"answered,omitzero"`
	Failed   time.Time `json:"failed,omitzero"`
}

type sample struct {
	Time time.Time `json:"time"`
	outcome.Counts
}

// history is the past that the status page shows when it is opened.
type history struct {
	mu      sync.Mutex
	samples []sample
}

func (p *Proxy) sample() sample {
	s := sample{Time: time.Now()}
	for _, d := range p.datasets.All() {
		s.Add(d.Stats.Counts())
	}
	return s
}

func (p *Proxy) recordHistory(ctx context.Context) {
	for h, tick := &p.history, time.Tick(sampleEvery); ctx.Err() == nil; {
		h.mu.Lock()
		h.samples = append(h.samples[max(0, len(h.samples)+1-maxSamples):], p.sample())
		h.mu.Unlock()
		select {
		case <-tick:
		case <-ctx.Done():
		}
	}
}

func (p *Proxy) serveStatus(w http.ResponseWriter, r *http.Request) {
	ctx, cancel := context.WithTimeout(r.Context(), checkWait)
	defer cancel()
	all := p.datasets.All()
	datasets, store := dataset.Each(all, func(d *dataset.Dataset) dataset.Status { return d.Status(d.Health(ctx, checkEvery)) }), all[0].Cache
	store.Sweep()
	shown := datasets[max(0, slices.IndexFunc(datasets, func(d dataset.Status) bool { return d.Failed.After(d.Answered) }))]
	s := status{
		Started: p.started, MemoryBytes: store.MemoryBytes(), HasRedis: store.Shared(), RedisUp: store.RedisUp(), RedisErrors: store.RedisErrors(),
		Datasets: datasets, Endpoint: shown.Endpoint, Engine: shown.Engine, Answered: shown.Answered, Failed: shown.Failed,
	}
	s.Console, _ = p.consoleURL.Load().(string)
	for _, d := range all {
		s.Running, s.Queued = s.Running+d.Upstream.Running(), s.Queued+d.Upstream.Queued()
		s.Unstored = cmp.Or(s.Unstored, d.Stats.MostlyUnstored())
	}
	p.history.mu.Lock()
	s.sample = p.sample()
	s.History = append(slices.Clone(p.history.samples), s.sample)
	p.history.mu.Unlock()
	writeJSON(w, s)
}

// serveCheck checks endpoints now, and answers with the health of each by its dataset's prefix.
func (p *Proxy) serveCheck(w http.ResponseWriter, r *http.Request, chosen []*dataset.Dataset) {
	found := map[string]dataset.Health{}
	for i, health := range dataset.Each(chosen, func(d *dataset.Dataset) dataset.Health { return d.Health(r.Context(), 0) }) {
		found[chosen[i].Mount.Prefix] = health
	}
	writeJSON(w, found)
}
