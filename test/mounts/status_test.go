package mounts

import (
	"encoding/json"
	"net/http"
	"strings"
	"testing"

	"github.com/sparqlgate/sparqlgate/internal/testkit/binary"
	"github.com/sparqlgate/sparqlgate/internal/testkit/engine"
	"github.com/sparqlgate/sparqlgate/internal/testkit/must"
)

func TestEachEndpointIsCheckedByItsOwnPaths(t *testing.T) {
	virtuoso, jena := engines.Get(t, engine.Virtuoso).URL, passToJena(t)
	fuseki := standIn(t, withLayout(layouts["Fuseki"], jena)).URL
	deep := standIn(t, func(w http.ResponseWriter, r *http.Request) {
		if r.URL.Path != "/" {
			withLayout(layouts["Blazegraph"], jena)(w, r)
		}
	}).URL
	stopped := standIn(t, http.NotFound)
	stopped.Close()
	p := binary.Serve(t, "--admin-token", "sesame", "--upstream", virtuoso, "--mount", "/whole="+strings.TrimSuffix(virtuoso, "/sparql"),
		"--mount", "/guarded="+virtuoso+"-auth", "--mount", "/fuseki="+fuseki+"/ds", "--mount", "/typo="+fuseki+"/sd",
		"--mount", "/deep="+deep, "--mount", "/stopped="+stopped.URL)
	check := func(want map[string]string) {
		t.Helper()
		got, err := p.Send(t.Context(), http.MethodPost, p.Admin+"/check", "", "Authorization", "Bearer sesame")
		must.Pass(t, err)
		var found map[string]struct{ State, Detail string }
		must.Pass(t, json.Unmarshal([]byte(got.Body), &found))
		for dataset, state := range want {
			if found[dataset].State != state {
				t.Errorf("%s is %+v, and not %s", dataset, found[dataset], state)
			}
		}
	}
	check(map[string]string{
		"/sparql": "answering", "/whole": "answering", "/guarded": "login-needed", "/fuseki": "answering", "/typo": "misconfigured",
		"/deep": "reachable", "/stopped": "down",
	})
	_, err := p.Send(t.Context(), http.MethodGet, strings.TrimSuffix(p.URL, "sparql")+"deep/bigdata/namespace/kb/sparql?query=ASK%7B%7D", "")
	must.Pass(t, err)
	check(map[string]string{"/deep": "answering"})

	if got, err := p.Send(t.Context(), http.MethodPost, p.Admin+"/check", ""); err != nil || got.Status != http.StatusUnauthorized {
		t.Errorf("without the token: %+v, %v", got, err)
	}
}
