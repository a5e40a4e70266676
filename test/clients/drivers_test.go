package clients

import (
	"cmp"
	"encoding/json"
	"errors"
	"fmt"
	"net/http"
	"net/url"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"github.com/sparqlgate/sparqlgate/internal/testkit/binary"
	"github.com/sparqlgate/sparqlgate/internal/testkit/compare"
	"github.com/sparqlgate/sparqlgate/internal/testkit/engine"
)

// job is one use of a client. Form is select, ask, construct or update.
type job struct {
	Way  string `json:"way"`
	URL  string `json:"url"`
	Form string `json:"form"`
	Text string `json:"text"`
}

// driver returns what a client makes of an answer, a row to a line.
type driver func(job) ([]string, error)

func need(t *testing.T, name string, err error) {
	t.Helper()
	engine.Require(t, engine.Need(name))
	if err != nil {
		engine.Require(t, fmt.Errorf("%s is %w: test/clients/install adds it", name, engine.ErrMissing))
	}
}

// script keeps an interpreter running, which takes jobs and gives replies as lines of JSON.
func script(t *testing.T, cmd *exec.Cmd) driver {
	t.Helper()
	input, err := cmd.StdinPipe()
	engine.Require(t, err)
	output, err := cmd.StdoutPipe()
	engine.Require(t, err)
	cmd.Env, cmd.Stderr = append(cmd.Environ(), "no_proxy=127.0.0.1"), t.Output()
	engine.Require(t, cmd.Start())
	t.Cleanup(func() { _ = cmd.Wait() })
	jobs, replies := json.NewEncoder(input), json.NewDecoder(output)
	return func(j job) ([]string, error) {
		var reply struct {
			Lines []string
			Error string
		}
		if err := cmp.Or(jobs.Encode(j), replies.Decode(&reply)); err != nil || reply.Error == "" {
			return reply.Lines, err
		}
		return nil, errors.New(reply.Error)
	}
}

// interpreter is Debian's own Python, which sees its packages.
func interpreter(t *testing.T) string {
	const path = "/usr/bin/python3"
	need(t, "SPARQLWrapper or rdflib", exec.Command(path, "-c", "import SPARQLWrapper, rdflib").Run())
	return path
}

func python(t *testing.T) driver {
	return script(t, exec.CommandContext(t.Context(), interpreter(t), "-W", "ignore", filepath.Join("testdata", "python.py")))
}

func comunica(t *testing.T) driver {
	cache := cmp.Or(os.Getenv("XDG_CACHE_HOME"), filepath.Join(os.Getenv("HOME"), ".cache"))
	modules := filepath.Join(cache, "sparqlgate", "comunica", "node_modules")
	_, err := os.Stat(filepath.Join(modules, "@comunica", "query-sparql"))
	need(t, "Comunica", err)
	cmd := exec.CommandContext(t.Context(), "node", filepath.Join("testdata", "comunica.cjs"))
	cmd.Env = append(cmd.Environ(), "NODE_PATH="+modules)
	return script(t, cmd)
}

func curl(t *testing.T) driver {
	_, err := exec.LookPath("curl")
	need(t, "curl", err)
	return func(j job) ([]string, error) {
		field := "query"
		if j.Form == "update" {
			field = j.Form
		}
		args := []string{"--silent", "--show-error", "--fail", "--noproxy", "*", "--write-out", "\n%{content_type}", j.URL}
		switch {
		case j.Way == "direct":
			args = append(args, "--compressed", "-H", "Content-Type: application/sparql-"+field, "--data-binary", j.Text)
		case j.Way == "GET" && field == "query":
			args = append(args, "--get")
			fallthrough
		default:
			args = append(args, "--data-urlencode", field+"="+j.Text)
		}
		output, err := exec.Command("curl", args...).CombinedOutput()
		if err != nil {
			return nil, fmt.Errorf("%w: %s", err, output)
		}
		end := strings.LastIndexByte(string(output), '\n')
		return lines(j, string(output[end+1:]), string(output[:end]))
	}
}

// knakk sends what the Go package github.com/knakk/sparql does.
func knakk(t *testing.T) driver {
	return func(j job) ([]string, error) {
		form, accept := url.Values{"query": {j.Text}}, "application/sparql-results+json"
		switch j.Form {
		case "construct":
			accept = "text/turtle"
			form.Set("format", accept)
		case "update":
			form = url.Values{"update": {j.Text}}
		}
		client := binary.Client{HTTP: http.DefaultClient}
		got, err := client.Send(t.Context(), http.MethodPost, j.URL, form.Encode(),
			"Content-Type", "application/x-www-form-urlencoded", "Accept", accept)
		if err != nil {
			return nil, err
		}
		// Two of the engines answer an update with 204, which the proxy has to pass on.
		if got.Status != http.StatusOK && (j.Form != "update" || got.Status != http.StatusNoContent) {
			return nil, fmt.Errorf("status %d: %s", got.Status, got.Body)
		}
		return lines(j, got.Header.Get("Content-Type"), got.Body)
	}
}

func lines(j job, contentType, body string) ([]string, error) {
	if j.Form == "update" {
		return nil, nil
	}
	answer, err := compare.Read(contentType, []byte(body))
	return append(answer.Lines(), contentType, strings.Join(answer.Vars, " ")), err
}
