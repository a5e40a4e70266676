package proxy

import (
	"net/http"
	"testing"
	"time"

	"github.com/sparqlgate/sparqlgate/cache"
	"github.com/sparqlgate/sparqlgate/internal/gate/protocol"
	"github.com/sparqlgate/sparqlgate/internal/testkit/binary"
	"github.com/sparqlgate/sparqlgate/internal/testkit/relay"
)

func TestOverride(t *testing.T) {
	g := start(t, func(s *setup) { s.Freshness.Override = true })
	g.relay.AddHeaders("Cache-Control", "no-store", "Set-Cookie", "a=b")
	g.stored(g.ask(rivers))
	if h := g.hit(g.ask(rivers)).Header; h.Get("Set-Cookie")+h.Get("Cache-Control") != "" {
		t.Errorf("the hit has %v", h)
	}
	g.relay.AddHeaders("Cache-Control", "private")
	g.expect(g.ask("ASK {}"), http.StatusOK, "fwd=miss; detail=private")
}

func TestClientDirectives(t *testing.T) {
	g := start(t)
	g.refused(g.ask(rivers, "Cache-Control", "only-if-cached"), http.StatusGatewayTimeout, "only-if-cached")
	g.expect(g.ask(rivers, "Cache-Control", "no-store"), http.StatusOK, "fwd=bypass; detail=no-store")
	g.relay.AddHeaders("Age", "100")
	g.stored(g.ask(rivers))
	if got := g.hit(g.ask(rivers, "Cache-Control", "only-if-cached, max-age=1000")); len(got.Header.Get("Age")) != 3 {
		t.Errorf("the endpoint's Age is lost: %v", got.Header)
	}
	g.stored(g.ask(rivers, "Cache-Control", "max-age=50"))
	g.stored(g.ask(rivers, "Cache-Control", "min-fresh=9999"))
	g.answerAll(http.StatusOK, csvType, longCSV(100))
	for _, header := range [][]string{{"Cache-Control", "no-cache"}, {"Cache-Control", "max-age=0"}, {"Pragma", "no-cache"}} {
		g.expect(g.ask(rivers, header...), http.StatusOK, "fwd=bypass; detail=no-cache; stored")
	}
	if g.hit(g.ask(rivers)).Body != longCSV(100) {
		t.Error("no-cache did not renew the entry")
	}
}

// startStale returns a rig whose entry for rivers is past its time as soon as it is stored.
func startStale(t *testing.T, f Freshness) *rig {
	t.Helper()
	f.TTL = time.Nanosecond * 10
	g := start(t, func(s *setup) { s.Freshness = f })
	g.stored(g.ask(rivers))
	return g
}

func TestExpiry(t *testing.T) {
	g := startStale(t, Freshness{})
	g.stored(g.ask(rivers))
	g.expect(g.ask(rivers, "Cache-Control", "max-stale"), http.StatusOK, "hit; ttl=-")
	g.answerAll(http.StatusInternalServerError, "text/plain", "down")
	g.expect(g.ask(rivers), http.StatusInternalServerError, "fwd=miss")
	g.expect(g.ask(rivers, "Cache-Control", "stale-if-error=600"), http.StatusOK, "hit; ttl=-")
}

func TestStaleWhileRevalidate(t *testing.T) {
	g := startStale(t, Freshness{WhileRevalidating: time.Hour})
	release := g.hold(func(x *relay.Exchange) { x.Send(made(http.StatusOK, csvType, longCSV(100))) })
	g.expect(g.ask(rivers), http.StatusOK, "hit; ttl=-")
	g.awaitSent(2)
	g.expect(g.ask(respelled), http.StatusOK, "hit; ttl=-")
	g.sent(2)
	release()
	g.eventually("the new answer is served", func() bool { return g.hit(g.ask(rivers)).Body == longCSV(100) })
}

