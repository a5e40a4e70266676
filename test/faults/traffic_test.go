package faults

import (
	"context"
	"flag"
	"fmt"
	"math"
	"math/rand/v2"
	"net/http"
	"regexp"
	"strings"
	"sync"
	"syscall"
	"testing"
	"time"

	"github.com/sparqlgate/sparqlgate/internal/testkit/binary"
	"github.com/sparqlgate/sparqlgate/internal/testkit/engine"
)

var (
	rounds  = flag.Int("rounds", 1, "how many times each fault is repeated")
	readers = flag.Int("readers", 4, "how many clients read at once")
	pace    = flag.Duration("pace", 40*time.Millisecond, "the pause of a client between two reads")
)

const (
	maxLag = time.Second
	settle = 2 * time.Second
)

// traffic is clients that keep reading from both replicas, and a history against which every answer is checked.
type traffic struct {
	*world
	// lossy says that the endpoint is at fault, so that a read may fail, provided that the failure shows.
	lossy bool
	// unused is a replica that gets no queries. It shows how many goroutines one has at rest.
	unused *binary.Proxy
	stop   func()

	mu      sync.Mutex
	latest  int
	history []change
	counts  map[string]int
}

// change is an update that is known to have taken effect by that time. A replica that has answered for it must
// show it from then on; any other, once maxLag has passed.
type change struct {
	version, replica int
	at               time.Time
}

func startTraffic(t *testing.T, redisURL string, lossy bool, args ...string) *traffic {
	t.Helper()
	args = append(args, "--max-lag", maxLag.String(), "--update-settle", settle.String(), "--stale-if-error", "1h")
	tr := &traffic{world: newWorld(t, redisURL, args...), lossy: lossy, counts: map[string]int{}}
	tr.unused = binary.Serve(t, append(args, "--upstream", tr.relay.URL, "--redis", redisURL, "--cache-namespace", "unused")...)
	// With its first response, fasthttp starts a goroutine that keeps the Date header up to date for good.
	_, err := tr.unused.Send(t.Context(), http.MethodOptions, tr.unused.URL, "", "Connection", "close")
	engine.Require(t, err)
	ctx, cancel := context.WithTimeout(t.Context(), time.Duration(*rounds)*10*time.Minute)
	var reading sync.WaitGroup
	for i := range *readers {
		reading.Go(func() {
			for random := rand.New(rand.NewPCG(uint64(i), 0)); ctx.Err() == nil && !t.Failed(); time.Sleep(*pace) {
				tr.read(ctx, random.IntN(2), randomRead(random))
			}
		})
	}
	tr.stop = func() {
		cancel()
		reading.Wait()
	}
	t.Cleanup(tr.stop)
	return tr
}

func randomRead(random *rand.Rand) read {
	callers := [][]string{nil, nil, {"Authorization", "ann"}, {"Cookie", "user=bob"}}
	return read{
		spelling: random.IntN(50), accept: formats[random.IntN(len(formats))], long: random.IntN(60) == 0,
		caller: callers[random.IntN(len(callers))],
	}
}

func (tr *traffic) read(ctx context.Context, replica int, r read) {
	start := time.Now()
	got, err := tr.replicas[replica].Query(ctx, r.text(), r.accept, r.caller...)
	switch {
	case ctx.Err() != nil:
	case err == nil && got.Status == http.StatusOK && got.Header.Get("X-SQL-State") == "":
		tr.check(replica, r, start, got)
	case !tr.lossy:
		tr.Errorf("replica %d failed with a sound endpoint: %.300v, %v", replica, got, err)
	case err != nil:
		tr.count("aborted")
	case got.Hit() || got.Status != http.StatusOK && got.Status < http.StatusInternalServerError:
		tr.Errorf("replica %d: %.300v", replica, got)
	default:
		tr.count("failed")
	}
}

func (tr *traffic) check(replica int, r read, start time.Time, got *binary.Response) {
	version, err := r.version(got)
	if err != nil {
		tr.Errorf("replica %d, %+v (%s): %v; it ends %q", replica, r, got.CacheStatus(), err, got.Body[max(0, len(got.Body)-200):])
		return
	}
	tr.count(strings.TrimPrefix(strings.Split(got.CacheStatus(), "; ")[1], "fwd="))
	tr.mu.Lock()
	defer tr.mu.Unlock()
	if version > tr.latest {
		tr.Errorf("version %d has not been written", version)
	}
	for _, c := range tr.history {
		if age := start.Sub(c.at); version < c.version && (age > maxLag || age > 0 && c.replica == replica) {
			tr.Errorf("replica %d gave version %d (%s), %v after replica %d wrote %d", replica, version, got.CacheStatus(), age, c.replica, c.version)
			return
		}
	}
}

