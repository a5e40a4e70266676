package mounts

import (
	"fmt"
	"net/http"
	"os"
	"path/filepath"
	"strings"
	"sync"
	"sync/atomic"
	"syscall"
	"testing"

	"github.com/sparqlgate/sparqlgate/internal/testkit/engine"
	"github.com/sparqlgate/sparqlgate/internal/testkit/must"
)

func TestReload(t *testing.T) {
	arrived, release := make(chan struct{}), make(chan struct{})
	finish := sync.OnceFunc(func() { close(release) })
	s := standIn(t, func(w http.ResponseWriter, r *http.Request) {
		if r.URL.Path == "/b/slow" {
			close(arrived)
			<-release
		}
		sayYes(w, r)
	})
	file := filepath.Join(t.TempDir(), "gate.yaml")
	write := func(top, b, more string) {
		text := fmt.Sprintf("engine: jena\n%s\ndatasets:\n- mount: /a=URL/a\n- mount: /b=URL/b\n  %s\n%s", top, b, more)
		must.Pass(t, os.WriteFile(file, []byte(strings.ReplaceAll(text, "URL", s.URL)), 0o600))
	}
	write("", "cache-ttl: 1h", "- mount: /c=URL/c")
	g := serve(t, "--config", file)
	reload := func(says string) {
		t.Helper()
		before := strings.Count(g.Log(), says)
		must.Pass(t, g.Process.Signal(syscall.SIGHUP))
		engine.Await(t, says, func() bool { return strings.Count(g.Log(), says) > before })
	}
	g.cached("/a", "/b", "/c")

	var (
		load sync.WaitGroup
		done atomic.Bool
	)
	defer load.Wait()
	defer done.Store(true)
	for _, path := range []string{"/b/load" + ask, "/b/data", "/a" + ask} {
		load.Go(func() {
			for !done.Load() {
				g.expect(g.get(path), http.StatusOK)
			}
		})
	}
	for i := range 10 {
		write("", fmt.Sprintf("cache-ttl: %dm", i+1), "- mount: /c=URL/c")
		reload("was reloaded")
	}
	done.Store(true)
	load.Wait()

	// A write that began under the old file ends under the new one, which has a further way to its data.
	load.Go(func() { g.expect(g.do(http.MethodPut, "/b/slow", "data"), http.StatusOK) })
	defer finish()
	<-arrived
	write("admin-token: t\ncache-memory: 64MiB", "read-only: true", "- mount: /d=URL/b")
	reload("was reloaded")
	if got := g.cached("/a", "/b", "/d"); got != "/a" || !strings.Contains(g.Log(), "keys=cache-memory\n") {
		t.Errorf("after the reload, %s are cached, or the log does not say what needs a restart", got)
	}
	finish()
	if load.Wait(); g.cached("/a", "/b", "/d") != "/a" {
		t.Error("the write has not invalidated the new datasets")
	}

	for _, bad := range []string{"cache-tll: 1h", "prefixes: gate.yaml"} {
		write("", bad, "- mount: /c=URL/c")
		reload("the old one stays")
	}
	g.expect(g.get("/c"+ask), http.StatusNotFound)
	g.expect(g.do(http.MethodPut, "/b/data", "data"), http.StatusForbidden)
	purge, err := g.Purge(t.Context())
	must.Pass(t, err)
	if g.expect(purge, http.StatusUnauthorized); g.cached("/a", "/b", "/d") != "/a /b /d" || !strings.Contains(g.Log(), "line 6, column 3") {
		t.Error("a bad file has changed something, or the log does not say where it is bad")
	}
	if trusted, err := g.Metric(t.Context(), "sparqlgate_cache_trusted"); trusted != 3 {
		t.Errorf("the metrics show %v datasets (%v)", trusted, err)
	}
	must.Pass(t, g.Stop())
}
