package datalog_test

import (
	"errors"
	"fmt"
	"os"
	"slices"
	"strings"
	"testing"

	"github.com/sparqlgate/sparqlgate/internal/testkit/cases"
	"github.com/sparqlgate/sparqlgate/internal/testkit/compare"
	"github.com/sparqlgate/sparqlgate/internal/testkit/engine"
	"github.com/sparqlgate/sparqlgate/internal/testkit/must"
	"github.com/sparqlgate/sparqlgate/recursion"
	"github.com/sparqlgate/sparqlgate/rewrite/datalog"
	"github.com/sparqlgate/sparqlgate/sparql"
	"github.com/sparqlgate/sparqlgate/sparql/rdf"
	"github.com/sparqlgate/sparqlgate/sparql/rdfio"
	"github.com/sparqlgate/sparqlgate/sparql/source"
)

func caseData(t *testing.T) (data []rdf.Quad) {
	t.Helper()
	must.Pass(t, rdfio.ReadFile(cases.DataFile(), func(q rdf.Quad) error {
		data = append(data, q)
		return nil
	}))
	return data
}

// The engines are held to these answers in test/rules. Here they hold the oracle to account.
func TestTheOracleAnswersTheCases(t *testing.T) {
	data := caseData(t)
	for _, c := range cases.Load(t, "rules.txt") {
		if c.Refused() {
			continue
		}
		if got, _ := byDefinition(t, c.Query, data); !slices.Equal(got.Lines(), c.Want) {
			t.Errorf("%s: got %q", c.Name, got.Lines())
		}
	}
}

func TestRefusals(t *testing.T) {
	for _, c := range cases.Read(t, "testdata/refusals.txt") {
		_, err := compile(c.Query)
		if _, placed := errors.AsType[*source.Error](err); !placed || !strings.HasPrefix(err.Error(), c.Want[0]) {
			t.Errorf("%s: got %v", c.Name, err)
		}
	}
}

func TestTranslations(t *testing.T) {
	data := caseData(t)
	for _, c := range cases.Read(t, "testdata/translations.txt") {
		t.Run(c.Name, func(t *testing.T) {
			p, err := datalog.FromQuery(must.Parse(t, c.Query))
			if err != nil {
				if !strings.HasPrefix(err.Error(), c.Want[0]+"\n") {
					t.Error(err)
				}
				return
			}
			got := slices.DeleteFunc(strings.Split(p.String(), "\n"), func(line string) bool { return line == "" || strings.HasPrefix(line, "PREFIX") })
			if !slices.Equal(got, c.Want) {
				t.Errorf("got\n%s", p)
			}
			if want, _ := newEndpoint(data).ask(t, c.Query); thereAndBack(t, 0, c.Query, p.String(), data, want) <= 0 {
				t.Error("the case has no answer to compare")
			}
		})
	}
}

func TestViewsNeedAName(t *testing.T) {
	for text, want := range map[string]string{
		"[?x, :p, ?y] :- [?x, :q, ?y] .":     "the rules define no view",
		"[?x, :p, ?y, ?x] :- [?x, :q, ?y] .": "must be the IRI of the view",
	} {
		p, err := datalog.Parse("", cases.Prologue+text)
		must.Pass(t, err)
		if _, err := p.Definitions(); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%s: got %v", text, err)
		}
	}
}

// repeated fills in a format with n and n+1, for each n from 0 up to count.
func repeated(count int, format string) string {
	var text strings.Builder
	for n := range count {
		fmt.Fprintf(&text, format+"\n", n, n+1)
	}
	return text.String()
}

func TestLargePrograms(t *testing.T) {
	const roads = cases.Prologue + "p0(?x, ?y) :- [?x, :road, ?y] .\n"
	e := newEndpoint(caseData(t))
	for name, c := range map[string]struct {
		text string
		rows int
	}{
		"each level reads the last twice": {roads + repeated(60, "p%[2]d(?x, ?z) :- p%[1]d(?x, ?y), p%[1]d(?y, ?z) .") + "?- p60(:f, ?y) .", 1},
		"a long chain":                    {roads + repeated(300, "p%[2]d(?x, ?y) :- p%[1]d(?x, ?y), [?x, :road, ?z] .") + "?- p300(:b, ?y) .", 2},
		"many facts":                      {cases.Prologue + repeated(5000, "next(%d, %d) .") + "?- next(7, ?x), next(?x, ?y) .", 1},
	} {
		query, err := compile(c.text)
		must.Pass(t, err)
		if got, _ := e.ask(t, query); len(got.Rows) != c.rows {
			t.Errorf("%s: got %d rows, want %d", name, len(got.Rows), c.rows)
		}
	}
	for text, want := range map[string]string{
		roads + repeated(2001, "p%[2]d(?x, ?y) :- p%[1]d(?x, ?y) ."):      "at most 2000 rules",
		roads + "?- " + repeated(500, "p0(?v%d, ?v%d),") + "p0(:a, :b) .": "the limit is 500",
	} {
		if _, err := compile(text); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %.200v, want %q", err, want)
		}
	}
}

