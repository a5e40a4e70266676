package main

import (
	"cmp"
	"fmt"
	"path/filepath"
	"strings"

	"github.com/sparqlgate/sparqlgate/internal/gate/compute"
	"github.com/sparqlgate/sparqlgate/internal/lang/analysis"
	"github.com/sparqlgate/sparqlgate/sparql/source"
)

// planText collects lines that are safe for a terminal.
type planText struct{ strings.Builder }

func (t *planText) linef(format string, args ...any) {
	t.WriteString(source.Printable(fmt.Sprintf(format, args...)) + "\n")
}

// block adds the first lines of a body, or with most 0 all.
func (t *planText) block(title string, most int, body ...string) {
	lines := strings.Split(strings.TrimSpace(strings.Join(body, "\n")), "\n")
	if lines[0] == "" {
		return
	}
	if most > 0 && len(lines) > most+1 {
		lines = append(lines[:most], fmt.Sprintf("and %d more, which --full lists", len(lines)-most))
	}
	t.linef("")
	t.linef("%s:", title)
	for _, line := range lines {
		t.linef("%s", strings.TrimRight("  "+line, " "))
	}
}

// The most lines that a list, and all the queries together, take without --full.
const listLines, queryLines = 6, 20

func describePlan(e *compute.Explanation, full bool) string {
	t, most := &planText{}, listLines
	if full {
		most = 0
	}
	verb := map[string]string{"forward": "forwarded", "unfold": "unfolded", "compute": "computed", compute.WayRefuse: "refused"}[e.Way]
	t.linef("This %s is %s: %s.", e.Form, verb, e.Reason)
	if a := e.Analysis; a != nil {
		t.linef("It took %.3f s and %d requests, for %d rows.", a.Seconds, a.Requests, a.Rows)
		t.block("Rules, the dearest first (seconds, rows, requests)", 0, analysis.Each(a.Rules, func(c *compute.Cost) string {
			if c.Merged {
				return "(counted with others)  " + describeStatement(c.Statement)
			}
			return fmt.Sprintf("%.3f %9d %5d  %s", c.Seconds, c.Rows, c.Requests, describeStatement(c.Statement))
		})...)
		t.block("Strata", 0, describeStrata(e.Strata)...)
		return t.String()
	}
	if key := cmp.Or(e.Canonical, &compute.Canonical{}); key.Uncacheable != "" {
		t.linef("Its answer is not cached: %s.", key.Uncacheable)
	} else if key.Held != "" {
		t.linef("Its cache key stays at level %s: %s.", key.Level, key.Held)
	}
	t.block("Fragments", 0, analysis.Each(e.Fragments, func(f compute.Fragment) string { return f.Name + ": " + f.Consequence })...)
	t.block("Warnings", 0, analysis.Each(e.Warnings, func(w compute.Warning) string {
		return fmt.Sprintf("line %d, column %d: %s", w.Line, w.Column, w.Message)
	})...)
	t.block("Reads (subject, predicate, object, graph)", most, e.Reads...)
	t.block("Touches (subject, predicate, object, graph)", most, e.Touches...)
	if e.Way == "unfold" {
		t.block("The endpoint is sent", 0, e.SPARQL)
	} else if full {
		t.block("The rules as a query", 0, e.SPARQL)
	}
	t.block("Strata", most, describeStrata(e.Strata)...)
	if all := analysis.Each(e.Queries, func(q compute.Query) string { return q.Text }); !full && strings.Count(strings.Join(all, "\n"), "\n") > queryLines {
		t.block("Sent, whole or for batches of keys", most, analysis.Each(all, onOneLine)...)
		return t.String()
	}
	for _, q := range e.Queries {
		t.block("Sent "+q.Purpose, 0, q.Text)
	}
	return t.String()
}

// onOneLine leaves out a query's prefixes.
func onOneLine(query string) string {
	lines := analysis.Keep(strings.Split(query, "\n"), func(line string) bool { return !strings.HasPrefix(line, "PREFIX ") })
	return strings.TrimSpace(strings.Join(analysis.Each(lines, strings.TrimSpace), " "))
}

func describeStatement(s compute.Statement) string {
	switch {
	case s.Line == 0:
		return s.Rule
	case s.File == "":
		return fmt.Sprintf("line %d: %s", s.Line, s.Rule)
	}
	return fmt.Sprintf("%s, line %d: %s", filepath.Base(s.File), s.Line, s.Rule)
}

func describeStrata(strata []compute.Stratum) (lines []string) {
	for i, s := range strata {
		narrowing := "not narrowed, as no constant of the question reaches it"
		switch {
		case s.Narrowed:
			narrowing = "narrowed by the question's constants"
		case s.StopsEarly:
			narrowing = "it stops once the question's values are final"
		case s.Obstacle.Rule != "":
			narrowing = "not narrowed, as the question's constants stop at " + describeStatement(s.Obstacle)
		}
		lines = append(lines, fmt.Sprintf("%d. %s: %s; strategy %s; %s", i+1, strings.Join(s.Graphs, " and "), describeStratum(s), s.Strategy, narrowing))
	}
	return lines
}

func describeStratum(s compute.Stratum) (words string) {
	switch {
	case !s.Recursive:
		return "not recursive"
	case s.BestFirst:
		words = "recursive, best first"
	case s.Naive:
		words = "recursive, not monotone, evaluated in full in each round"
	case s.Linear:
		words = "recursive, linear, semi-naive"
	default:
		words = "recursive, non-linear, semi-naive"
	}
	if s.MaxRounds > 0 {
		words += fmt.Sprintf(", at most %d rounds", s.MaxRounds)
	}
	return words
}