func (tr *traffic) count(what string) {
	tr.mu.Lock()
	defer tr.mu.Unlock()
	tr.counts[what]++
}

func (tr *traffic) counted(what string) int {
	tr.mu.Lock()
	defer tr.mu.Unlock()
	return tr.counts[what]
}

// send updates through a replica, and reports whether that succeeded.
func (tr *traffic) send(replica int) (version int, ok bool) {
	tr.mu.Lock()
	tr.latest++
	version = tr.latest
	tr.mu.Unlock()
	got, err := tr.replicas[replica].Update(tr.Context(), setVersion(version))
	engine.Require(tr, err)
	return version, got.Status == http.StatusNoContent
}

func (tr *traffic) record(version, replica int) {
	tr.mu.Lock()
	defer tr.mu.Unlock()
	tr.history = append(tr.history, change{version, replica, time.Now()})
}

// update writes a few times through one replica. Then it lets the readers see whether the other has heard.
func (tr *traffic) update(replica int) {
	tr.Helper()
	for range 3 {
		if version, ok := tr.send(replica); ok {
			tr.record(version, replica)
		} else if !tr.lossy {
			tr.Error("an update failed with a sound endpoint")
		}
		tr.probe(replica)
	}
	time.Sleep(maxLag)
	tr.probe(1 - replica)
}

// probe makes the read that awaitHits has cached.
func (tr *traffic) probe(replica int) { tr.read(tr.Context(), replica, read{accept: json}) }

// awaitHits waits until both replicas have old answers to lose.
func (tr *traffic) awaitHits() {
	tr.Helper()
	engine.Await(tr, "hits on both replicas", func() bool {
		for i, replica := range tr.replicas {
			r, start := read{accept: json}, time.Now()
			got, err := replica.Query(tr.Context(), r.text(), r.accept)
			if err != nil || !got.Hit() {
				return tr.Failed()
			}
			tr.check(i, r, start, got)
		}
		return true
	})
}

// finish stops the clients, and wants the replicas to have no goroutine left from them.
func (tr *traffic) finish(mustHaveSeen ...string) {
	tr.Helper()
	tr.stop()
	fmt.Printf("%s: %d updates; answers checked: %v\n", tr.Name(), tr.latest, tr.counts)
	for _, what := range mustHaveSeen {
		if tr.counted(what) == 0 {
			tr.Errorf("no answer was of the kind %q", what)
		}
	}
	tr.relay.Close()
	for _, replica := range tr.replicas {
		replica.HTTP.CloseIdleConnections()
	}
	for _, replica := range tr.replicas {
		tr.awaitRest(replica)
	}
}

// goroutines is the least of several readings, since a scrape counts as many of its own goroutines as happen to run.
func (tr *traffic) goroutines(replica *binary.Proxy) float64 {
	tr.Helper()
	least := math.Inf(1)
	for range 5 {
		n, err := replica.Metric(tr.Context(), "go_goroutines")
		engine.Require(tr, err)
		least = min(least, n)
	}
	return least
}

// starters matches, in a dump of goroutines, the line that says where each was started.
var starters = regexp.MustCompile(`created by .*\n`)

// awaitRest takes as long as fasthttp keeps its idle workers.
func (tr *traffic) awaitRest(replica *binary.Proxy) {
	tr.Helper()
	for deadline := time.Now().Add(time.Minute); ; time.Sleep(2 * time.Second) {
		atRest, has := tr.goroutines(tr.unused), tr.goroutines(replica)
		if has <= atRest {
			break
		} else if time.Now().After(deadline) {
			engine.Require(tr, replica.Process.Signal(syscall.SIGQUIT))
			_ = replica.Stop()
			tr.Fatalf("a replica has %v goroutines, and one without traffic %v:\n%s", has, atRest, starters.FindAllString(replica.Log(), -1))
		}
	}
	if err := replica.Stop(); err != nil {
		tr.Errorf("on SIGTERM: %v", err)
	}
}
