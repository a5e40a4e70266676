package main

import (
	"fmt"
	"io"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/sparqlgate/sparqlgate/internal/testkit/must"
)

func writeConfig(t *testing.T, text string) string {
	t.Helper()
	path := filepath.Join(t.TempDir(), "gate.yaml")
	must.Pass(t, os.WriteFile(path, []byte(text), 0o600))
	return path
}

func check(t *testing.T, args ...string) (exitStatus, string) {
	t.Helper()
	var said strings.Builder
	return run(t.Context(), append([]string{"check"}, args...), &streams{out: &said, err: &said}), said.String()
}

func TestFlagsOutweighDatasetsAndThoseTheTop(t *testing.T) {
	file := writeConfig(t, "\uFEFF"+strings.ReplaceAll(`
cache-ttl: 1h
engine: jena
canon: label
upstream-auth: a:b
upstream: http://h/old
forward-header: [X-A, "X-B,X-C"]
datasets:
  - &common
    mount: /a/=http://h/a
    cache-ttl: 0
    engine: virtuoso
    canon: parse
    read-only: no
    upstream-auth-file: gate.yaml
  - <<: *common
    mount: /b=http://h/b
    cache-ttl: 2h
    forward-header: []
`, "\n", "\r\n"))
	t.Setenv("SPARQLGATE_ENGINE", "oxigraph")
	std := &streams{out: io.Discard, err: io.Discard}
	command, err := newParser(std, nil).Parse([]string{"serve", "--config", file, "--canon=full", "--data=demo.ttl", "--mount=/b=http://other/b"})
	must.Pass(t, err)
	s, err := invocationOf(command.Selected().Target.Interface().(serveCommand), command).settings(std)
	must.Pass(t, err)
	var got strings.Builder
	for _, d := range s.datasets {
		up := &d.flags.Upstream
		fmt.Fprintln(&got, d.mount.Prefix, d.url, d.data, time.Duration(d.flags.Cache.CacheTTL), up.Engine, d.flags.Cache.Canon,
			up.UpstreamAuth, up.UpstreamAuthFile == file, up.ForwardHeader, d.flags.Access.ReadOnly != nil)
	}
	const want = `/sparql  [demo.ttl] 1h0m0s oxigraph full a:b false [X-A X-B X-C] false
/b http://other/b [] 2h0m0s oxigraph full  true [] true
/a http://h/a [] 0s oxigraph full  true [X-A X-B X-C] true
`
	if got.String() != want {
		t.Errorf("got\n%swant\n%s", &got, want)
	}
}

func TestBadFilesAreRefusedWithTheirLine(t *testing.T) {
	const entry = "datasets:\n  - mount: /a=http://h/a\n"
	for text, want := range map[string]string{
		"listen: :1\ncache-tll: 1h":                        `line 2, column 1: unknown key "cache-tll"; the nearest is cache-ttl`,
		"dataset: []":                                      "the nearest is datasets",
		entry + "    ttl: 1h":                              "line 3, column 5: unknown key \"ttl\"; the nearest is cache-ttl",
		entry + "    readOnly: true":                       "the nearest is read-only",
		entry + "    redis: redis://h":                     "line 3, column 5: redis holds for all datasets",
		entry + "    engine: jenna":                        `line 3, column 13: engine: expected one of auto, generic, jena, oxigraph, virtuoso, but got "jenna"; the nearest is jena`,
		entry + "    cache-ttl: 5":                         "line 3, column 16: cache-ttl: expected a time",
		entry + "    client-rate: 10":                      "line 3, column 18: client-rate: expected a rate",
		entry + "    client-time: 60/1m":                   "line 3, column 18: client-time: expected a rate",
		entry + "    read-only: perhaps":                   "line 3, column 16: read-only:",
		entry + "    views: nowhere":                       "line 3, column 12: views:",
		entry + "    views:":                               "line 3, column 11: views needs a plain value",
		entry + "    engine: [jena]":                       "line 3, column 13: engine takes one value",
		entry + "    upstream-update: http://h/u":          "line 3, column 5: upstream-update is for upstream",
		entry + "  - mount: /a/=http://h/b":                "line 3, column 5: another dataset is already served at /a",
		entry + "  - engine: jena":                         "line 3, column 5: a dataset needs one mount",
		entry + "  - /b=http://h/b":                        "line 3, column 5: expected keys",
		entry + "cors-origin:\n  - none\n  - example.org":  "line 5, column 5: cors-origin:",
		entry + "forward-header: Host":                     "line 3, column 17: forward-header:",
		entry + "listen: 8080":                             "line 3, column 9: listen:",
		entry + "redis: u:hunter2@h":                       "line 3, column 8: redis:",
		entry + "listen: :1\nlisten: :2":                   "line 4, column 1: listen is already given in line 3",
		entry + "---\nlisten: :1":                          "a second document",
		entry + "\tengine: jena":                           "line 3",
		entry + "upstream-auth: a\nupstream-auth-file: ''": "line 4, column 1: upstream-auth and upstream-auth-file cannot go together",
		"datasets:\n  mount: /a=http://h":                  "line 2, column 3: datasets is a list",
		"mount: a=http://u:hunter2@h":                      "line 1, column 8: mount: expected PREFIX=URL",
		"mount: /_sparqlgate/a=http://h":                   "line 1, column 8: mount: /_sparqlgate is the proxy's own",
		"mount: /a=http://h/a/../b":                        "must have a plain path",
		"upstream: u:hunter2@h":                            "line 1, column 11: upstream:",
		"config: other.yaml":                               "unknown key",
		"&a {<<: *a}":                                      "200000 keys",
		"# nothing":                                        "serve needs",
		"upstream: http://h\nmount: /sparql=http://h":      "two datasets are served at /sparql",
		"redis: redis://h\nmount: /a=http://127.0.0.1:1":   "the dataset /a: --redis with a loopback",
		entry + "    prefixes: gate.yaml":                  "the dataset /a: --prefixes takes lines",
		entry + "tls-cert: gate.yaml":                      "a certificate and its key",
	} {
		if status, said := check(t, writeConfig(t, text)); status != exitBadInput || !strings.Contains(said, want) || strings.Contains(said, "hunter2") {
			t.Errorf("%s\nexit %d: %s", text, status, said)
		}
	}
}

func TestWhatHasNoEffectGetsAWarning(t *testing.T) {
	for _, pair := range []string{
		"SPARQLGATE_CACHE_TLL=1h", "SPARQLGATE_PORT=8080", "SPARQLGATE_FORMAT=csv", "SPARQLGATE_SERVICE_HOST=192.0.2.1", "SPARQLGATE_SERVICE_PORT_HTTP=80",
		"SPARQLGATE_REDIS_PORT=tcp://192.0.2.1:6379", "SPARQLGATE_REDIS_PORT_6379_TCP_ADDR=192.0.2.1", "SPARQLGATE_ADMIN_SERVICE_PORT=9464",
	} {
		name, value, _ := strings.Cut(pair, "=")
		t.Setenv(name, value)
	}
	status, said := check(t, "--upstream", "http://h/a", "--upstream", "http://h/b")
	for _, want := range []string{"--upstream is given more than once", "the nearest is SPARQLGATE_CACHE_TTL", "SPARQLGATE_PORT ", "/sparql: http://h/b\n"} {
		if status != 0 || !strings.Contains(said, want) || strings.Contains(said, "SERVICE") || strings.Contains(said, "_REDIS_PORT") || strings.Contains(said, "variable SPARQLGATE_FORMAT") {
			t.Errorf("exit %d, and want %q in\n%s", status, want, said)
		}
	}
}
