package touched

import (
	"net/http"
	"net/url"
	"os"
	"path/filepath"
	"strings"
	"syscall"
	"testing"

	"github.com/sparqlgate/sparqlgate/internal/testkit/binary"
	"github.com/sparqlgate/sparqlgate/internal/testkit/engine"
	"github.com/sparqlgate/sparqlgate/internal/testkit/must"
	"github.com/sparqlgate/sparqlgate/internal/testkit/relay"
)

func TestReplicasOfBothModes(t *testing.T) {
	w := newWorld(t)
	shared := append(w.sharing(), "--max-lag", "1m")
	one, two, coarse := w.serve(shared...), w.serve(shared...), w.serve(append(shared, "--invalidate", "all")...)
	expect(t, one, ofBob, "miss", "40")
	expect(t, coarse, ofBob, "miss", "40")
	expect(t, two, ofAnn, "miss", "30")
	expect(t, coarse, ofAnn, "miss", "30")
	update(t, one, "INSERT DATA { :ann :age 31 }")
	expect(t, one, ofAnn, "miss", "31")
	awaitAge(t, two, "31")
	awaitAge(t, coarse, "31")
	expect(t, two, ofBob, "hit", "40") // from Redis, across the write
	expect(t, w.serve(shared...), ofBob, "hit", "40")
	expect(t, coarse, ofBob, "miss", "40")
	update(t, coarse, "INSERT DATA { :ann :age 32 }")
	awaitAge(t, two, "32")
	expect(t, two, ofBob, "miss", "40")
}

func TestComputedAndDescribedAnswers(t *testing.T) {
	w := newWorld(t)
	p := w.serve()
	expect(t, p, reached, "miss", "bob")
	expect(t, p, "DESCRIBE :ann", "miss", "bob")
	update(t, p, "INSERT DATA { :cid :age 50 }")
	expect(t, p, reached, "hit", "bob")
	expect(t, p, "DESCRIBE :ann", "hit", "bob")
	update(t, p, "INSERT DATA { :bob :knows :cid }")
	expect(t, p, reached, "miss", "cid")
	expect(t, p, "DESCRIBE :ann", "miss", "bob")
}

func TestOnlyAMatchingWriteOvertakesAFetch(t *testing.T) {
	w := newWorld(t)
	p := w.serve()
	for write, want := range map[string]string{"INSERT DATA { :cid :age 1 }": "hit", "INSERT DATA { :ann :age 1 }": "miss"} {
		query := "SELECT ?age { :ann :age ?age FILTER(?age != '" + want + "') }"
		w.relay.Intercept(func(x *relay.Exchange) {
			answer := x.Fetch()
			if x.Params.Has("query") {
				update(t, p, write)
			}
			x.Send(answer)
		})
		expect(t, p, query, "miss", "30")
		w.relay.Intercept((*relay.Exchange).Pass)
		expect(t, p, query, want, "30")
	}
}

func TestAFailedUpdateTouchesAllThatItNames(t *testing.T) {
	w := newWorld(t)
	p := w.serve()
	expect(t, p, ofAnn, "miss", "30")
	expect(t, p, ofBob, "miss", "40")
	w.relay.Intercept(func(x *relay.Exchange) {
		x.Fetch()
		x.Send(relay.Answer{Status: http.StatusInternalServerError})
	})
	_, err := p.Update(t.Context(), prologue+"INSERT DATA { :ann :age 31 }")
	must.Pass(t, err)
	w.relay.Intercept((*relay.Exchange).Pass)
	expect(t, p, ofAnn, "miss", "31")
	expect(t, p, ofBob, "hit", "40")
}

func TestPurges(t *testing.T) {
	w := newWorld(t)
	p := w.serve("--engine", "generic")
	const (
		page     = "SELECT ?s { ?s :age ?a ; :knows ?k } LIMIT 5"
		respelt  = "SELECT ?x { ?x :knows ?y . ?x :age ?z } LIMIT 5"
		form     = "application/x-www-form-urlencoded"
		touching = prologue + "DELETE WHERE { :bob ?p ?o }"
	)
	queries := []string{ofAnn, ofBob, page, respelt, page + "0"}
	for _, c := range []struct{ params, contentType, body, purged, reply, dropped string }{
		{"", "application/sparql-update", touching, "touched", "purged what the update touches", "-xxxx"},
		{"", form, touching, "touched", "purged what the update touches", "-xxxx"},
		{"", form, "update=" + url.QueryEscape(prologue+"INSERT DATA { :x :y :z }"), "touched", "purged what the update touches", "-----"},
		{"?query=" + url.QueryEscape(prologue+"SELECT ?n { :ann :age ?n }"), "", "", "query", "purged the query", "x----"},
		{"", form, "query=" + url.QueryEscape(prologue+page), "query", "purged the query", "--xx-"},
		{"?query=nonsense", "", "", "everything", "purged everything", "xxxxx"},
		{"", "application/json", "{}", "everything", "purged everything", "xxxxx"},
		{"", "", "", "everything", "purged", "xxxxx"},
	} {
		dropped := func() (marks string) {
			for _, query := range queries {
				marks += map[bool]string{true: "-", false: "x"}[p.Ask(t, prologue+query, csv).Hit()]
			}
			return marks
		}
		dropped()
		r, err := p.Send(t.Context(), http.MethodPost, p.Admin+"/purge"+c.params, c.body, "Content-Type", c.contentType)
		must.Pass(t, err)
		if got := dropped(); got != c.dropped || r.Body != c.reply+"\n" || r.Header.Get("Sparqlgate-Purged") != c.purged {
			t.Errorf("%+v: it dropped %s, and said %q", c, got, r.Body)
		}
	}
	expect(t, p, ofBob, "hit", "40") // No purge has run its update.
	expect(t, p, reached, "miss", "bob")
	w.around("INSERT DATA { :bob :knows :cid }")
	_, err := p.Send(t.Context(), http.MethodPost, p.Admin+"/purge?query="+url.QueryEscape(prologue+reached), "")
	must.Pass(t, err)
	expect(t, p, reached, "miss", "cid")
}

