package footprint

import (
	"fmt"
	"slices"
	"strings"
	"testing"

	"github.com/sparqlgate/sparqlgate/cache"
	"github.com/sparqlgate/sparqlgate/internal/testkit/cases"
	"github.com/sparqlgate/sparqlgate/internal/testkit/must"
	"github.com/sparqlgate/sparqlgate/sparql"
	"github.com/sparqlgate/sparqlgate/upstream"
)

func meet(reads *Set, written cache.Surrogates) bool {
	keys := slices.Collect(written.All())
	return slices.ContainsFunc(slices.Collect(reads.ReadKeys().All()), func(key uint64) bool { return slices.Contains(keys, key) })
}

func touches(t *testing.T, update string, opts Options) *Set {
	t.Helper()
	u, err := sparql.ParseUpdate(update, sparql.Options{})
	must.Pass(t, err)
	return Touches(u, opts)
}

func TestPairs(t *testing.T) {
	for _, pair := range cases.ReadPairs(t, "testdata/pairs.txt") {
		reads, written := Reads(must.Parse(t, pair.A), Options{}), touches(t, pair.B, Options{})
		for _, keys := range []cache.Surrogates{written.WriteKeys(), ParseHashed(written.Hashed())} {
			if meet(reads, keys) != (pair.Verdict == "touches") {
				t.Errorf("%s: %s: it reads %q, and the update touches %q", pair.Verdict, pair.Name, reads.Lines(), written.Lines())
			}
		}
	}
}

func TestParametersAndCharsets(t *testing.T) {
	query := must.Parse(t, "ASK { <urn:é> <urn:p> ?o }")
	for _, c := range []struct {
		opts Options
		want bool
	}{
		{Options{}, false},
		{Options{Params: []upstream.Param{{Name: "infer", Value: "false"}, {Name: "format", Value: "json"}}}, false},
		{Options{Params: []upstream.Param{{Name: "infer", Value: "true"}}}, true},
		{Options{Params: []upstream.Param{{Name: "unknown"}}}, true},
		{Options{ASCIIOnly: true}, true},
	} {
		const update = "INSERT DATA { <urn:Ã©> <urn:p> 1 }"
		asRead, asWritten := meet(Reads(query, c.opts), touches(t, update, Options{}).WriteKeys()), meet(Reads(query, Options{}), touches(t, update, c.opts).WriteKeys())
		if asRead != c.want || asWritten != c.want {
			t.Errorf("%+v: with the query %v, with the update %v", c.opts, asRead, asWritten)
		}
	}
}

func TestALargeUpdateHasFewKeysThatCoverIt(t *testing.T) {
	var data strings.Builder
	for i := range 3 * maxPatterns {
		fmt.Fprintf(&data, "<urn:s%d> <urn:p> <urn:o%[1]d> . ", i)
	}
	keys := touches(t, "INSERT DATA { "+data.String()+"}", Options{}).WriteKeys()
	covered, spared := Reads(must.Parse(t, "ASK { <urn:s7> <urn:p> <urn:o7> }"), Options{}), Reads(must.Parse(t, "ASK { ?s <urn:q> ?o }"), Options{})
	if n := len(slices.Collect(keys.All())); n > 16 || !meet(covered, keys) || meet(spared, keys) {
		t.Errorf("%d keys, which cover: %v, and spare: %v", n, meet(covered, keys), !meet(spared, keys))
	}
}

func TestGraphStore(t *testing.T) {
	for request, want := range map[[3]string]string{
		{"/data", "graph=urn%3Ag", "text/turtle; charset=utf-8"}: "* * * <urn:g>",
		{"/data", "graph=urn:g", ""}:                             "* * * <urn:g>",
		{"/data", "graph=urn:g", "application/trig"}:             "everything",
		{"/data", "graph=urn:g&default", "text/turtle"}:          "everything",
		{"/data", "graph=relative", "text/turtle"}:               "everything",
		{"/data", "graph=default", "text/turtle"}:                "everything",
		{"/data/g", "", "text/turtle"}:                           "everything",
		{"/statements", "graph=urn:g", "text/turtle"}:            "everything",
	} {
		if got := GraphStore(request[0], request[1], request[2], request[2] != "").Lines(); !strings.HasPrefix(got[0], want) {
			t.Errorf("%q touches %q", request, got)
		}
	}
}
