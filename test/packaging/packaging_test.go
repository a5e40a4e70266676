package packaging

import (
	"net/http"
	"os"
	"os/exec"
	"path/filepath"
	"runtime"
	"slices"
	"strings"
	"testing"

	"github.com/sparqlgate/sparqlgate/internal/testkit/binary"
	"github.com/sparqlgate/sparqlgate/internal/testkit/engine"
	"github.com/sparqlgate/sparqlgate/internal/testkit/must"
)

const module = "github.com/sparqlgate/sparqlgate"

// shell returns what some commands print.
func shell(t *testing.T, dir, commands string, env ...string) string {
	t.Helper()
	cmd := exec.CommandContext(t.Context(), "bash", "-e", "-o", "pipefail", "-c", commands)
	cmd.Dir, cmd.Env, cmd.Stderr = dir, slices.Concat(os.Environ(), binary.BuildsLikeRelease, env), t.Output()
	output, err := cmd.Output()
	if err != nil {
		t.Fatalf("%s: %v\n%s", commands, err, output)
	}
	return string(output)
}

func contains(t *testing.T, what, text string, parts ...string) {
	t.Helper()
	for _, part := range parts {
		if !strings.Contains(text, part) {
			t.Errorf("%s lacks %q:\n%.2000s", what, part, text)
		}
	}
}

func version(t *testing.T) string {
	return strings.TrimSpace(shell(t, engine.Path(), "cat cmd/sparqlgate/VERSION"))
}

// works runs the demo, and a mount of that.
func works(t *testing.T, program, wantVersion, commit string) {
	t.Helper()
	contains(t, "--version", shell(t, "/", `"$PROGRAM" --version`, "PROGRAM="+program), "sparqlgate "+wantVersion+" ", "commit "+commit[:12])
	demo := binary.Start(t, binary.Options{Program: program, Command: "demo"})
	mounted := binary.Start(t, binary.Options{Program: program, Args: []string{"--mount", "/ds=" + demo.URL}})
	for url, want := range map[string]string{
		mounted.URL + "?query=SELECT+*+%7B%3Fs+%3Fp+%3Fo%7D": "Vienna", strings.TrimSuffix(demo.URL, "sparql"): "sparqlgate console",
	} {
		got, err := demo.Send(t.Context(), http.MethodGet, url, "")
		must.Pass(t, err)
		contains(t, url, got.Body, want)
	}
}

func TestRelease(t *testing.T) {
	engine.Slow(t, "it builds a release")
	engine.Program(t, "zip", "test/clients/install adds it")
	engine.Program(t, "dpkg-deb", "it comes with Debian's dpkg")
	release := "make -s release PLATFORMS=linux/" + runtime.GOARCH
	first, commit := binary.Clone(t)
	second, _ := binary.Clone(t)
	if a, b := shell(t, first, release), shell(t, second, "umask 077; chmod -R go= .; TZ=Asia/Tokyo "+release); a != b || strings.Count(a, "\n") != 3 {
		t.Errorf("two builds of one commit gave\n%sand\n%s", a, b)
	}

	out, v := t.TempDir(), version(t)
	control := shell(t, filepath.Join(first, "dist"), `sha256sum --quiet -c SHA256SUMS
		dpkg-deb -x *.deb "$OUT"; dpkg-deb -f *.deb; tar -xf *.tar.gz -C "$OUT" --strip-components 1; tar -xf *.tgz -C "$OUT/usr"`, "OUT="+out)
	contains(t, "the control file", control, "Version: "+v, "Architecture: "+runtime.GOARCH)
	works(t, filepath.Join(out, "usr/bin/sparqlgate"), v, commit)
	shell(t, out, "cmp sparqlgate usr/bin/sparqlgate; test $(stat -c %a etc/sparqlgate/sparqlgate.env) = 600")
	for file, parts := range map[string][]string{
		"lib/systemd/system/sparqlgate.service":         {"ExecStart=/usr/bin/sparqlgate serve"},
		"usr/share/doc/sparqlgate/THIRD-PARTY-LICENCES": {"Go: LICENSE", "fasthttp: LICENSE", "grpc: NOTICE"},
		"usr/sparqlgate/Chart.yaml":                     {"\nversion: " + v, "appVersion: " + v},
		"CHANGELOG.md":                                  {"# Changelog\n\n## " + v},
		"LICENSE":                                       {"Apache License"},
	} {
		contains(t, file, shell(t, out, "cat "+file), parts...)
	}
}

func TestGoInstallFromGit(t *testing.T) {
	engine.Slow(t, "it builds the binary")
	source, commit := binary.Clone(t)
	bin, cache := t.TempDir(), filepath.Join(strings.TrimSpace(shell(t, "/", "go env GOMODCACHE")), "cache", "download")
	// The module cache is the test's own, so that the user's gets no made-up version. The user's serves it the other modules.
	shell(t, bin, `GOFLAGS="$GOFLAGS -modcacherw" go install `+module+"/cmd/sparqlgate@main", "GOBIN="+bin, "GOMODCACHE="+t.TempDir(),
		"GOPROXY=file://"+cache, "GOSUMDB=off", "GOPRIVATE="+module,
		"GIT_CONFIG_COUNT=1", "GIT_CONFIG_KEY_0=url.file://"+source+".insteadOf", "GIT_CONFIG_VALUE_0=https://"+module, "GIT_ALLOW_PROTOCOL=file")
	works(t, filepath.Join(bin, "sparqlgate"), version(t)+"-dev", commit)
}

func TestNoticeNamesWhatTheBinaryEmbeds(t *testing.T) {
	modules := strings.Fields(shell(t, engine.Path(), `go list -deps -f '{{with .Module}}{{if not .Main}}{{.Path}}/{{end}}{{end}}' ./cmd/sparqlgate`))
	named := strings.FieldsSeq(shell(t, engine.Path(), `grep -o '^  [a-z]*\.[^ ]*' NOTICE`))
	for name := range named {
		before := len(modules)
		if modules = slices.DeleteFunc(modules, func(m string) bool { return strings.HasPrefix(m, name+"/") }); len(modules) == before {
			t.Errorf("NOTICE names %s, which the binary does not embed", name)
		}
	}
	if len(modules) > 0 {
		t.Errorf("NOTICE lacks %v", slices.Compact(slices.Sorted(slices.Values(modules))))
	}
}
