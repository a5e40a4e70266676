package answer

import (
	"strings"
	"testing"

	"github.com/sparqlgate/sparqlgate/internal/testkit/must"
)

func TestSame(t *testing.T) {
	table := func(rows string) *Table {
		body := "?a\t?b\n" + strings.NewReplacer(" ", "\t", ", ", "\n").Replace(rows) + "\n"
		decoded, err := Decode("text/tab-separated-values", []byte(body))
		must.Pass(t, err)
		return decoded
	}
	for _, c := range []struct {
		modifiers, a, b string
		same            bool
	}{
		{"", "1 2, 3 4", "3 4, 1 2", true},
		{"", "1 2, 3 4", "1 4, 3 2", false},
		{"", "1 2, 1 2, 3 4", "1 2, 3 4, 3 4", false},
		{"", "_:x _:y, _:y 1", "_:q 1, _:p _:q", true},
		{"", "_:x _:y, _:y 1", "_:p 1, _:p _:q", false},
		{"ORDER BY ?a", "1 2, 1 3, 2 0", "1 3, 1 2, 2 0", true},
		{"ORDER BY ?a", "1 2, 1.0 3", "1.0 3, 1 2", true},
		{"ORDER BY ?a", "1 2, 2 0", "2 0, 1 2", false},
		{"ORDER BY ?hidden", "1 2, 2 0", "2 0, 1 2", true},
		{"LIMIT 2", "1 2, 3 4", "5 6, 7 8", true},
		{"LIMIT 2", "1 2, 3 4", "1 2", false},
		{"LIMIT 3", "1 2, 3 4", "5 6, 7 8", false},
		{"ORDER BY ?a LIMIT 2", "1 2, 3 4", "1 2, 3 5", true},
		{"ORDER BY ?a LIMIT 2", "1 2, 3 4", "1 5, 3 4", false},
		{"ORDER BY ?a LIMIT 2", "1 2, 3 4", "1 2, 4 4", false},
		{"ORDER BY ?a OFFSET 1", "1 2, 3 4", "1 5, 3 4", true},
		{"ORDER BY ?a OFFSET 1", "1 2, 3 4", "1 2, 3 5", false},
	} {
		if q := must.Parse(t, "SELECT ?a ?b { ?a ?hidden ?b } "+c.modifiers); !Comparable(q) || Same(q, table(c.a), table(c.b)) != c.same {
			t.Errorf("%+v", c)
		}
	}
	for _, text := range []string{"SELECT (SAMPLE(?a) AS ?b) { ?a ?p ?o }", "ASK { { SELECT * { ?a ?p ?o } LIMIT 1 } }", "CONSTRUCT WHERE { ?a ?p ?o } LIMIT 1"} {
		if Comparable(must.Parse(t, text)) {
			t.Errorf("%s has many right answers", text)
		}
	}
}
