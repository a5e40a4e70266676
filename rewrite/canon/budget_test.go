package canon_test

import (
	"math/rand/v2"
	"runtime"
	"strings"
	"testing"

	"github.com/sparqlgate/sparqlgate/internal/testkit/hard"
	"github.com/sparqlgate/sparqlgate/internal/testkit/must"
	"github.com/sparqlgate/sparqlgate/rewrite/canon"
)

func TestStressTestReachesFull(t *testing.T) {
	for _, modifier := range []string{"", "DISTINCT"} {
		form := canon.Canonicalise(must.Parse(t, hard.Stress(1, 9, 4, modifier)), canon.Options{})
		branches := 1 + strings.Count(form.Text, " UNION ")
		if form.Level != canon.Full || (branches == 9*9*9*9) != (modifier == "") {
			t.Errorf("SELECT %s: level %s, %d branches", modifier, form.Level, branches)
		}
	}
}

// The benchmark has the times, and the queries at their full size.
func TestHardQueriesEndWithinTheBudget(t *testing.T) {
	for _, query := range hard.Queries(200_000) {
		q := must.Parse(t, query.Text)
		var before, after runtime.MemStats
		runtime.ReadMemStats(&before)
		form := canon.Canonicalise(q, canon.Options{Budget: canon.DefaultBudget, Pushes: true})
		runtime.ReadMemStats(&after)
		if allocated := after.TotalAlloc - before.TotalAlloc; allocated > 100e6 {
			t.Errorf("%s: %d bytes at level %s", query.Name, allocated, form.Level)
		}
	}
}

func TestLevelFallsWithTheBudget(t *testing.T) {
	q := must.Parse(t, hard.Stress(1, 3, 3, ""))
	var levels []canon.Level
	for budget := int64(1); budget < canon.DefaultBudget; budget *= 2 {
		form := canon.Canonicalise(q, canon.Options{Budget: budget})
		if form.Digest != canon.Canonicalise(q, canon.Options{Level: form.Level}).Digest || (form.Held == canon.OverBudget) == (form.Level == canon.Full) {
			t.Errorf("budget %d: level %s (%s): %s", budget, form.Level, form.Held, form.Text)
		}
		if len(levels) == 0 || levels[len(levels)-1] != form.Level {
			levels = append(levels, form.Level)
		}
	}
	if len(levels) != 3 || levels[0] != canon.Parse || levels[2] != canon.Full {
		t.Errorf("the levels are %v", levels)
	}
}

func TestQueryTooLargeToPrintIsKeptAsItIs(t *testing.T) {
	text := "PREFIX : <http://e/" + strings.Repeat("x", 20_000) + "> ASK { ?a :p " + strings.Repeat(":o, ", 1000) + "1 FILTER(RAND() < 1) }"
	form := canon.Canonicalise(must.Parse(t, text), canon.Options{Budget: canon.DefaultBudget})
	if form.Level != canon.Exact || form.Text != text || form.Uncacheable == "" {
		t.Errorf("level %s, %d bytes, uncacheable %q", form.Level, len(form.Text), form.Uncacheable)
	}
}

func TestLongTablesKeepTheirKeys(t *testing.T) {
	for _, query := range hard.Queries(500_000) {
		if strings.HasPrefix(query.Name, "VALUES") && checkInvariance(t, rand.New(rand.NewPCG(1, 1)), query.Text, canon.Options{}) != canon.Full {
			t.Errorf("%s does not reach level full", query.Name)
		}
	}
}

// Colour refinement tells no two nodes of these graphs apart, nor the graphs from each other.
func TestLabellingIsExactOnRegularGraphs(t *testing.T) {
	const head = "SELECT *"
	rook := func(i, j int) bool { return i/4 == j/4 || i%4 == j%4 }
	shrikhande := func(i, j int) bool {
		x, y := (j/4-i/4+4)%4, (j%4-i%4+4)%4
		return (x == 0 || y == 0 || x == y) && (x%2 == 1 || y%2 == 1)
	}
	circulant := func(steps ...int) string {
		return hard.Graph(head, 16, func(i, j int) bool {
			d := min(j-i, 16-j+i)
			return d == steps[0] || d == steps[1] || d == steps[2]
		})
	}
	both := func(i, j int) bool { return j < 16 && rook(i, j) || i >= 16 && shrikhande(i-16, j-16) }
	rng, seen := rand.New(rand.NewPCG(1, 1)), map[string]int{}
	for i, text := range []string{
		hard.Graph(head, 16, rook), hard.Graph(head, 16, shrikhande), circulant(1, 2, 3), circulant(1, 2, 4), circulant(2, 4, 6),
		hard.Graph(head, 32, both), hard.Clique(head, 10), hard.Grid(head, 6),
	} {
		opts := canon.Options{Level: canon.Label, Budget: canon.DefaultBudget}
		for range 3 {
			if level := checkInvariance(t, rng, text, opts); level != canon.Label {
				t.Errorf("graph %d reaches only level %s", i, level)
			}
		}
		form := canon.Canonicalise(must.Parse(t, text), opts)
		if other, taken := seen[form.Text]; taken {
			t.Errorf("graphs %d and %d have one form", other, i)
		}
		seen[form.Text] = i
	}
}
