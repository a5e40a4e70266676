package faults

import (
	"bytes"
	"math/rand/v2"
	"net/http"
	"slices"
	"strconv"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/sparqlgate/sparqlgate/internal/testkit/engine"
	"github.com/sparqlgate/sparqlgate/internal/testkit/relay"
)

func TestMixedTrafficUnderFaults(t *testing.T) {
	t.Parallel()
	tests := map[string]func(*testing.T){}
	for name, test := range map[string]func(*testing.T, string){
		"Redis killed": redisKilled, "Redis stopped and full": redisStopped, "Cluster failover": clusterFailover,
		"bad answers": badAnswers, "lost updates": lostUpdates,
	} {
		for _, mode := range []string{"all", "touched"} {
			tests[name+", "+mode] = func(t *testing.T) { test(t, mode) }
		}
	}
	together(t, tests)
}

// dawdle holds some answers back once they are made, so that updates overtake them.
func dawdle(x *relay.Exchange) {
	a := fetch(x)
	if x.Params.Has("query") && rand.IntN(4) == 0 {
		time.Sleep(rand.N(200 * time.Millisecond))
	}
	x.Send(a)
}

// outage updates through each replica in turn, before and after the repair.
func (tr *traffic) outage(round int, fault, repair func()) {
	tr.Helper()
	tr.awaitHits()
	fault()
	tr.update(round % 2)
	repair()
	tr.update(1 - round%2)
	tr.awaitHits()
	tr.update(round % 2)
}

// Redis comes back with the entries and the generation that it had before the updates.
func redisKilled(t *testing.T, mode string) {
	redis := engine.Deploy(t, engine.SingleNode, engine.Security{})
	node := redis.Nodes[0]
	tr := startTraffic(t, redis.URL, false, "--invalidate", mode)
	tr.intercept(dawdle)
	kill := func() {
		if said := redis.Do(node, "save"); said != "OK" {
			t.Fatal(said)
		}
		node.Close()
	}
	for round := range *rounds {
		tr.outage(round, kill, func() { engine.Require(t, node.Restart(t.Context())) })
	}
	tr.finish("hit", "miss", "bypass")
}

func redisStopped(t *testing.T, mode string) {
	redis := engine.Deploy(t, engine.SingleNode, engine.Security{})
	node := redis.Nodes[0]
	tr := startTraffic(t, redis.URL, false, "--invalidate", mode)
	tr.intercept(dawdle)
	limit := func(bytes string) func() { return func() { redis.Do(node, "config", "set", "maxmemory", bytes) } }
	for round := range *rounds {
		var thaw func()
		tr.outage(round, func() { thaw = node.Freeze() }, func() { thaw() })
		tr.outage(round+1, limit("1"), limit("0"))
	}
	tr.finish("hit", "miss", "bypass")
}

func clusterFailover(t *testing.T, mode string) {
	cluster := engine.Deploy(t, engine.Cluster, engine.Security{})
	tr := startTraffic(t, cluster.URL, false, "--invalidate", mode)
	tr.intercept(dawdle)
	var awaitSuccessor func()
	tr.outage(0, func() { awaitSuccessor = cluster.FailOver("*generation") }, func() { awaitSuccessor() })
	tr.finish("hit", "miss", "bypass")
}

// cutShort is most of an answer, up to a line's end where it has one, and then a message.
func cutShort(a relay.Answer, message string) relay.Answer {
	most := a.Body[:len(a.Body)*9/10]
	if end := bytes.LastIndexByte(most, '\n'); end > 0 {
		most = most[:end+1]
	}
	a.Body = slices.Concat(most, []byte(message))
	return a
}

