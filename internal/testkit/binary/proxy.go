package binary

import (
	"bytes"
	"cmp"
	"context"
	"errors"
	"fmt"
	"net/http"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"runtime/debug"
	"slices"
	"strings"
	"sync"
	"syscall"
	"testing"
	"time"

	"github.com/sparqlgate/sparqlgate/internal/testkit/engine"
)

const (
	// patience is generous: it covers loading a large file on a busy machine.
	patience    = 2 * time.Minute
	maxLogBytes = 16 << 20

	// watchdog runs its arguments beside a shell that waits on descriptor 3. Only this process holds the
	// other end, so however it dies, the proxy goes with it.
	watchdog = `(exec >/dev/null 2>&1; read _ <&3; kill -9 0) & exec "$@" 3<&-`
)

// Options say how to start the proxy.
type Options struct {
	// Command is "serve" if it is empty.
	Command string
	// Args follow the command. They must leave the log level at info or debug: the log names the ports.
	Args []string
	// Env holds NAME=VALUE pairs. No SPARQLGATE_ or OTEL_ variable is inherited.
	Env []string
	// Race gives the proxy the race detector if this process has it.
	Race bool
	// Released runs the build of ReleasedCommit, and not that of this checkout.
	Released bool
	// Program, if it is set, is the path of a binary to run instead. It runs in its own folder.
	Program string
}

// Proxy is a running sparqlgate. It dies with this process.
type Proxy struct {
	// Client talks to the /sparql route, whose address is its URL.
	Client
	// Admin is the admin listener's URL, without a path.
	Admin string
	// Process is for signals, and for its Pid.
	Process *os.Process

	output   *output
	lifeline *os.File
	exited   chan struct{}
	exit     error
}

// Launch starts the proxy on free ports, and waits until it listens.
func Launch(ctx context.Context, opts Options) (*Proxy, error) {
	build := buildPlain
	if info, ok := debug.ReadBuildInfo(); ok && opts.Race && slices.Contains(info.Settings, debug.BuildSetting{Key: "-race", Value: "true"}) {
		build = buildRace
	}
	if opts.Released {
		build = buildReleased
	}
	if opts.Program != "" {
		build = func() (string, error) { return opts.Program, nil }
	}
	path, err := build()
	if err != nil {
		return nil, err
	}
	watched, lifeline, err := os.Pipe()
	if err != nil {
		return nil, err
	}
	defer watched.Close()

	p := &Proxy{output: &output{serving: make(chan []string, 1)}, lifeline: lifeline, exited: make(chan struct{})}
	args := append([]string{"-c", watchdog, "sh", path, cmp.Or(opts.Command, "serve")}, opts.Args...)
	cmd := exec.CommandContext(context.WithoutCancel(ctx), "sh", args...) // ctx bounds only the start.
	cmd.Env, cmd.Stdout, cmd.Stderr = Environment(opts.Env...), p.output, p.output
	if opts.Program != "" {
		cmd.Dir = filepath.Dir(path)
	}
	cmd.ExtraFiles = []*os.File{watched}
	cmd.SysProcAttr = &syscall.SysProcAttr{Setpgid: true}
	if err := cmd.Start(); err != nil {
		return nil, errors.Join(err, lifeline.Close())
	}
	p.Process = cmd.Process
	go func() {
		p.exit = cmd.Wait()
		close(p.exited)
	}()

	ctx, cancel := context.WithTimeout(ctx, patience)
	defer cancel()
	select {
	case urls := <-p.output.serving:
		p.Client, p.Admin = NewClient(urls[1]), urls[2]
		return p, nil
	case <-p.exited:
		err = cmp.Or(p.exit, errors.New("it exited"))
	case <-ctx.Done():
		err = ctx.Err()
	}
	p.Close()
	return nil, fmt.Errorf("starting sparqlgate: %w\n%s", err, p.Log())
}

