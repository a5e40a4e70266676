package console

import (
	"cmp"
	"encoding/json"
	"io"
	"net/http"
	"net/http/httptest"
	"os"
	"os/exec"
	"regexp"
	"strconv"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/sparqlgate/sparqlgate/internal/testkit/binary"
	"github.com/sparqlgate/sparqlgate/internal/testkit/engine"
	"github.com/sparqlgate/sparqlgate/internal/testkit/must"
	"github.com/sparqlgate/sparqlgate/internal/testkit/relay"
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
	browse(t, "demo.test.js", "CONSOLE="+home(demo(t)))
}

func demo(t *testing.T, args ...string) *binary.Proxy {
	t.Helper()
	return binary.Start(t, binary.Options{Command: "demo", Args: args})
}

func TestEditor(t *testing.T) {
	browse(t, "editor.test.js", "CONSOLE="+home(demo(t)), "READ_ONLY="+home(demo(t, "--read-only")))
}

func TestAnswers(t *testing.T) {
	browse(t, "answers.test.js", "CONSOLE="+home(demo(t, "--cache-max-entry", "2MiB")))
}

func TestLiveEngines(t *testing.T) {
	files := []string{"testdata/classes.ttl"}
	books, capped := engine.Start(t, engine.Native, engine.Options{Files: files}), engine.Start(t, engine.Virtuoso, engine.Options{Files: files, MaxRows: 20})
	formats := relay.Start(t, books.URL)
	formats.Intercept(func(x *relay.Exchange) {
		_, format, _ := strings.Cut(x.Text(), "} # ")
		x.Header.Set("Accept", cmp.Or(format, x.Header.Get("Accept")))
		answer := x.Fetch()
		if format == "text/turtle" {
			answer.Body = append([]byte("@prefix e: <http://example.org/> .\n"), shortened.ReplaceAll(answer.Body, []byte("e:$1"))...)
		}
		x.Send(answer)
	})
	p := binary.Serve(t, "--mount", "/books="+books.URL, "--mount", "/capped="+capped.URL, "--mount", "/formats="+formats.URL)
	browse(t, "live.test.js", "CONSOLE="+strings.TrimSuffix(p.URL, "books"))
}

var shortened = regexp.MustCompile(`<http://example.org/(\w+)>`)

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
	e := engine.Start(t, engine.Oxigraph, engine.Options{Files: []string{"testdata/classes.ttl"}})
	up, down := engine.StartRedis(t), engine.StartRedis(t)
	down.Close()
	rigs := map[string]map[string]string{}
	for _, screen := range []string{"desktop", "phone"} {
		gateway := relay.Start(t, e.URL)
		gateway.Intercept(faultsOnDemand())
		p := binary.Serve(t, "--upstream", gateway.URL, "--upstream-auth", "Bearer ours", "--read-only=false", "--invalidate", "touched", "--audit", "1",
			"--client-id-header", "X-User", "--client-concurrency", "1", "--redis", up.URL, "--cache-namespace", screen, "--max-lag", "2s", "--redis-timeout", "2s")
		rigs[screen] = map[string]string{"endpoint": p.URL, "admin": p.Admin, "gateway": gateway.URL}
	}
	guarded := demo(t, "--admin-token", "sésame", "--redis", down.URL, "--cache-namespace", "test")
	described, err := json.Marshal(rigs)
	must.Pass(t, err)
	browse(t, "status.test.js", "RIGS="+string(described), "GUARDED="+guarded.Admin)
}

// faultsOnDemand is the gateway that status.test.js describes.
func faultsOnDemand() func(*relay.Exchange) {
	var current atomic.Value
	return func(x *relay.Exchange) {
		fault, _ := current.Load().(string)
		switch status, _ := strconv.Atoi(fault); {
		case x.Params.Has("fault"):
			current.Store(x.Params.Get("fault"))
			x.Send(relay.Answer{Status: http.StatusNoContent})
		case status != 0:
			x.Send(relay.Answer{Status: status, Body: []byte(http.StatusText(status))})
		case fault == "page":
			x.Send(relay.Answer{Status: http.StatusOK, Header: http.Header{"Content-Type": {"text/html"}}, Body: []byte("<h1>Welcome</h1>")})
		case fault == "stop":
			x.Drop()
		default:
			if strings.HasSuffix(x.Text(), "# slow") {
				time.Sleep(700 * time.Millisecond)
			}
			x.Pass()
		}
	}
}

func TestRoutes(t *testing.T) {
	on, off := demo(t), demo(t, "--no-console", "--admin-token", "sesame")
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
