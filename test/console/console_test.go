package console

import (
	"cmp"
	"io"
	"net/http"
	"net/http/httptest"
	"os"
	"os/exec"
	"strings"
	"testing"

	"github.com/sparqlgate/sparqlgate/internal/testkit/binary"
	"github.com/sparqlgate/sparqlgate/internal/testkit/engine"
)

// need returns the path of a program.
func need(t *testing.T, name string) string {
	t.Helper()
	return engine.Program(t, name, "test/console/install adds it")
}

const tsc = "node_modules/.bin/tsc"

func run(t *testing.T, env []string, program string, args ...string) {
	t.Helper()
	cmd := exec.CommandContext(t.Context(), need(t, program), args...)
	cmd.Env = append(os.Environ(), env...)
	output, err := cmd.CombinedOutput()
	t.Logf("%s", output)
	if err != nil {
		t.Fatal(err)
	}
}

// browse runs a file of browser tests, which finds its servers in the environment.
func browse(t *testing.T, file string, env ...string) {
	t.Helper()
	need(t, tsc) // It comes with the other packages.
	chromium := need(t, cmp.Or(os.Getenv("CHROMIUM"), "chromium"))
	run(t, append(env, "CHROMIUM="+chromium), "node", "--test-reporter=spec", file)
}

func home(p *binary.Proxy) string { return strings.TrimSuffix(p.URL, "sparql") }

func TestTypes(t *testing.T) {
	binary.Path(t) // This ties go test's cached result to the modules.
	need(t, "node")
	run(t, nil, tsc, "--checkJs", "--project", ".")
}

func TestDemo(t *testing.T) {
	browse(t, "demo.test.js", "CONSOLE="+home(binary.Start(t, binary.Options{Command: "demo"})))
}

func TestGenericExamples(t *testing.T) {
	var consoles []string
	for _, kind := range engine.Kinds() {
		e := engine.Start(t, kind, engine.Options{Files: []string{"testdata/classes.ttl"}})
		if kind == engine.Virtuoso {
			consoles = append(consoles, "mounted-virtuoso="+home(binary.Serve(t, "--mount", "/="+strings.TrimSuffix(e.URL, "sparql")))+"_sparqlgate")
			continue
		}
		consoles = append(consoles, string(kind)+"="+home(binary.Serve(t, "--upstream", e.URL)))
	}
	browse(t, "engines.test.js", "CONSOLES="+strings.Join(consoles, " "))
}

func TestDataIsText(t *testing.T) {
	endpoint := httptest.NewServer(http.HandlerFunc(misbehave))
	t.Cleanup(endpoint.Close)
	browse(t, "hostile.test.js",
		"CONSOLE="+home(binary.Serve(t, "--data", "testdata/hostile.ttl")),
		"FAULTY="+home(binary.Serve(t, "--upstream", endpoint.URL, "--engine", "generic")))
}

// misbehave is an endpoint that does what the comment at the end of a query asks.
func misbehave(w http.ResponseWriter, r *http.Request) {
	const markup = "<script>window.ran = 1</script><img src=x onerror='window.ran = 1'>\x1b[2J"
	const head = `{"head":{"vars":["s"]},"results":{"bindings":[`
	const row = `{"s":{"type":"uri","value":"http://example.org/s"}}`
	_, fault, _ := strings.Cut(r.FormValue("query"), "# ")
	w.Header().Set("Content-Type", "application/sparql-results+json")
	switch fault {
	case "error":
		w.Header().Set("Content-Type", "text/html")
		w.WriteHeader(http.StatusInternalServerError)
		_, _ = io.WriteString(w, markup)
	case "page":
		w.Header().Set("Content-Type", "text/html")
		_, _ = io.WriteString(w, markup)
	case "capped":
		w.Header().Set("X-SPARQL-MaxRows", "1")
		_, _ = io.WriteString(w, head+row+"]}}")
	case "cut":
		_, _ = io.WriteString(w, head+strings.Repeat(row+",", 50_000))
		panic(http.ErrAbortHandler)
	case "slow":
		<-r.Context().Done()
	}
}

