package fragment_test

import (
	"errors"
	"fmt"
	"slices"
	"strings"
	"testing"

	"github.com/sparqlgate/sparqlgate/internal/testkit/cases"
	"github.com/sparqlgate/sparqlgate/internal/testkit/compare"
	"github.com/sparqlgate/sparqlgate/internal/testkit/engine"
	"github.com/sparqlgate/sparqlgate/internal/testkit/must"
	"github.com/sparqlgate/sparqlgate/internal/testkit/nested"
	"github.com/sparqlgate/sparqlgate/rewrite/fragment"
	"github.com/sparqlgate/sparqlgate/sparql"
	"github.com/sparqlgate/sparqlgate/sparql/algebra"
	"github.com/sparqlgate/sparqlgate/sparql/rdf"
	"github.com/sparqlgate/sparqlgate/sparql/rdfio"
	"github.com/sparqlgate/sparqlgate/sparql/source"
)

func names(findings []fragment.Finding) string {
	var list []string
	for _, f := range findings {
		list = append(list, f.Name)
	}
	return strings.Join(list, ", ")
}

// pointing spells an error as the first words at its place, and the first words of its message.
func pointing(e *source.Error) string {
	words := func(text string, n int) string {
		fields := strings.Fields(text)
		return strings.Join(fields[:min(n, len(fields))], " ")
	}
	return words(e.After, 3) + " => " + words(e.Message, 6)
}

func runCases(t *testing.T, file string, answer func(t *testing.T, c cases.Case, q *algebra.Query) []string) {
	t.Helper()
	for _, c := range cases.Read(t, "testdata/"+file) {
		t.Run(c.Name, func(t *testing.T) {
			q := must.Parse(t, c.Query)
			before := sparql.Print(q)
			if got := answer(t, c, q); !slices.Equal(got, c.Want) {
				t.Errorf("got\n%s\nwant\n%s", strings.Join(got, "\n"), strings.Join(c.Want, "\n"))
			}
			if sparql.Print(q) != before {
				t.Error("the query was changed")
			}
		})
	}
}

func TestClassify(t *testing.T) {
	runCases(t, "classify.txt", func(_ *testing.T, _ cases.Case, q *algebra.Query) []string {
		return []string{names(fragment.Classify(q))}
	})
}

func TestWarn(t *testing.T) {
	runCases(t, "warn.txt", func(_ *testing.T, _ cases.Case, q *algebra.Query) (lines []string) {
		for _, warning := range fragment.Warn(q) {
			lines = append(lines, pointing(warning))
		}
		return lines
	})
}

func TestNormalForms(t *testing.T) {
	runCases(t, "forms.txt", func(t *testing.T, c cases.Case, q *algebra.Query) []string {
		name, _, _ := strings.Cut(c.Name, ":")
		rewritten, err := forms[name].rewrite(q)
		if refusal, ok := errors.AsType[*source.Error](err); ok {
			return []string{pointing(refusal)}
		}
		expectSameOnCaseData(t, c.Query, sparql.Print(rewritten))
		_, text, _ := strings.Cut(sparql.Print(rewritten), ">\n")
		return []string{strings.Join(strings.Fields(text), " ")}
	})
}

func TestLongQueries(t *testing.T) {
	run := func(n int, element string) *algebra.Query {
		var text strings.Builder
		for i := range n {
			text.WriteString(strings.ReplaceAll(element, "#", fmt.Sprint(i)))
		}
		return must.Parse(t, cases.Prologue+"CONSTRUCT { ?s :p ?o } { ?s :p ?o "+text.String()+" }")
	}
	for name, element := range map[string]string{
		"opt-free":       "OPTIONAL { ?s :q ?v# }",
		"safe-filters":   "OPTIONAL { ?s :q ?v# FILTER(?v# != ?o) }",
		"optional-minus": "FILTER NOT EXISTS { ?s :q ?v# FILTER NOT EXISTS { ?v# :q ?o } }",
	} {
		q := run(100, element)
		rewritten, err := forms[name].rewrite(q)
		if err != nil || len(sparql.Print(rewritten)) > 5*len(sparql.Print(q)) {
			t.Errorf("%s: the result does not grow linearly: %v", name, err)
		}
		if _, err := forms[name].rewrite(run(3000, element)); err == nil || !strings.Contains(err.Error(), "limit for analysis") {
			t.Errorf("%s: got %v for a query over the limit", name, err)
		}
	}
	if got := names(fragment.Classify(run(6000, ". ?s :q ?v#"))); got != "not analysed" {
		t.Errorf("got %s for a query over the limit", got)
	}
}

func FuzzFragment(f *testing.F) {
	for _, file := range []string{"classify.txt", "warn.txt", "forms.txt"} {
		for _, c := range cases.Read(f, "testdata/"+file) {
			f.Add(c.Query)
		}
	}
	f.Fuzz(func(t *testing.T, text string) {
		q, err := sparql.Parse(text, sparql.Options{})
		if err != nil {
			return
		}
		fragment.Classify(q)
		fragment.Warn(q)
		for _, form := range forms {
			if rewritten, err := form.rewrite(q); err == nil {
				must.Parse(t, sparql.Print(rewritten))
			}
		}
	})
}

func expectSameOnCaseData(t *testing.T, a, b string) {
	t.Helper()
	var data []rdf.Quad
	engine.Require(t, rdfio.ReadFile(cases.DataFile(), func(q rdf.Quad) error {
		data = append(data, q)
		return nil
	}))
	want, _ := nested.Evaluate(t, a, data)
	got, _ := nested.Evaluate(t, b, data)
	if d := compare.Diff(got, want); d != "" || len(want.Rows) == 0 {
		t.Errorf("%d rows: %s", len(want.Rows), d)
	}
}
