package touched

import (
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"github.com/sparqlgate/sparqlgate/internal/testkit/binary"
	"github.com/sparqlgate/sparqlgate/internal/testkit/engine"
	"github.com/sparqlgate/sparqlgate/internal/testkit/must"
	"github.com/sparqlgate/sparqlgate/internal/testkit/relay"
)

func TestTheAuditFindsOnlyWhatNoWriteExplains(t *testing.T) {
	w := newWorld(t)
	p := w.serve("--audit", "1")
	audited := func(n float64) {
		engine.Await(t, "the audits", func() bool { return metric(t, p, "audits_total")+metric(t, p, "audits_skipped_total") == n })
	}
	const respelt = "SELECT ?years { :ann :age ?years }"
	for _, query := range []string{ofAnn, ofBob, reached} {
		expect(t, p, query, "miss", "")
		expect(t, p, query, "hit", "")
	}
	audited(3)

	// An update has taken effect, and its reply is held until the audit has seen that.
	applied, seen := make(chan struct{}), make(chan struct{})
	w.relay.Intercept(func(x *relay.Exchange) {
		answer := x.Fetch()
		if x.Params.Has("update") {
			close(applied)
			x.Stall(seen)
		} else {
			defer close(seen)
		}
		x.Send(answer)
	})
	go update(t, p, "INSERT DATA { :ann :age 31 }")
	<-applied
	expect(t, p, ofAnn, "hit", "30")
	audited(4)
	w.relay.Intercept((*relay.Exchange).Pass)
	if n := metric(t, p, "audit_mismatches_total"); n != 0 {
		t.Fatalf("%v mismatches", n)
	}

	expect(t, p, ofAnn, "miss", "31")
	w.around("INSERT DATA { :ann :age 32 . :bob :knows :cid }")
	expect(t, p, respelt, "hit", "31")
	expect(t, p, reached, "hit", "bob")
	audited(6)
	if log := p.Log(); metric(t, p, "audit_mismatches_total") != 2 || !strings.Contains(log, respelt) || !strings.Contains(log, ofAnn) {
		t.Error("the mismatches are not counted, or not logged with both spellings")
	}
	expect(t, p, ofAnn, "miss", "32")
	expect(t, p, reached, "miss", "cid")
	expect(t, p, ofBob, "hit", "40")
}

func TestRefreshTakesTheMostValuableAndNoLogin(t *testing.T) {
	w := newWorld(t)
	p := w.serve("--refresh", "1")
	p.Ask(t, prologue+"ASK { :warm :up ?engine }", csv)
	expect(t, p, ofBob, "miss", "40")
	for range 200 {
		expect(t, p, ofAnn, "", "30")
		expect(t, p, ofBob, "", "40", "Authorization", "Bearer secret")
		expect(t, p, ofBob, "", "40", "Authorization", "Bearer secret")
	}
	for round := range 2 {
		age := fmt.Sprint(50 + round)
		update(t, p, "INSERT DATA { :ann :age "+age+" . :bob :age "+age+" }")
		engine.Await(t, "the refresh", func() bool { return metric(t, p, "refreshes_total") == float64(round+1) })
		expect(t, p, ofAnn, "hit", age)
	}
	if n := w.relay.Count(ofBob); n != 2 {
		t.Errorf("the other query was sent %d times", n)
	}
}

func run(t *testing.T, args ...string) string {
	t.Helper()
	out, err := exec.CommandContext(t.Context(), binary.Path(t), args...).CombinedOutput()
	if err != nil {
		t.Errorf("%v: %v: %s", args, err, out)
	}
	return strings.Join(strings.Fields(string(out)), " ")
}

func TestTheAccessLogFeedsTheForecastAndWarm(t *testing.T) {
	w := newWorld(t)
	log := filepath.Join(t.TempDir(), "access.log")
	p := w.serve("--access-log", log, "--invalidate", "all")
	for range 2 {
		for _, query := range []string{ofAnn, ofBob, ofBob, ofBob, ofAnn} {
			expect(t, p, query, "", "")
		}
		update(t, p, "INSERT DATA { :ann :age 'secret' }")
	}
	must.Pass(t, p.Stop())
	if text, _ := os.ReadFile(log); strings.Contains(string(text), "secret") {
		t.Error("an update's text is in the log")
	}
	if got := run(t, "log", log); !strings.Contains(got, "--invalidate all 60.0% --invalidate touched 70.0%") {
		t.Error(got)
	}
	fresh := w.serve()
	if got := run(t, "warm", "--proxy", fresh.URL, "--top", "1", log); !strings.Contains(got, "1 fetched") {
		t.Error(got)
	}
	expect(t, fresh, ofBob, "hit", "40")
	expect(t, fresh, ofAnn, "miss", "30")
}

func TestAWebServersLog(t *testing.T) {
	w := newWorld(t)
	const ask = "GET /sparql?query=ASK%7B%3Curn:a%3E%3Fp%3Fo%7D"
	var lines string
	for _, request := range []string{
		"59:00 " + ask, // The lines are out of order, and the TTL ends before this one.
		"00:00 " + ask, "00:01 " + ask, "00:02 POST /sparql?update=INSERT+DATA%7B%3Curn:b%3E+a+1%7D", "00:03 " + ask,
		"00:04 PUT /data", "00:05 " + ask + "&cmd=clear-cache",
	} {
		at, line, _ := strings.Cut(request, " ")
		lines += fmt.Sprintf("::1 - - [02/Jan/2026:10:%s +0100] \"%s HTTP/1.1\" 200 5\n", at, line)
	}
	log := filepath.Join(t.TempDir(), "access.log")
	must.Pass(t, os.WriteFile(log, []byte(lines), 0o600))
	if got := run(t, "log", log); !strings.Contains(got, "5 queries and 2 writes that have times --invalidate all 20.0% --invalidate touched 40.0%") {
		t.Error(got)
	}
	if got := run(t, "warm", "--proxy", strings.TrimSuffix(w.serve().URL, "/sparql"), log); !strings.Contains(got, "1 fetched") || len(w.relay.Requests()) != 1 {
		t.Errorf("%s; the endpoint got %v", got, w.relay.Requests())
	}
}