func TestStatusPage(t *testing.T) {
	demo := func(redis *engine.Redis, args ...string) *binary.Proxy {
		return binary.Start(t, binary.Options{Command: "demo", Args: append(args, "--redis", redis.URL, "--cache-namespace", "test")})
	}
	up, down := engine.StartRedis(t), engine.StartRedis(t)
	down.Close()
	// A long lag keeps a busy machine from turning a hit into a bypass.
	open, guarded := demo(up, "--max-lag", "1m", "--redis-timeout", "10s"), demo(down, "--admin-token", "sésame")
	broken := httptest.NewServer(http.HandlerFunc(misbehave))
	t.Cleanup(broken.Close)
	failing := binary.Serve(t, "--upstream", broken.URL, "--engine", "generic")
	unstored := binary.Start(t, binary.Options{Command: "demo"})
	browse(t, "status.test.js", "ENDPOINT="+open.URL, "STATUS="+open.Admin, "GUARDED="+guarded.Admin,
		"FAILING_ENDPOINT="+failing.URL, "FAILING="+failing.Admin, "UNSTORED_ENDPOINT="+unstored.URL, "UNSTORED="+unstored.Admin)
}

func TestRoutes(t *testing.T) {
	on := binary.Start(t, binary.Options{Command: "demo"})
	off := binary.Start(t, binary.Options{Command: "demo", Args: []string{"--no-console", "--admin-token", "sesame"}})
	for _, c := range []struct {
		name, url   string
		header      []string
		status      int
		contentType string
	}{
		{"console", home(on), nil, http.StatusOK, "text/html"},
		{"module", home(on) + "console/console.js", nil, http.StatusOK, "text/javascript"},
		{"query at the wrong URL", home(on) + "?query=ASK%7B%7D", nil, http.StatusNotFound, "text/plain"},
		{"status page on the public listener", home(on) + "console/status.html", nil, http.StatusNotFound, "text/plain"},
		{"figures on the public listener", home(on) + "status", nil, http.StatusNotFound, "text/plain"},
		{"no console", home(off), nil, http.StatusNotFound, "text/plain"},
		{"no module", home(off) + "console/console.js", nil, http.StatusNotFound, "text/plain"},
		{"status page", on.Admin, nil, http.StatusOK, "text/html"},
		{"status page without the token", off.Admin, nil, http.StatusUnauthorized, "text/html"},
		{"figures without the token", off.Admin + "/status", nil, http.StatusUnauthorized, "text/plain"},
		{"figures", off.Admin + "/status", []string{"Authorization", "Bearer sesame"}, http.StatusOK, "application/json"},
	} {
		t.Run(c.name, func(t *testing.T) {
			got, err := on.Send(t.Context(), http.MethodGet, c.url, "", c.header...)
			if err != nil {
				t.Fatal(err)
			}
			if kind := got.Header.Get("Content-Type"); got.Status != c.status || !strings.HasPrefix(kind, c.contentType) {
				t.Fatalf("got %d %s, want %d %s", got.Status, kind, c.status, c.contentType)
			}
			policy := got.Header.Get("Content-Security-Policy")
			if c.contentType == "text/html" && (!strings.HasPrefix(policy, "default-src 'none'") || strings.Contains(policy, "unsafe")) {
				t.Errorf("the policy is %q", policy)
			}
			if etag := got.Header.Get("ETag"); c.contentType == "text/javascript" {
				again, err := on.Send(t.Context(), http.MethodGet, c.url, "", "If-None-Match", etag)
				if err != nil || again.Status != http.StatusNotModified {
					t.Errorf("asking again with the tag %s gave %+v, %v", etag, again, err)
				}
			}
		})
	}
}