func TestConstantsReachTheEndpoint(t *testing.T) {
	for name, text := range map[string]string{
		"pairs":                      "r(?x, ?y) :- [?x, :road, ?y] . r(?x, ?z) :- r(?x, ?y), [?y, :road, ?z] . ?- r(:a, ?y) .",
		"tuples":                     "r(?x, ?y, ?y) :- [?x, :road, ?y] . r(?x, ?y, ?z) :- r(?x, ?w, ?y), [?y, :road, ?z] . ?- r(:a, ?y, ?z) .",
		"a later argument of tuples": "r(?x, ?y, ?y) :- [?x, :road, ?y] . r(?x, ?y, ?z) :- [?x, :road, ?y], r(?y, ?w, ?z) . ?- r(?x, ?y, :f) .",
		"mutual recursion": `odd(?s, ?s, ?y, 1) :- [?s, :road, ?y] . even(?s, ?y, ?z, 0) :- odd(?s, ?x, ?y, ?n), [?y, :road, ?z] .
			odd(?s, ?y, ?z, 1) :- even(?s, ?x, ?y, ?n), [?y, :road, ?z] . ?- even(:a, ?x, ?y, ?n) .`,
		"pairs and tuples": `at(?s, ?y) :- [?s, :road, ?y] . by(?s, ?y, ?z) :- at(?s, ?y), [?y, :road, ?z] .
			at(?s, ?z) :- by(?s, ?y, ?z) . ?- at(:a, ?y) .`,
	} {
		query, err := compile(cases.Prologue + text)
		must.Pass(t, err)
		expectNoWholeFetch(t, name, query)
	}
	expectNoWholeFetch(t, "a template's blank node", cases.Prologue+
		`SELECT ?s FROM { CONSTRUCT { [] :word ?w ; :synset ?s } WHERE { ?s :name ?w } } WHERE { ?c :word "Ann" ; :synset ?s }`)
}

// expectNoWholeFetch looks for the road from :x and the name of :bob, which nothing that is asked leads to.
func expectNoWholeFetch(t *testing.T, name, query string) {
	t.Helper()
	e := &spy{endpoint: newEndpoint(caseData(t))}
	plan, err := recursion.NewPlan(must.Parse(t, query), recursion.Options{Engine: recursion.Engine{MaxValues: 100}, Strategy: recursion.Delta, Parallel: 1})
	must.Pass(t, err)
	answer, err := compare.Gather(plan.Run(t.Context(), e))
	must.Pass(t, err)
	if len(answer.Rows) == 0 || slices.Contains(e.seen, "http://e/x") || slices.Contains(e.seen, "http://e/bob") {
		t.Errorf("%s: got %d rows, after fetching %v", name, len(answer.Rows), e.seen)
	}
}

// FuzzParse holds that any text is refused at a place, or is a program that prints, compiles and can be planned.
func FuzzParse(f *testing.F) {
	for _, c := range slices.Concat(cases.Load(f, "rules.txt"), cases.Read(f, "testdata/refusals.txt")) {
		f.Add(c.Query)
	}
	rdfs, err := os.ReadFile(engine.Path("examples", "rdfs.dl"))
	must.Pass(f, err)
	f.Add(string(rdfs))
	f.Fuzz(func(t *testing.T, text string) {
		p, err := datalog.Parse("", text)
		if err != nil {
			if _, placed := errors.AsType[*source.Error](err); !placed {
				t.Fatal(err)
			}
			return
		}
		again, err := datalog.Parse("", p.String())
		if err != nil || again.String() != p.String() {
			t.Fatalf("%v\n%s", err, p)
		}
		_, _ = p.Definitions()
		if q, err := p.Query(); err == nil {
			must.Pass(t, recursion.Check(must.Parse(t, sparql.Print(q))))
		}
	})
}