// spoilers are the ways in which real endpoints fail.
var spoilers = []func(*relay.Exchange, relay.Answer){
	func(x *relay.Exchange, _ relay.Answer) { x.Drop() },
	func(x *relay.Exchange, _ relay.Answer) { x.Stall(nil) },
	func(x *relay.Exchange, a relay.Answer) { x.SendPart(a, len(cutShort(a, "").Body)); x.Drop() },
	func(x *relay.Exchange, a relay.Answer) { x.SendPart(a, len(cutShort(a, "").Body)); x.Stall(nil) },
	func(x *relay.Exchange, a relay.Answer) {
		a.Header.Set("Content-Length", strconv.Itoa(len(a.Body)))
		x.SendPart(a, len(cutShort(a, "").Body))
	},
	func(x *relay.Exchange, _ relay.Answer) {
		x.Send(relay.Answer{Status: http.StatusInternalServerError, Body: []byte("out of memory")})
	},
	func(x *relay.Exchange, a relay.Answer) {
		a.Header.Set("X-SQL-State", "S1TAT")
		x.Send(cutShort(a, ""))
	},
	func(x *relay.Exchange, a relay.Answer) {
		x.Send(cutShort(a, "SPARQL-QUERY: queryStr=SELECT\njava.util.concurrent.TimeoutException\n\tat java.util.concurrent.FutureTask.get(FutureTask.java:205)\n"))
	},
	func(x *relay.Exchange, a relay.Answer) {
		x.Send(cutShort(a, "##  Query cancelled due to timeout during execution   ##\n##  ****          Incomplete results           ****   ##\n"))
	},
	func(x *relay.Exchange, a relay.Answer) {
		x.Send(cutShort(a, "\n !!!!>># An error has occurred while exporting the query result.\n"))
	},
	func(x *relay.Exchange, a relay.Answer) { x.Send(cutShort(a, "The query was cancelled")) },
}

func badAnswers(t *testing.T, mode string) {
	tr := startTraffic(t, engine.StartRedis(t).URL, true, "--invalidate", mode, "--upstream-timeout", "1s")
	tr.awaitHits()
	// Each fault is met in each format, by a short answer and now and then by a long one.
	for i, spoil := range spoilers {
		tr.intercept(func(x *relay.Exchange) { spoil(x, fetch(x)) })
		_, err := tr.replicas[i%2].Purge(t.Context())
		engine.Require(t, err)
		var reading sync.WaitGroup
		for j, accept := range formats {
			reading.Go(func() { tr.read(t.Context(), i%2, read{accept: accept}) })
			if j == i%len(formats) || *rounds > 1 {
				reading.Go(func() { tr.read(t.Context(), i%2, read{accept: accept, long: true}) })
			}
		}
		reading.Wait()
	}
	tr.intercept(func(x *relay.Exchange) { spoilers[len(spoilers)-1](x, fetch(x)) })
	engine.Await(t, "a fault beyond the part that is held back", func() bool {
		tr.read(t.Context(), 0, read{accept: csv, long: true})
		return tr.counted("aborted") > 0
	})
	var requests atomic.Int64
	tr.intercept(func(x *relay.Exchange) {
		if n := int(requests.Add(1)); n%3 == 0 && x.Params.Has("query") {
			spoilers[n/3%len(spoilers)](x, fetch(x))
		} else {
			dawdle(x)
		}
	})
	for round := range 2 * *rounds {
		tr.update(round % 2)
		tr.awaitHits()
	}
	tr.finish("hit", "miss", "failed")
}

func lostUpdates(t *testing.T, mode string) {
	tr := startTraffic(t, engine.StartRedis(t).URL, false, "--invalidate", mode)
	for round := range 2 * *rounds {
		replica, late := round/2%2, round%2 == 1
		release := make(chan struct{})
		applied := make(chan struct{})
		tr.intercept(func(x *relay.Exchange) {
			if x.Params.Has("query") {
				dawdle(x)
				return
			}
			if late {
				go func() {
					defer close(applied)
					<-release
					if err := tr.engine.Update(t.Context(), x.Text()); err != nil {
						t.Error(err)
					}
				}()
			} else {
				x.Fetch()
			}
			x.Drop()
		})
		tr.awaitHits()
		start := time.Now()
		version, ok := tr.send(replica)
		if ok {
			t.Fatal("an update without a reply succeeded")
		}
		if late {
			tr.probe(0)
			tr.probe(1)
			close(release)
			<-applied
			replica = -1 // Requests that bypass the cache still share a fetch of up to maxLag.
		}
		if time.Since(start) < settle { // Nothing is promised of an update that takes effect later.
			tr.record(version, replica)
		}
		tr.probe(max(replica, 0))
		time.Sleep(maxLag)
		tr.probe(0)
		tr.probe(1)
	}
	tr.awaitHits()
	tr.finish("hit", "miss", "bypass")
}
