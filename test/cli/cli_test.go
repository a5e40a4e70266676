package cli

import (
	"errors"
	"io"
	"net/http"
	"net/http/httptest"
	"os"
	"os/exec"
	"path/filepath"
	"strconv"
	"syscall"
	"testing"

	"github.com/rogpeppe/go-internal/testscript"

	"github.com/sparqlgate/sparqlgate/internal/testkit/binary"
	"github.com/sparqlgate/sparqlgate/internal/testkit/engine"
)

// The scripts can use these commands beside testscript's own:
//
//	exits STATUS ARG...      runs sparqlgate, which must end with that status
//	canned STATUS TYPE FILE  starts a server that answers everything with the file, as $URL
//	nobody                   sets $URL to a port that refuses connections
func runScripts(t *testing.T, dir, url string) {
	t.Helper()
	program := binary.Path(t)
	testscript.Run(t, testscript.Params{
		Dir: dir,
		Setup: func(env *testscript.Env) error {
			bin := filepath.Join(env.WorkDir, ".bin")
			env.Setenv("PATH", bin+string(os.PathListSeparator)+env.Getenv("PATH"))
			env.Setenv("URL", url)
			env.Setenv("DATA", engine.Path("test", "cli", "testdata", "roads.ttl"))
			return errors.Join(os.Mkdir(bin, 0o700), os.Symlink(program, filepath.Join(bin, "sparqlgate")))
		},
		Cmds: map[string]func(*testscript.TestScript, bool, []string){"exits": exits, "canned": canned, "nobody": nobody},
	})
}

func TestScripts(t *testing.T) { runScripts(t, "testdata", "") }

func TestScriptsOnEngines(t *testing.T) {
	for _, kind := range []engine.Kind{engine.Oxigraph, engine.Virtuoso} {
		t.Run(string(kind), func(t *testing.T) {
			e := engine.Start(t, kind, engine.Options{Files: []string{"testdata/roads.ttl"}, MaxRows: 20})
			runScripts(t, filepath.Join("testdata", string(kind)), e.URL)
		})
	}
}

func statusOf(err error) int {
	if exit, ok := errors.AsType[*exec.ExitError](err); ok {
		return exit.ExitCode()
	}
	if err != nil {
		return -1
	}
	return 0
}

func exits(ts *testscript.TestScript, _ bool, args []string) {
	if err := ts.Exec("sparqlgate", args[1:]...); strconv.Itoa(statusOf(err)) != args[0] {
		ts.Fatalf("got %v, want the status %s", err, args[0])
	}
}

func canned(ts *testscript.TestScript, _ bool, args []string) {
	status, err := strconv.Atoi(args[0])
	ts.Check(err)
	body := ts.ReadFile(args[2])
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) {
		w.Header().Set("Content-Type", args[1])
		w.WriteHeader(status)
		_, _ = io.WriteString(w, body)
	}))
	ts.Defer(server.Close)
	ts.Setenv("URL", server.URL)
}

// nobody binds a port without listening on it, so that no other server can take it meanwhile.
func nobody(ts *testscript.TestScript, _ bool, _ []string) {
	socket, err := syscall.Socket(syscall.AF_INET, syscall.SOCK_STREAM, 0)
	ts.Check(err)
	ts.Defer(func() { _ = syscall.Close(socket) })
	ts.Check(syscall.Bind(socket, &syscall.SockaddrInet4{Addr: [4]byte{127, 0, 0, 1}}))
	address, err := syscall.Getsockname(socket)
	ts.Check(err)
	ts.Setenv("URL", "http://127.0.0.1:"+strconv.Itoa(address.(*syscall.SockaddrInet4).Port)+"/sparql")
}
