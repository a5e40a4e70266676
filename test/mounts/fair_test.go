package mounts

import (
	"fmt"
	"net/http"
	"strconv"
	"sync"
	"testing"
	"time"

	"github.com/sparqlgate/sparqlgate/internal/testkit/engine"
)

func TestRateSparesHitsAndOtherClients(t *testing.T) {
	s := standIn(t, passToJena(t).ServeHTTP)
	g := serve(t, "--mount=/ds="+s.URL+"/ds", "--client-rate=2/1h", "--client-id-header=x-key", "--recursion=delta", "--ignore-client-cache-control")
	g.expect(g.query("/ds", closure, "X-Key", "a"), http.StatusOK, "stored")
	g.expect(g.query("/ds", "ASK {}", "X-Key", "a"), http.StatusOK, "stored")
	s.take()
	refused := g.expect(g.query("/ds", "ASK { ?s ?p 1 }", "X-Key", "a"), http.StatusTooManyRequests, "--client-rate")
	if wait, _ := strconv.Atoi(refused.Header.Get("Retry-After")); wait < 1500 || wait > 1800 {
		t.Errorf("Retry-After is %d", wait)
	}
	g.expect(g.do(http.MethodDelete, "/ds/data?graph=urn:none", "", "X-Key", "a"), http.StatusTooManyRequests)
	g.expect(g.get("/ds/data?default", "X-Key", "a"), http.StatusTooManyRequests)
	for _, directive := range []string{"no-cache", "no-store", "max-age=0", "min-fresh=9999"} {
		g.expect(g.query("/ds", "ask { }", "X-Key", "a", "Cache-Control", directive), http.StatusOK, "hit")
	}
	if seen := s.take(); len(seen) > 0 {
		t.Errorf("the server got %s", seen[0].URL)
	}
	g.expect(g.query("/ds", "ASK { ?s ?p 1 }", "X-Key", "b"), http.StatusOK, "stored")
	g.expect(g.query("/ds", "ASK { ?s ?p 2 }"), http.StatusOK, "stored")
}

func TestTimeCountsThePiecesOfAComputedQuery(t *testing.T) {
	jena := passToJena(t)
	s := standIn(t, func(w http.ResponseWriter, r *http.Request) {
		time.Sleep(60 * time.Millisecond)
		jena.ServeHTTP(w, r)
	})
	g := serve(t, "--upstream", s.URL, "--engine=jena", "--client-time=100ms/1h", "--recursion=delta", "--trusted-proxy=127.0.0.0/8")
	g.expect(g.query("/sparql", closure, "X-Forwarded-For", "2001:db8::1"), http.StatusOK)
	g.expect(g.query("/sparql", "ASK {}", "X-Forwarded-For", "2001:db8::2"), http.StatusTooManyRequests, "--client-time")
	g.expect(g.query("/sparql", "ASK {}", "X-Forwarded-For", "2001:db8:1::1"), http.StatusOK)
}

func TestRecursionsOfOneClientHoldUpNoOther(t *testing.T) {
	jena, release := passToJena(t), make(chan struct{})
	s := standIn(t, func(w http.ResponseWriter, r *http.Request) {
		if r.UserAgent() == "greedy" {
			<-release
		}
		jena.ServeHTTP(w, r)
	})
	g := serve(t, "--upstream", s.URL, "--engine=jena", "--client-id-header=User-Agent", "--cache-ttl=0")
	var greedy sync.WaitGroup
	defer greedy.Wait()
	defer close(release)
	for i := range 20 {
		greedy.Go(func() {
			g.expect(g.query("/sparql", fmt.Sprint(closure, " LIMIT ", 100+i), "User-Agent", "greedy"), http.StatusOK)
		})
	}
	engine.Await(t, "the greedy client is queued", func() bool {
		queued, _ := g.Metric(t.Context(), "sparqlgate_compute_queued")
		return queued == 14
	})
	g.expect(g.query("/sparql", closure), http.StatusOK, "http://e/b")
}
