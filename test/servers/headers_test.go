package servers

import (
	"encoding/json"
	"fmt"
	"net/http"
	"strings"
	"testing"

	"github.com/sparqlgate/sparqlgate/internal/testkit/engine"
	"github.com/sparqlgate/sparqlgate/internal/testkit/must"
	"github.com/sparqlgate/sparqlgate/internal/testkit/relay"
)

func TestCacheHeaders(t *testing.T) {
	const id, control, cookie = "Fuseki-Request-Id", "Cache-Control", "Set-Cookie"
	r := holding(t, engine.Jena, chain)
	for _, c := range []struct {
		name, flag, second string
		headers            []string
	}{
		{"Fuseki", "", "hit", relay.Fuseki},
		{"Fuseki obeyed", "--cache-headers=obey", "fwd=miss; detail=no-store", relay.Fuseki},
		{"its words from another server", "", "fwd=miss; detail=no-store", relay.Fuseki[2:]},
		{"other words from Fuseki", "", "fwd=miss; detail=no-store", []string{id, "7", control, "no-store"}},
		{"private from Fuseki", "", "fwd=miss; detail=private", []string{id, "7", control, "must-revalidate,no-cache,no-store,private"}},
		{"ignored", "--cache-headers=ignore", "hit", []string{control, "no-store", cookie, "a=b"}},
		{"overridden", "--cache-override", "hit", []string{control, "no-store", cookie, "a=b"}},
		{"a cookie", "", "fwd=miss; detail=private", []string{control, "max-age=300", cookie, "a=b"}},
		{"a cookie with a public answer", "", "hit", []string{control, "public, max-age=300", cookie, "a=b"}},
	} {
		t.Run(c.name, func(t *testing.T) {
			r.AddHeaders(c.headers...)
			p := serve(t, r, strings.Fields(c.flag)...)
			for _, query := range []string{edges, closure(":a")} {
				first, second := ask(t, p, query), expectCache(t, ask(t, p, query), c.second)
				hasCookie := query == edges && strings.Contains(fmt.Sprint(c.headers), cookie)
				if (first.Header.Get(cookie) != "") != hasCookie || second.Hit() && second.Header.Get(cookie)+second.Header.Get(id) != "" {
					t.Errorf("the headers are %v, and then %v", first.Header, second.Header)
				}
			}
			if logged := strings.Count(p.Log(), "Fuseki marks every answer"); (logged == 1) != (c.name == "Fuseki") || logged > 1 {
				t.Errorf("the log is\n%s", p.Log())
			}
		})
	}
}

func TestTheOperatorIsToldWhyMostAnswersGoUnstored(t *testing.T) {
	r := holding(t, engine.Jena, chain)
	p := serve(t, r)
	status := func() string {
		page, err := p.Send(t.Context(), http.MethodGet, p.Admin+"/status", "")
		must.Pass(t, err)
		var most struct{ Unstored json.RawMessage }
		must.Pass(t, json.Unmarshal([]byte(page.Body), &most))
		return string(most.Unstored)
	}
	for range 10 {
		ask(t, p, "ASK { }")
	}
	r.AddHeaders("Cache-Control", "no-store")
	for i := range 20 {
		if told := strings.Contains(status(), "--cache-headers ignore"); told != (i > 10) {
			t.Errorf("after %d unstored answers in %d, the status is %.500s", i, i+10, status())
		}
		ask(t, p, edges)
	}
	if strings.Count(p.Log(), "--cache-headers ignore") != 1 || !strings.Contains(p.Log(), "detail=no-store") {
		t.Errorf("the log is\n%s", p.Log())
	}
	for range 20 {
		ask(t, p, "ASK { }")
	}
	if status() != "" {
		t.Errorf("most answers are hits now, and the status is %.500s", status())
	}
}
