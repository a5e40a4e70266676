package clients

import (
	"crypto/rand"
	"fmt"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/sparqlgate/sparqlgate/internal/testkit/binary"
	"github.com/sparqlgate/sparqlgate/internal/testkit/engine"
	"github.com/sparqlgate/sparqlgate/internal/testkit/relay"
)

// The answers have quotes, a line break, an emoji, a language, a number and an unbound cell.
var spellings = []struct{ form, first, second string }{
	{
		"select",
		`PREFIX : <http://e/> SELECT ?who ?name ?age { ?other :knows ?who . ?who :name ?name OPTIONAL { ?who :age ?age } }`,
		"prefix e: <http://e/> # again\nselect ?years ?name ?label where { ?name e:name ?label . ?x e:knows ?name optional { ?name e:age ?years } }",
	},
	{
		"ask",
		`PREFIX : <http://e/> ASK { ?a :knows ?b . ?b :age 45 }`,
		`ask where { ?y <http://e/age> 45 . ?x <http://e/knows> ?y }`,
	},
	{
		"construct",
		`PREFIX : <http://e/> CONSTRUCT { ?a :met ?name } WHERE { ?a :knows ?b . ?b :name ?name }`,
		`prefix e: <http://e/> construct { ?x e:met ?n } where { ?y e:name ?n . ?x e:knows ?y }`,
	},
}

func TestClientsWorkUnchanged(t *testing.T) {
	type setting struct {
		engine *engine.Engine
		relay  *relay.Relay
		proxy  *binary.Proxy
	}
	var settings []setting
	for _, kind := range engine.Kinds() {
		e := engine.Start(t, kind, engine.Options{Files: []string{engine.Path("test", "cases", "data.ttl")}})
		between := relay.Start(t, e.URL)
		settings = append(settings, setting{e, between, binary.Serve(t, "--upstream", between.URL)})
	}
	for _, client := range []struct {
		name  string
		start func(*testing.T) driver
		ways  []string
	}{
		{"curl", curl, []string{"GET", "form", "direct"}},
		{"knakk", knakk, []string{"form"}},
		{"Comunica", comunica, []string{"Comunica"}},
		{"Python", python, []string{
			"SPARQLWrapper GET xml", "SPARQLWrapper POST json", "SPARQLWrapper direct csv", "SPARQLWrapper GET tsv",
			"rdflib GET xml", "rdflib POST json", "rdflib POST_FORM xml",
		}},
	} {
		t.Run(client.name, func(t *testing.T) {
			drive := client.start(t)
			for _, s := range settings {
				for _, way := range client.ways {
					if s.engine.Kind == engine.Virtuoso && (strings.Contains(way, "direct") || way == "rdflib POST json") {
						continue // Virtuoso 7.2.5 never replies to a POST that is not a form.
					}
					t.Run(fmt.Sprint(s.engine.Kind, "/", way), func(t *testing.T) {
						u := user{t, drive, way, s.engine, s.relay, s.proxy}
						u.readsBothSpellings()
						u.readsItsOwnUpdate()
					})
				}
			}
		})
	}
}

// user has one client, which it uses in one way.
type user struct {
	*testing.T
	drive  driver
	way    string
	engine *engine.Engine
	relay  *relay.Relay
	proxy  *binary.Proxy
}

// agree does a job directly and then through the proxy, and returns what the client made of it. It reports
// false for a job that the client and the engine cannot do without the proxy either.
func (u user) agree(form, text string) (string, bool) {
	u.Helper()
	want, err := u.drive(job{u.way, u.engine.URL, form, text})
	if err != nil {
		u.excuse(form, err)
		return "", false
	}
	got, err := u.drive(job{u.way, u.proxy.URL, form, text})
	slices.Sort(got)
	slices.Sort(want)
	if err != nil || !slices.Equal(got, want) {
		u.Fatalf("%s\n got %q, %v\nwant %q", text, got, err, want)
	}
	return strings.Join(got, "\n"), true
}

// excuse is for Virtuoso alone, which answers some clients in HTML or with a syntax that they do not expect.
func (u user) excuse(form string, err error) {
	u.Helper()
	if u.Logf("%s fails without the proxy: %.600v", form, err); u.engine.Kind != engine.Virtuoso || form == "select" {
		u.Fail()
	}
}

func (u user) readsBothSpellings() {
	_, err := u.proxy.Purge(u.Context())
	engine.Require(u, err)
	for _, query := range spellings {
		before := u.relay.Count("knows")
		answer, works := u.agree(query.form, query.first)
		if query.form == "select" && !strings.Contains(answer, "é") {
			u.Errorf("the answer lacks a row: %s", answer)
		}
		if !works {
			continue
		}
		afterMiss := u.relay.Count("knows")
		if u.agree(query.form, query.second); afterMiss == before || u.relay.Count("knows") != afterMiss {
			u.Errorf("%s: the first spelling made %d requests, and the second %d", query.form, afterMiss-before, u.relay.Count("knows")-afterMiss)
		}
	}
}

func (u user) readsItsOwnUpdate() {
	if u.engine.Kind == engine.Virtuoso && (strings.HasPrefix(u.way, "rdflib") || u.way == "Comunica") {
		return // These post no form.
	}
	const query = "SELECT ?note { GRAPH <http://e/notes> { <http://e/a> <http://e/note> ?note } }"
	if _, works := u.agree("select", query); !works {
		return
	}
	insert := func(url, note string) error {
		_, err := u.drive(job{u.way, url, "update", `INSERT DATA { GRAPH <http://e/notes> { <http://e/a> <http://e/note> "` + note + `" } }`})
		return err
	}
	if err := insert(u.engine.URL, rand.Text()); err != nil {
		u.excuse("update", err)
		return
	}
	note := rand.Text()
	engine.Require(u, insert(u.proxy.URL, note))
	if answer, _ := u.agree("select", query); !strings.Contains(answer, note) {
		u.Errorf("the answer lacks %s: %s", note, answer)
	}
}

func TestClientsWorkAgainstFusekisLayout(t *testing.T) {
	server := strings.TrimSuffix(engine.Start(t, engine.Jena, engine.Options{}).URL, "sparql") + "ds"
	p := binary.Serve(t, "--mount", "/ds="+server)
	for _, c := range []struct {
		name    string
		command []string
		want    string
	}{
		{"RDFConnection", []string{engine.Path("test", "engines", "engine"), "jena-client"}, "17 3 7 true 3\nfetched 3\nfalse 0\n"},
		{"SPARQLUpdateStore", []string{interpreter(t), filepath.Join("testdata", "store.py")}, "2 ['one', 'zwölf']\n1 ['zwölf']\n"},
	} {
		use := func(url string) string {
			cmd := exec.CommandContext(t.Context(), c.command[0], append(c.command[1:], url)...)
			cmd.Env, cmd.Stderr = append(cmd.Environ(), "no_proxy=127.0.0.1", "QUICK_START=1", "PYTHONUTF8=1"), t.Output()
			output, err := cmd.Output()
			engine.Require(t, err)
			return string(output)
		}
		hits := func() float64 {
			n, err := p.Metric(t.Context(), `sparqlgate_requests_total{cache="hit"`)
			engine.Require(t, err)
			return n
		}
		before := hits()
		if got, want := use(p.URL), use(server); got != want || !strings.Contains(got, c.want) || hits() < before+4 {
			t.Errorf("%s had %v hits, and read\n%swhere without the proxy it reads\n%s", c.name, hits()-before, got, want)
		}
	}
}
