package docs

import (
	"fmt"
	"net/http"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/sparqlgate/sparqlgate/internal/testkit/binary"
	"github.com/sparqlgate/sparqlgate/internal/testkit/compare"
	"github.com/sparqlgate/sparqlgate/internal/testkit/engine"
	"github.com/sparqlgate/sparqlgate/internal/testkit/must"
)

func TestExamples(t *testing.T) {
	r := runner{demo: binary.Start(t, binary.Options{Command: "demo"}), program: binary.Path(t)}
	checks := map[string]func(*testing.T, *block){
		"sparql": r.query, "datalog": r.query, "go": goProgram, "console": r.transcript,
	}
	for _, p := range readPages(t) {
		for _, b := range p.blocks {
			if check := checks[b.language]; check != nil && !p.isTask() {
				t.Run(fmt.Sprintf("%s:%d", filepath.Base(p.path), b.line), func(t *testing.T) { check(t, b) })
			}
		}
	}
}

type runner struct {
	demo    *binary.Proxy
	program string
}

func (r runner) query(t *testing.T, b *block) {
	ask := func(accept string) *binary.Response {
		contentType := map[string]string{"sparql": "application/sparql-query", "datalog": "application/x-datalog"}[b.language]
		response, err := r.demo.Send(t.Context(), http.MethodPost, r.demo.URL, b.text, "Content-Type", contentType, "Accept", accept)
		must.Pass(t, err)
		if response.Status != http.StatusOK {
			t.Fatalf("got %d: %s", response.Status, response.Body)
		}
		return response
	}
	if b.output != nil {
		expect(t, ask("text/csv").Body, b.output.text)
		return
	}
	response := ask(compare.Accept)
	answer, err := compare.Read(response.Header.Get("Content-Type"), []byte(response.Body))
	must.Pass(t, err)
	if len(answer.Rows) == 0 {
		t.Error("the answer on the demo's data is empty")
	}
}

// runInRoot returns what a command prints.
func runInRoot(t *testing.T, name string, args ...string) string {
	t.Helper()
	command := exec.CommandContext(t.Context(), name, args...)
	var stderr strings.Builder
	command.Dir, command.Stderr = engine.Path(), &stderr
	output, err := command.Output()
	if err != nil {
		t.Fatalf("%v: %s%s", err, output, stderr.String())
	}
	return string(output)
}

func goProgram(t *testing.T, b *block) {
	if !strings.HasPrefix(b.text, "package main\n") {
		return
	}
	engine.Slow(t, "it links a program")
	file := filepath.Join(t.TempDir(), "main.go")
	must.Pass(t, os.WriteFile(file, []byte(b.text), 0o600))
	if output := runInRoot(t, "go", "run", file); b.output != nil {
		expect(t, output, b.output.text)
	}
}

func (r runner) transcript(t *testing.T, b *block) {
	expect(t, runInRoot(t, "bash", "-e", "-o", "pipefail", "-c", `sparqlgate() { "$0" "$@"; }; exec 2>&1; `+b.commands(), r.program), b.shown())
}

var mentionedFlag = regexp.MustCompile("`(--[a-z][a-z-]+)")

func TestPagesNameOnlyRealFlags(t *testing.T) {
	var known []string
	for subcommand := range strings.FieldsSeq(runInRoot(t, binary.Path(t), "__complete", "")) {
		known = append(known, strings.Fields(runInRoot(t, binary.Path(t), "__complete", subcommand, "--"))...)
	}
	for _, p := range readPages(t) {
		for _, match := range mentionedFlag.FindAllStringSubmatch(p.prose, -1) {
			if !slices.Contains(known, match[1]) {
				t.Errorf("%s names %s", filepath.Base(p.path), match[1])
			}
		}
	}
}
