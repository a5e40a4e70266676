package cli

import (
	"bufio"
	"io"
	"os"
	"os/exec"
	"regexp"
	"strings"
	"testing"

	"github.com/sparqlgate/sparqlgate/internal/testkit/binary"
	"github.com/sparqlgate/sparqlgate/internal/testkit/engine"
	"github.com/sparqlgate/sparqlgate/internal/testkit/must"
	"github.com/sparqlgate/sparqlgate/internal/testkit/relay"
)

// running is the program in mid-work.
type running struct {
	*exec.Cmd
	in  io.WriteCloser
	out strings.Builder
	err *bufio.Reader
}

func start(t *testing.T, args ...string) *running {
	t.Helper()
	r := &running{Cmd: exec.CommandContext(t.Context(), binary.Path(t), args...)}
	r.Stdout, r.Env = &r.out, []string{}
	stderr, err := r.StderrPipe()
	must.Pass(t, err)
	r.err = bufio.NewReader(stderr)
	r.in, err = r.StdinPipe()
	must.Pass(t, err)
	must.Pass(t, r.Start())
	return r
}

func (r *running) give(t *testing.T, query string) {
	t.Helper()
	_, err := io.WriteString(r.in, "PREFIX : <http://e/> "+query)
	must.Pass(t, err)
	must.Pass(t, r.in.Close())
}

// await reads standard error up to a line that matches.
func (r *running) await(t *testing.T, pattern string) {
	t.Helper()
	for wanted := regexp.MustCompile(pattern); ; {
		line, err := r.err.ReadString('\n')
		if wanted.MatchString(line) {
			return
		}
		if err != nil {
			t.Fatalf("standard error ended without %q", pattern)
		}
	}
}

func (r *running) interrupt(t *testing.T) {
	t.Helper()
	must.Pass(t, r.Process.Signal(os.Interrupt))
	r.await(t, `^sparqlgate: interrupted\n`)
	if err := r.Wait(); statusOf(err) != 130 || r.out.Len() > 0 {
		t.Errorf("got %v and the output %q, want the status 130 and none", err, r.out.String())
	}
}

func TestALongRecursionShowsProgressAndStopsOnCtrlC(t *testing.T) {
	slow := relay.Start(t, engine.Start(t, engine.Oxigraph, engine.Options{Files: []string{"testdata/roads.ttl"}}).URL)
	slow.Intercept(func(x *relay.Exchange) {
		if strings.Contains(x.Text(), "<http://e/c>") {
			x.Stall(nil)
		}
		x.Pass()
	})
	r := start(t, "query", "--upstream", slow.URL, "--recursion", "delta")
	r.give(t, `WITH RECURSIVE :t AS { CONSTRUCT { :a :to ?y } { { :a :road ?y } UNION { GRAPH :t { :a :to ?x } ?x :road ?y } } }
		SELECT * { GRAPH :t { ?s ?p ?o } }`)
	r.await(t, `^sparqlgate: round 2: 2 triples, \d+ requests \(`)
	r.interrupt(t)
}

func TestCtrlCStopsTheEvaluator(t *testing.T) {
	r := start(t, "query", "--data", "testdata/roads.ttl", "--data-max-rows", "1000000000000")
	r.give(t, `SELECT (COUNT(*) AS ?n) { `+strings.Repeat(`[] :road [] . `, 30)+`}`)
	r.await(t, `^sparqlgate: evaluating \(`)
	r.interrupt(t)
}

func TestCtrlCStopsAReadOfStandardInput(t *testing.T) {
	r := start(t, "rewrite")
	// This is more than a pipe holds, so the program has begun to read once it is written.
	_, err := io.WriteString(r.in, strings.Repeat(" ", 1<<20))
	must.Pass(t, err)
	r.interrupt(t)
}

func TestEverySubcommandHasExamplesWithRealFlags(t *testing.T) {
	output := func(args ...string) string {
		text, err := exec.Command(binary.Path(t), args...).Output()
		must.Pass(t, err)
		return string(text)
	}
	for name := range strings.FieldsSeq(output("__complete", "")) {
		_, examples, _ := strings.Cut(output(name, "--help"), "\nExamples:\n")
		if !strings.Contains(examples, "sparqlgate "+name) {
			t.Errorf("%s has no example", name)
		}
		flags := output("__complete", name, "--")
		for _, flag := range regexp.MustCompile(`--[a-z-]+`).FindAllString(examples, -1) {
			if !strings.Contains(flags, flag+"\n") {
				t.Errorf("an example gives %s the unknown flag %s", name, flag)
			}
		}
	}
}
