package docs

import (
	"fmt"
	"net"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"syscall"
	"testing"

	"github.com/sparqlgate/sparqlgate/internal/testkit/binary"
	"github.com/sparqlgate/sparqlgate/internal/testkit/engine"
	"github.com/sparqlgate/sparqlgate/internal/testkit/must"
)

// terminal makes a shell stand in for a reader with two terminals. A command that serves takes the place of the last one that did,
// and the next command waits until it is ready. "make test" tests one small package, since this test is among the others.
const terminal = `
stop() { if [[ -n ${server:-} ]]; then kill -9 -- -$server; wait $server 2>/dev/null || true; fi; server=; }
trap stop EXIT
serve() {
	stop; setsid "$@" >server.log 2>&1 & server=$!
	until curl -sf -o /dev/null "http://$SPARQLGATE_ADMIN_LISTEN/readyz"; do kill -0 $server || { cat server.log; exit 1; }; sleep 0.05; done
}
sparqlgate() { if [[ $1 = serve ]]; then serve "$PROGRAM" "$@"; else "$PROGRAM" "$@"; fi; }
go() { if [[ $1 = run ]]; then serve go "$@"; curl -f "http://$SPARQLGATE_LISTEN/" | grep console; else command go "$@"; fi; }
make() { env -u MAKEFLAGS -u RDF_TESTS_DIR -u QUERY_CORPUS_DIR -u GOFLAGS -u CGO_ENABLED make "$@" PKG=./internal/lang/fault; }
curl() { command curl --fail --noproxy '*' "$@"; }
exec 2>&1
`

func freePort(t *testing.T) string {
	t.Helper()
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	must.Pass(t, err)
	defer listener.Close()
	return fmt.Sprint(listener.Addr().(*net.TCPAddr).Port)
}

// follow runs all the commands of a page in one shell, in front of a real engine. Only the ports are changed.
func follow(t *testing.T, p page, e *engine.Engine, dir string, env ...string) {
	t.Helper()
	engine.Program(t, "curl", "test/clients/install adds it")
	public, admin := freePort(t), freePort(t)
	ports := strings.NewReplacer("http://127.0.0.1:3030", strings.TrimSuffix(e.URL, "/sparql"), ":8080", ":"+public, ":9464", ":"+admin)
	const separator = "=== next block\n"
	script := terminal
	for _, b := range p.blocks {
		script += "echo " + separator + ports.Replace(b.commands())
	}
	cmd := exec.CommandContext(t.Context(), "bash", "-e", "-o", "pipefail", "-c", script)
	cmd.Cancel = func() error { return cmd.Process.Signal(syscall.SIGTERM) }
	cmd.Dir, cmd.Env = dir, binary.Environment(append(env, "SPARQLGATE_LISTEN=127.0.0.1:"+public, "SPARQLGATE_ADMIN_LISTEN=127.0.0.1:"+admin)...)
	output, err := cmd.Output()
	printed := strings.Split(string(output), separator)[1:]
	if err != nil || len(printed) != len(p.blocks) || len(printed) == 0 {
		t.Fatalf("%v:\n%s", err, output)
	}
	for i, b := range p.blocks {
		if b.language == "console" {
			expect(t, printed[i], ports.Replace(b.shown()))
		}
	}
}

func TestTasks(t *testing.T) {
	e := engine.Start(t, engine.Jena, engine.Options{})
	for _, p := range slices.DeleteFunc(readPages(t), func(p page) bool { return !p.isTask() || filepath.Base(p.path) == "servers.md" }) {
		t.Run(filepath.Base(p.path), func(t *testing.T) {
			dir := t.TempDir()
			must.Pass(t, os.Symlink(engine.Path("examples"), filepath.Join(dir, "examples")))
			follow(t, p, e, dir, "PROGRAM="+binary.Path(t))
		})
	}
}

func TestReadmeInAFreshClone(t *testing.T) {
	engine.Slow(t, "it builds the binary")
	dir, _ := binary.Clone(t)
	bin := t.TempDir()
	env := append([]string{"GOBIN=" + bin, "PROGRAM=" + filepath.Join(bin, "sparqlgate")}, binary.BuildsLikeRelease...)
	follow(t, readPage(t, engine.Path("README.md")), engine.Start(t, engine.Oxigraph, engine.Options{}), dir, env...)
}