func TestOneReplicaAsksTheVersionQuery(t *testing.T) {
	w := newWorld(t)
	args := append(w.sharing(), "--version-query", prologue+"SELECT * { :data :version ?v }", "--max-lag", "1m", "--version-interval")
	w.serve(append(args, "1h", "--cache-namespace", "slow")...)
	if w.serve(append(args, "1h", "--cache-namespace", "slow")...); w.relay.Count(":version") != 1 {
		t.Errorf("it was asked %d times in one interval", w.relay.Count(":version"))
	}
	one, two := w.serve(append(args, "50ms")...), w.serve(append(args, "50ms")...)
	expect(t, one, ofAnn, "miss", "30")
	w.around("INSERT DATA { :ann :age 31 }")
	asked := w.relay.Count(":version")
	engine.Await(t, "more turns", func() bool { return w.relay.Count(":version") > asked+3 })
	expect(t, two, ofAnn, "hit", "30")
	w.around("INSERT DATA { :data :version 2 }")
	awaitAge(t, one, "31")
	awaitAge(t, two, "31")
}

func TestEmbeddedDataTakesUpdatesAndKeepsThemToItself(t *testing.T) {
	t.Parallel()
	dir := t.TempDir()
	data, config := filepath.Join(dir, "data.ttl"), filepath.Join(dir, "config.yaml")
	must.Pass(t, os.WriteFile(data, []byte(prologue+":ann :age 30 . :bob :age 40 ."), 0o600))
	must.Pass(t, os.WriteFile(config, []byte("cache-ttl: 1h"), 0o600))
	args := append((&world{T: t}).sharing(), "--data", data, "--writable", "--max-lag", "1m")
	p, other := binary.Serve(t, append(args, "--config", config)...), binary.Serve(t, args...)
	expect(t, p, ofBob, "miss", "40")
	update(t, p, "DELETE DATA { :ann :age 30 } ; INSERT DATA { :ann :age 31 }")
	if r, err := p.Update(t.Context(), prologue+"DELETE WHERE { :ann ?p ?o } ; LOAD <urn:nowhere>"); err != nil || r.Status < http.StatusBadRequest {
		t.Errorf("got %+v, %v", r, err)
	}
	expect(t, p, ofAnn, "miss", "31")
	expect(t, other, ofAnn, "miss", "30")

	must.Pass(t, os.WriteFile(config, []byte("cache-ttl: 2h"), 0o600))
	must.Pass(t, p.Process.Signal(syscall.SIGHUP))
	engine.Await(t, "the reload", func() bool { return strings.Contains(p.Log(), "was reloaded") })
	if expect(t, p, ofAnn, "miss", "31"); !strings.Contains(p.Log(), "in memory only") {
		t.Error("it does not say where updates are kept")
	}
	expect(t, p, ofBob, "miss", "40")
	update(t, p, "INSERT DATA { :ann :age 32 }")
	expect(t, p, ofBob, "hit", "40")
}

func TestExplainShowsBothSets(t *testing.T) {
	p := newWorld(t).serve()
	for params, want := range map[string]string{
		"query=" + url.QueryEscape(prologue+ofAnn):                                `"reads":["\u003chttp://e/ann\u003e\u003chttp://e/age\u003e**"]`,
		"update=" + url.QueryEscape("INSERT DATA { GRAPH <urn:g> { [] a 'x' } }"): `LITERAL\u003curn:g\u003e"]`,
		"update=nonsense": `"touches":["everything,since`,
	} {
		r, err := p.Send(t.Context(), http.MethodPost, strings.TrimSuffix(p.URL, "sparql")+"explain", params, "Content-Type", "application/x-www-form-urlencoded")
		if must.Pass(t, err); !strings.Contains(strings.Join(strings.Fields(r.Body), ""), want) {
			t.Errorf("%s: got %s", params, r.Body)
		}
	}
}
