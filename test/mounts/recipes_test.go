package mounts

import (
	"net/http"
	"net/url"
	"os"
	"os/exec"
	"regexp"
	"strings"
	"testing"

	"github.com/sparqlgate/sparqlgate/internal/testkit/engine"
	"github.com/sparqlgate/sparqlgate/internal/testkit/must"
)

// layouts has, for each server that does not run here, its paths for queries, for updates and for uploads, and the
// parameter that names an upload's graph.
var layouts = map[string][4]string{
	"Fuseki":            {"/ds/query", "/ds/update", "/ds/data", "graph"},
	"Oxigraph":          {"/query", "/update", "/store", "graph"},
	"RDF4J and GraphDB": {"/repositories/books", "/repositories/books/statements", "/repositories/books/statements", "context"},
	"Blazegraph":        {"/bigdata/namespace/kb/sparql", "/bigdata/namespace/kb/sparql", "/bigdata/namespace/kb/sparql", "context-uri"},
	"QLever":            {"/", "/", "/", "graph"},
}

func withLayout(layout [4]string, jena http.Handler) http.HandlerFunc {
	return func(w http.ResponseWriter, r *http.Request) {
		switch upload := r.Header.Get("Content-Type") == "text/turtle"; {
		case upload && r.URL.Path == layout[2]:
			r.URL = &url.URL{Path: "/ds/data", RawQuery: "graph=" + strings.Trim(r.URL.Query().Get(layout[3]), "<>")}
		case upload || r.URL.Path != layout[0] && r.URL.Path != layout[1]:
			http.NotFound(w, r)
			return
		}
		jena.ServeHTTP(w, r)
	}
}

func TestRecipes(t *testing.T) {
	page, err := os.ReadFile(engine.Path("docs", "tasks", "servers.md"))
	must.Pass(t, err)
	recipes := regexp.MustCompile("(?m)^## (.*)\n\n```sh\nsparqlgate serve (.*)\n(.*)\n(.*)\n```").FindAllStringSubmatch(string(page), -1)
	if len(recipes) != len(layouts)+1 {
		t.Fatalf("the page has %d recipes", len(recipes))
	}
	for _, recipe := range recipes {
		name, args, write, read := recipe[1], recipe[2], recipe[3], recipe[4]
		t.Run(name, func(t *testing.T) {
			engine.Program(t, "curl", "test/clients/install adds it")
			e := engines.Get(t, engine.Virtuoso)
			address := e.URL
			if name != "Virtuoso" {
				e, address = engines.Get(t, engine.Jena), standIn(t, withLayout(layouts[name], passToJena(t))).URL
			}
			must.Pass(t, e.Update(t.Context(), "CLEAR SILENT GRAPH <urn:g>"))
			g := serve(t, strings.Fields(regexp.MustCompile(`127\.0\.0\.1:\d+`).ReplaceAllString(args, originOf(t, address).Host))...)
			run := func(command string) string {
				command = strings.Replace(command, "localhost:8080", g.origin.Host, 1) + " --silent --show-error --include --fail --noproxy '*'"
				output, err := exec.CommandContext(t.Context(), "sh", "-c", command).CombinedOutput()
				if err != nil {
					t.Fatalf("%s: %v\n%s", command, err, output)
				}
				return string(output)
			}
			run(read)
			before := run(read)
			run(write)
			if after := run(read); !strings.Contains(before, "sparqlgate; hit") || strings.Contains(before, "hello") || !strings.Contains(after, "hello") {
				t.Errorf("before the write:\n%s\nafter it:\n%s", before, after)
			}
		})
	}
}
