package views_test

import (
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"

	"github.com/sparqlgate/sparqlgate/internal/gate/views"
	"github.com/sparqlgate/sparqlgate/internal/testkit/engine"
	"github.com/sparqlgate/sparqlgate/sparql"
	"github.com/sparqlgate/sparqlgate/sparql/algebra"
)

const prologue = "PREFIX : <e:>\n"

func accept(*algebra.Query) error { return nil }

func write(t *testing.T, dir string, files map[string]string) string {
	t.Helper()
	engine.Require(t, os.MkdirAll(dir, 0o700))
	for name, text := range files {
		engine.Require(t, os.WriteFile(filepath.Join(dir, name), []byte(text), 0o600))
	}
	return dir
}

// view defines a view on a line of its own.
func view(name, where string) string {
	return "WITH :" + name + " AS { CONSTRUCT { ?s ?p ?o } WHERE { " + where + " } }\n"
}

func TestBadFolders(t *testing.T) {
	var many strings.Builder
	for i := range 2001 {
		many.WriteString(view(fmt.Sprint("v", i), ""))
	}
	for name, test := range map[string]struct {
		files map[string]string
		want  string
	}{
		"syntax":   {map[string]string{"a.rq": prologue + view("a", "") + view("b", "?s ?p")}, "a.rq: line 3, column 51: expected"},
		"a query":  {map[string]string{"a.rq": prologue + view("a", "") + "ASK {}"}, "a.rq: line 3, column 1: expected WITH or the end"},
		"encoding": {map[string]string{"a.rq": prologue + "# caf\xe9\n" + view("a", "")}, "a.rq: line 2, column 6: byte 0xE9"},
		"twice":    {map[string]string{"a.rq": prologue + view("a", ""), "b.RQ": prologue + "\n" + view("a", "")}, "b.RQ: line 3, column 1: the view <e:a> is already defined in a.rq, line 2"},
		"self":     {map[string]string{"a.rq": prologue + view("a", "GRAPH :a {}")}, "a.rq: line 2, column 45: views form a cycle: <e:a> uses <e:a>;"},
		"cycle":    {map[string]string{"a.rq": prologue + view("a", "GRAPH :b {}"), "b.rq": prologue + view("b", "FILTER EXISTS { GRAPH :a {} }")}, "b.rq: line 2, column 61: views form a cycle: <e:a> uses <e:b> uses <e:a>;"},
		"rules":    {map[string]string{"a.dl": prologue + "[?s, :p, ?o, :a] :- [?s, :p, ?x] ."}, "a.dl: line 2, column"},
		"rules in a cycle": {
			map[string]string{"a.rq": prologue + view("a", "GRAPH :b {}"), "b.dl": prologue + "\n[?s, :p, ?o, :b] :- [?s, :p, ?o, :a] ."},
			"b.dl: line 3, column",
		},
		"too many":  {map[string]string{"a.rq": prologue + many.String()}, "line 2002, column 1: a folder may define at most 2000 views"},
		"too large": {map[string]string{"a.rq": strings.Repeat(" ", 16<<20+1)}, "16 MiB"},
	} {
		t.Run(name, func(t *testing.T) {
			t.Chdir(write(t, t.TempDir(), test.files))
			if _, err := views.Open(".", accept); err == nil || !strings.Contains(err.Error(), test.want) {
				t.Errorf("got %v, want %q", err, test.want)
			}
		})
	}
	if _, err := views.Open(filepath.Join(t.TempDir(), "none"), accept); !errors.Is(err, os.ErrNotExist) {
		t.Errorf("a missing folder: %v", err)
	}
}

func TestCheckSeesEveryViewAfterThoseThatItUses(t *testing.T) {
	dir := write(t, t.TempDir(), map[string]string{"a.rq": prologue + view("a", "GRAPH :b {}") + view("b", ""), "notes.txt": "?", ".#a.rq": "?"})
	_, err := views.Open(dir, func(q *algebra.Query) error { return errors.New(definitions(q)) })
	if err == nil || err.Error() != "e:b e:a" {
		t.Errorf("got %v", err)
	}
}

func definitions(q *algebra.Query) string {
	var names []string
	for _, d := range q.With {
		names = append(names, d.Name)
	}
	return strings.Join(names, " ")
}

func TestExpand(t *testing.T) {
	folder, err := views.Open(write(t, t.TempDir(), map[string]string{
		"a.rq": prologue + view("top", "GRAPH :low { ?s ?p ?o }") + view("low", "?s ?p ?o") + view("other", "?s ?p ?o"),
	}), accept)
	engine.Require(t, err)
	parse := func(text string) *algebra.Query {
		q, err := sparql.Parse(prologue+text, sparql.Options{})
		engine.Require(t, err)
		return q
	}
	for _, test := range []struct {
		query        string
		params, left views.Parameters
		// added lists the views that are put before the query, and rest is what follows them, if that changes.
		added, rest string
	}{
		{query: "ASK { :top :top :top GRAPH ?g { ?s ?p ?o } }"},
		{query: "ASK { SERVICE :s { GRAPH :top {} } }"},
		{query: view("top", "") + "ASK FROM :top {}"},
		{query: "ASK FROM NAMED :top { CONSTRUCT {} {} } { GRAPH :top {} }"},
		{query: "ASK FROM :top {}", added: "e:low e:top"},
		{query: view("low", "GRAPH :low {}") + "ASK {}", added: "e:low"},
		{query: "ASK FROM { CONSTRUCT {} FROM :low {} } {}", added: "e:low"},
		{query: "ASK { VALUES (?x ?g) { (:top :low) } GRAPH ?g {} }", added: "e:low"},
		{query: "ASK { BIND(:low AS ?g) GRAPH ?g {} FILTER(?g IN (:other) && ?x = :top) }", added: "e:low e:other"},
		{
			query: "ASK FROM NAMED :top { GRAPH ?g {} }", added: "e:low e:top",
			rest: "ASK FROM NAMED :top { GRAPH ?g {} FILTER(?g NOT IN (:low)) }",
		},
		{query: view("low", "") + "ASK FROM NAMED :top { GRAPH ?g {} }", added: "e:low e:top"},
		{
			query: "ASK FROM :x FROM :other {}", added: "e:other e:low", rest: "ASK FROM :other FROM :low FROM :y FROM NAMED :z {}",
			params: views.Parameters{Default: []string{"e:low", "e:y"}, Named: []string{"e:z"}},
			left:   views.Parameters{Default: []string{"e:y"}, Named: []string{"e:z"}},
		},
		{query: "ASK {}", params: views.Parameters{Named: []string{"e:low"}}, left: views.Parameters{Named: []string{}}, added: "e:low", rest: "ASK FROM NAMED :low {}"},
	} {
		q := parse(test.query)
		before := sparql.Print(q)
		expanded, left := folder.Current().Expand(q, test.params)
		if sparql.Print(q) != before || (expanded == q) != (test.added == "") {
			t.Errorf("%s: the query was changed, or copied for nothing", test.query)
		}
		count, rest := len(expanded.With)-len(q.With), *expanded
		rest.With = rest.With[count:]
		if test.rest != "" {
			q = parse(test.rest)
		}
		got := []any{definitions(&algebra.Query{With: expanded.With[:count]}), sparql.Print(&rest), left}
		if diff := cmp.Diff([]any{test.added, sparql.Print(q), test.left}, got); diff != "" {
			t.Errorf("%s:\n%s", test.query, diff)
		}
	}
}