func TestStaleIfError(t *testing.T) {
	g := startStale(t, Freshness{IfError: time.Hour})
	g.answerAll(http.StatusBadRequest, "text/plain", "no")
	g.expect(g.ask(rivers), http.StatusBadRequest, "fwd=miss")
	g.relay.Intercept(func(x *relay.Exchange) { x.Drop() })
	g.expect(g.ask(respelled), http.StatusOK, "hit; ttl=-")

	release := g.hold(func(x *relay.Exchange) { x.Send(made(http.StatusInternalServerError, "text/plain", "down")) })
	before := len(g.relay.Requests())
	answer := g.later(t.Context(), rivers)
	g.awaitSent(before + 1)
	g.proxy.datasets.All()[0].Invalidate(t.Context(), "a test", 0)
	release()
	g.expect(<-answer, http.StatusInternalServerError, "fwd=miss")
	g.expect(g.ask(rivers, "Cache-Control", "max-stale"), http.StatusInternalServerError, "fwd=miss")
}

func TestUpdatesRunEachTimeAndInvalidate(t *testing.T) {
	g := start(t)
	for _, send := range []func() *binary.Response{
		func() *binary.Response { return g.update(anUpdate) },
		func() *binary.Response { return g.update(anUpdate) },
		func() *binary.Response { return g.send("POST", g.URL, anUpdate, "Content-Type", protocol.UpdateType) },
		func() *binary.Response {
			return g.update("WITH <http://e/none> DELETE { ?s ?p ?o } WHERE { ?s ?p ?o }")
		},
	} {
		g.stored(g.ask(rivers))
		g.stored(g.Ask(t, rivers, jsonType))
		g.expect(send(), http.StatusNoContent, "fwd=bypass; detail=update")
	}
	g.sent(12)
	g.stored(g.ask(rivers))
	g.expect(g.update("DELETE nonsense"), http.StatusBadRequest, "fwd=bypass; detail=update")
	g.hit(g.ask(rivers))
	g.answerAll(http.StatusInternalServerError, "text/plain", "failed halfway")
	g.update(anUpdate)
	g.relay.Intercept(nil)
	g.stored(g.ask(rivers))
}

func TestMissInFlightDoesNotOutliveAnUpdate(t *testing.T) {
	g := start(t)
	release := g.hold(func(x *relay.Exchange) { x.Send(made(http.StatusOK, csvType, longCSV(100))) })
	old := g.later(t.Context(), rivers)
	g.awaitSent(1)
	g.relay.Intercept(nil)
	g.update(anUpdate)
	fresh := g.stored(g.ask(rivers))
	release()
	if got := <-old; got.CacheStatus() != "sparqlgate; fwd=miss" || g.hit(g.ask(rivers)).Body != fresh.Body {
		t.Errorf("the answer from before the update was kept: %s", got.CacheStatus())
	}
}

func TestUpdateOfUnknownOutcome(t *testing.T) {
	g := start(t)
	g.stored(g.ask(rivers))
	g.relay.Intercept(func(x *relay.Exchange) { x.Drop() })
	g.refused(g.update(anUpdate), http.StatusBadGateway, "did not answer")
	g.sent(2)
	g.relay.Intercept(nil)
	for range 2 {
		g.expect(g.ask(rivers), http.StatusOK, "fwd=bypass; detail=unsettled")
	}
}

func TestUpdateOutlivesItsClient(t *testing.T) {
	g := start(t)
	g.stored(g.ask(rivers))
	before, gate := g.proxy.cfg.Cache.Generation(time.Now()), make(chan struct{})
	g.relay.Intercept(func(x *relay.Exchange) {
		x.Stall(gate)
		x.Pass()
	})
	conn := g.dial("POST /sparql HTTP/1.1\r\nHost: proxy\r\nContent-Type: " + protocol.UpdateType + "\r\nContent-Length: 14\r\n\r\nINSERT DATA {}")
	g.awaitSent(2)
	_ = conn.Close()
	time.Sleep(2 * hangUpPoll)
	close(gate)
	g.eventually("the cache is invalidated", func() bool {
		now := g.proxy.cfg.Cache.Generation(time.Now())
		return now != before && now.Doubt == cache.NoDoubt
	})
}