// Environment returns the variables for a proxy: free ports on loopback, own, and no setting of the user's.
func Environment(own ...string) []string {
	inherited := slices.DeleteFunc(os.Environ(), func(pair string) bool {
		return strings.HasPrefix(pair, "SPARQLGATE_") || strings.HasPrefix(pair, "OTEL_")
	})
	defaults := []string{"SPARQLGATE_LISTEN=127.0.0.1:0", "SPARQLGATE_ADMIN_LISTEN=127.0.0.1:0", "GORACE=atexit_sleep_ms=0"}
	return slices.Concat(inherited, defaults, own)
}

// Start launches a proxy that is killed when the test ends. A data race or a panic in it fails the test,
// and a test that fails shows its log.
func Start(tb testing.TB, opts Options) *Proxy {
	tb.Helper()
	p, err := Launch(tb.Context(), opts)
	engine.Require(tb, err)
	tb.Cleanup(func() {
		p.Close()
		log := p.Log()
		if at := stackTrace.FindStringIndex(log); at != nil {
			tb.Errorf("the proxy at %s crashed or raced:\n%.8000s", p.URL, log[max(0, at[0]-500):])
		} else if tb.Failed() {
			tb.Logf("the log of the proxy at %s ends:\n%s", p.URL, log[max(0, len(log)-2000):])
		}
	})
	return p
}

var stackTrace = regexp.MustCompile(`WARNING: DATA RACE|goroutine \d+ \[running`)

// Serve is Start for "sparqlgate serve" with these arguments.
func Serve(tb testing.TB, args ...string) *Proxy {
	tb.Helper()
	return Start(tb, Options{Args: args})
}

// Close kills the proxy, if it still runs.
func (p *Proxy) Close() {
	_ = p.Process.Kill()
	<-p.exited
	_ = p.lifeline.Close()
	if p.HTTP != nil {
		p.HTTP.CloseIdleConnections()
	}
}

// Stop sends SIGTERM and waits. It returns nil if the proxy exits with status 0.
func (p *Proxy) Stop() error {
	defer p.Close()
	_ = p.Process.Signal(syscall.SIGTERM)
	select {
	case <-p.exited:
		return p.exit
	case <-time.After(patience):
		return errors.New("sparqlgate did not stop on SIGTERM")
	}
}

// Log returns what the proxy has written to standard output and standard error, up to 16 MiB.
func (p *Proxy) Log() string {
	p.output.mu.Lock()
	defer p.output.mu.Unlock()
	return p.output.text.String()
}

// Purge posts to the admin listener's /purge.
func (p *Proxy) Purge(ctx context.Context) (*Response, error) {
	return p.Send(ctx, http.MethodPost, p.Admin+"/purge", "")
}

// Metric sums the series in /metrics whose lines start with prefix. It is an error if there is none.
func (p *Proxy) Metric(ctx context.Context, prefix string) (sum float64, err error) {
	page, err := p.Send(ctx, http.MethodGet, p.Admin+"/metrics", "")
	if err != nil {
		return 0, err
	}
	err = fmt.Errorf("no metric starts with %s", prefix)
	for line := range strings.Lines(page.Body) {
		if strings.HasPrefix(line, prefix) {
			var value float64
			if _, err = fmt.Sscan(line[strings.LastIndexByte(line, ' '):], &value); err != nil {
				return 0, err
			}
			sum += value
		}
	}
	return sum, err
}

// servingLine matches in both formats of the log.
var servingLine = regexp.MustCompile(`serving.*\burl"?[=:]"?([^" ]+).*\badmin"?[=:]"?([^" \n]+)[" \n]`)

// output collects the proxy's log, and finds its addresses there.
type output struct {
	serving chan []string

	mu    sync.Mutex
	text  bytes.Buffer
	found bool
}

func (o *output) Write(data []byte) (int, error) {
	o.mu.Lock()
	defer o.mu.Unlock()
	if o.text.Len() < maxLogBytes {
		o.text.Write(data)
	}
	if !o.found {
		if urls := servingLine.FindStringSubmatch(o.text.String()); urls != nil {
			o.found = true
			o.serving <- urls
		}
	}
	return len(data), nil
}
