package proxy

import (
	"net/http"
	"strings"
	"testing"
	"time"

	"go.uber.org/goleak"

	"github.com/sparqlgate/sparqlgate/internal/gate/protocol"
	"github.com/sparqlgate/sparqlgate/internal/testkit/relay"
)

func TestSizeLimits(t *testing.T) {
	g := start(t, func(s *setup) { s.Limits = Limits{RequestBytes: 10_000, HeaderBytes: 8192} })
	long := "ASK {} #" + strings.Repeat("x", 300_000)
	g.refused(g.ask(long), http.StatusRequestEntityTooLarge, "--max-request")
	g.refused(g.get(long[:20_000], ""), http.StatusRequestHeaderFieldsTooLarge, "--max-header")
	const post = "POST /sparql HTTP/1.1\r\nHost: proxy\r\nContent-Type: " + protocol.QueryType + "\r\n"
	for _, rest := range []string{
		"Content-Length: 99999999999\r\n\r\n", "Expect: 100-continue\r\nContent-Length: 10001\r\n\r\n",
		"Transfer-Encoding: chunked\r\n\r\nFFFFF\r\n" + long[:20_000],
	} {
		g.refused(must(readResponse(g.dial(post+rest)))(t), http.StatusRequestEntityTooLarge, "--max-request")
	}
	g.refused(must(readResponse(g.dial("\x16\x03 nonsense\r\n\r\n")))(t), http.StatusBadRequest, "not valid HTTP")
	g.sent(0)
}

func TestConnectionLimit(t *testing.T) {
	g := start(t, func(s *setup) { s.Limits.Connections = 1 })
	first := g.dial(rawGet(rivers, "1.1"))
	g.stored(must(readResponse(first))(t))
	got := must(readResponse(g.dial(rawGet(rivers, "1.1"))))(t)
	if g.refused(got, http.StatusServiceUnavailable, "--max-connections"); got.Header.Get("Retry-After") == "" {
		t.Error("there is no Retry-After")
	}
	_ = first.Close()
	g.eventually("there is room again", func() bool { return g.ask(rivers).Hit() })
}

func TestSlowClients(t *testing.T) {
	g := start(t, func(s *setup) { s.Limits.ReadTimeout = 100 * time.Millisecond })
	for _, begun := range []string{"GET /sparql HTTP/1.1\r\nHo", "POST /sparql HTTP/1.1\r\nHost: proxy\r\nContent-Length: 9\r\n\r\nq"} {
		g.refused(must(readResponse(g.dial(begun)))(t), http.StatusRequestTimeout, "--read-timeout")
	}

	g = start(t, func(s *setup) { s.Limits.WriteTimeout = 100 * time.Millisecond })
	g.relay.Intercept(func(x *relay.Exchange) {
		a := made(http.StatusOK, "application/octet-stream", longCSV(1<<20))
		x.SendPart(a, len(a.Body))
		for range 32 {
			x.SendMore(a.Body)
		}
	})
	conn := g.dial(rawGet(rivers, "1.1"))
	g.eventually("the client is dropped", func() bool {
		return g.proxy.datasets.All()[0].Stats.Aborted.Load() == 1 && g.proxy.cfg.Upstream.Running() == 0
	})
	if _, err := readResponse(conn); err == nil {
		t.Error("the cut answer looked whole")
	}
}

// The panic comes from a tracer, as the one part that a test can make fail at any step of a request.
func TestPanicCostsOneRequest(t *testing.T) {
	for _, step := range []string{"parse", "cache.memory", "POST"} {
		g := start(t, func(s *setup) {
			s.TracerProvider, s.upstream.Limits.Concurrency = panickingAt(step), 1
		})
		g.refused(g.ask(rivers), http.StatusInternalServerError, "fault of its own")
		g.stored(g.ask(rivers))
	}
}

func TestDrain(t *testing.T) {
	engines.Get(t, "oxigraph")
	before := goleak.IgnoreCurrent()
	// fasthttp's janitor ends when it next wakes.
	t.Cleanup(func() {
		goleak.VerifyNone(t, before, goleak.IgnoreAnyFunction("github.com/valyala/fasthttp.(*workerPool).Start.func2"))
	})
	g := start(t)
	release := g.hold(nil)
	answer := g.later(t.Context(), rivers)
	g.awaitSent(1)
	go func() { _ = g.stop() }() // The clean-up has the error.
	g.eventually("it is not ready", func() bool { return g.admin(AdminConfig{}, "GET", "/readyz") == http.StatusServiceUnavailable })
	release()
	g.stored(<-answer)
}

func TestDrainGivesUp(t *testing.T) {
	g := start(t, func(s *setup) { s.Limits.DrainTimeout = 50 * time.Millisecond })
	g.hold(nil)
	answer := g.later(t.Context(), rivers)
	g.awaitSent(1)
	if err := g.stop(); err != nil {
		t.Error(err)
	}
	g.refused(<-answer, http.StatusServiceUnavailable, "shutting down")
}
