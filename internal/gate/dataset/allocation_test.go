package dataset

import (
	"io"
	"math/rand/v2"
	"net/http"
	"runtime"
	"testing"
	"time"

	"github.com/sparqlgate/sparqlgate/cache"
	"github.com/sparqlgate/sparqlgate/internal/gate/protocol"
	"github.com/sparqlgate/sparqlgate/internal/lang/memory"
	"github.com/sparqlgate/sparqlgate/internal/testkit/gen"
	"github.com/sparqlgate/sparqlgate/internal/testkit/hard"
	"github.com/sparqlgate/sparqlgate/internal/testkit/must"
	"github.com/sparqlgate/sparqlgate/rewrite/canon"
	"github.com/sparqlgate/sparqlgate/upstream"
)

// The endpoint refuses everything, so that only the proxy's own work on a text is counted.
func TestAllocationFollowsSize(t *testing.T) {
	const (
		// Small texts also have the canonical form's budget to spend, and a large plain one is only copied.
		mostPerByte, mostPerForwardedByte, allowance = 2500, 100, 4 << 20
		forwarded                                    = 1 << 20
	)
	client, err := upstream.New(upstream.Config{Engine: "oxigraph", Handler: http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		_, _ = io.Copy(io.Discard, r.Body)
		w.WriteHeader(http.StatusForbidden)
	})})
	must.Pass(t, err)
	defer client.Close()
	store, err := cache.New(t.Context(), cache.Config{})
	must.Pass(t, err)
	defer store.Close()
	d, err := New(Config{
		Upstream: client, Cache: store, Canon: canon.Options{Budget: canon.DefaultBudget},
		Touched: true, Freshness: Freshness{TTL: time.Hour}, Memory: memory.NewBudget(320 << 20),
	})
	must.Pass(t, err)
	defer d.Close()

	allocated := func(shape hard.Large, size int) int {
		r := request(shape.Text(size))
		if r.Form, r.Rules = upstream.Direct, shape.ContentType == protocol.RulesType; shape.ContentType == protocol.UpdateType {
			r.Field = protocol.UpdateField
		}
		var before, after runtime.MemStats
		runtime.ReadMemStats(&before)
		reply := d.Answer(t.Context(), r)
		runtime.ReadMemStats(&after)
		if r.Memory.Close(); reply.StatusCode() >= http.StatusInternalServerError || d.Memory.Held() != 0 {
			t.Errorf("%s of %d bytes: %v, and %d bytes stay reserved", shape.Name, size, reply.Err, d.Memory.Held())
		}
		return int(after.TotalAlloc - before.TotalAlloc)
	}
	seeds, largest := gen.Seeds(t, 1), 2<<20
	if len(seeds) > 1 {
		largest = 16 << 20
	}
	for _, seed := range seeds {
		random := rand.New(rand.NewPCG(seed, 0))
		for _, shape := range hard.LargeShapes() {
			last := 0
			for size := 3000 + random.IntN(13_000); size <= largest; size *= 10 {
				got, most := allocated(shape.Salted(random), size), mostPerByte
				if size > forwarded && !shape.Computed {
					most = mostPerForwardedByte
				}
				if got > most*size+allowance || last > 0 && got > 15*last+allowance {
					t.Errorf("%s of %d bytes allocates %d, and a tenth of it %d", shape.Name, size, got, last)
				}
				last = got
			}
		}
	}
}
