package unfold_test

import (
	"context"
	"errors"
	"maps"
	"regexp"
	"slices"
	"testing"
	"time"

	"github.com/sparqlgate/sparqlgate/internal/testkit/compare"
	"github.com/sparqlgate/sparqlgate/internal/testkit/engine"
	"github.com/sparqlgate/sparqlgate/internal/testkit/gen"
	"github.com/sparqlgate/sparqlgate/internal/testkit/must"
	"github.com/sparqlgate/sparqlgate/internal/testkit/nested"
	"github.com/sparqlgate/sparqlgate/rewrite/unfold"
	"github.com/sparqlgate/sparqlgate/sparql"
	"github.com/sparqlgate/sparqlgate/sparql/source"
)

var engines engine.Pool

var options = map[engine.Kind]unfold.Options{
	engine.Oxigraph: {NormalisesLiterals: true},
	engine.Virtuoso: {NoBNode: true, RepeatsTriples: true, NormalisesLiterals: true, Fragile: true},
}

var particulars = regexp.MustCompile(`\?\w+|<[^>]*>|"\d+"|, and the result would have.*`)

// eachUnfolded calls check for each random pair that unfolds, and logs how the pairs fared. check returns
// a word for that.
func eachUnfolded(t *testing.T, quick int, kind engine.Kind, check func(uint64, *nested.Pair, string) string) {
	t.Helper()
	seeds, count := gen.Seeds(t, quick), map[string]int{}
	for _, seed := range seeds {
		pair := nested.Random(t, seed, kind)
		unfolded, err := unfold.Unfold(must.Parse(t, pair.Query), options[kind])
		if refused, ok := errors.AsType[*source.Error](err); ok {
			count[particulars.ReplaceAllString(refused.Message, "_")]++
			continue
		}
		count["unfolded"]++
		if len(pair.Want.Rows) > 0 {
			count["unfolded, with an answer that is not empty"]++
		}
		count[check(seed, pair, sparql.Print(unfolded))]++
	}
	for _, outcome := range slices.Sorted(maps.Keys(count)) {
		t.Logf("%6d of %d: %s", count[outcome], len(seeds), outcome)
	}
}

func TestRandomPairsOnOurEvaluator(t *testing.T) {
	eachUnfolded(t, 300, "", func(seed uint64, pair *nested.Pair, unfolded string) string {
		got, ok := nested.Evaluate(t, unfolded, pair.Data)
		if !ok {
			return "too much work"
		}
		if diff := pair.Diff(got); diff != "" {
			t.Errorf("seed %d, %d bytes: %s\n%s\n%s", seed, len(unfolded), diff, pair.Query, unfolded)
			return "wrong"
		}
		return "equal"
	})
}

// patience is how long an engine may take over one pair. A few in a long run are huge cross products.
const patience = 30 * time.Second

func TestRandomPairsOnEngines(t *testing.T) {
	quick := map[engine.Kind]int{engine.Oxigraph: 2000, engine.Jena: 400, engine.Virtuoso: 300}
	for _, kind := range engine.Kinds() {
		t.Run(string(kind), func(t *testing.T) {
			e, loaded := engines.Get(t, kind), ^uint64(0)
			eachUnfolded(t, quick[kind], kind, func(seed uint64, pair *nested.Pair, unfolded string) string {
				if loaded != pair.Batch {
					loaded = pair.Batch
					engine.Require(t, e.Replace(t.Context(), pair.Data))
				}
				ctx, cancel := context.WithTimeout(t.Context(), patience)
				defer cancel()
				got, err := compare.Ask(ctx, e, unfolded)
				if ctx.Err() != nil {
					t.Logf("seed %d timed out:\n%s\n%s", seed, pair.Query, unfolded)
					engines.Close()
					e, loaded = engines.Get(t, kind), ^uint64(0)
					return "timed out"
				}
				diff := pair.Diff(got)
				switch {
				case err == nil && diff == "":
					return "equal"
				case !options[kind].Fragile && pair.Disputed(t, e):
					return "the engine departs from the standard on a plain query of the pair"
				}
				t.Errorf("seed %d, %d bytes: %v %s\n%s\n%s", seed, len(unfolded), err, diff, pair.Query, unfolded)
				return "wrong"
			})
		})
	}
}
