package main

import (
	"cmp"
	"context"
	"fmt"
	"io"
	"strings"

	"github.com/sparqlgate/sparqlgate/internal/gate/compute"
	"github.com/sparqlgate/sparqlgate/internal/gate/dataset"
	"github.com/sparqlgate/sparqlgate/internal/gate/prepare"
	"github.com/sparqlgate/sparqlgate/internal/gate/protocol"
	"github.com/sparqlgate/sparqlgate/rewrite/canon"
	"github.com/sparqlgate/sparqlgate/rewrite/datalog"
	"github.com/sparqlgate/sparqlgate/sparql"
	"github.com/sparqlgate/sparqlgate/sparql/eval"
	"github.com/sparqlgate/sparqlgate/sparql/source"
)

type explainCommand struct {
	planFlags
	Engine string `default:"auto" enum:"auto,generic,jena,oxigraph,virtuoso" help:"The engine to plan for: generic, jena, oxigraph or virtuoso. With auto, one that keeps to the standard."`
	JSON   bool   `name:"json" help:"Print the plan as /explain gives it."`
	prefixFlags
	File string `arg:"" optional:"" help:"The file that holds the query or the update, or rules if it ends in .dl. Default: standard input."`
}

func (c *explainCommand) Run(ctx context.Context, std *streams) error {
	opts, err := c.parseOptions(std)
	if err != nil {
		return err
	}
	text, err := std.readText(c.File)
	if err != nil {
		return err
	}
	var parsed prepare.Parsed
	var rules *datalog.Program
	if opts.Name = text.Name; !holdsRules(text) && sparql.Scan(text.Body, opts).Update {
		if parsed.Update, err = sparql.ParseUpdate(text.Body, opts); err != nil {
			return badInput{err}
		}
	} else if parsed.Query, rules, err = parseQueryOrRules(text, opts); err != nil {
		return err
	}
	cfg, err := c.config(std.warn)
	if err != nil {
		return badInput{err}
	}
	// Nothing is sent, so an empty store can stand in for the engine.
	d, err := localDataset(ctx, endpointFlags{Engine: c.Engine}, endpoint{store: eval.NewStore()}, cfg, canon.Full)
	if err != nil {
		return err
	}
	defer d.Upstream.Close()
	request := localRequest(text.Body, "", rules != nil, &dataset.Local{Parsed: parsed})
	if parsed.Update != nil {
		request.Field = protocol.UpdateField
	}
	explanation, err := d.Explain(ctx, request)
	switch {
	case err != nil:
		return badInput{err}
	case c.JSON:
		_, err = std.out.Write(explanation.JSON())
	default:
		_, err = io.WriteString(std.out, describePlan(explanation))
	}
	return err
}

// planText collects lines that are safe for a terminal.
type planText struct{ strings.Builder }

func (t *planText) linef(format string, args ...any) {
	t.WriteString(source.Printable(fmt.Sprintf(format, args...)) + "\n")
}

func (t *planText) block(title, body string) {
	t.linef("")
	t.linef("%s:", title)
	for line := range strings.Lines(strings.TrimSpace(body)) {
		t.linef("%s", strings.TrimRight("  "+line, " \n"))
	}
}

func describePlan(e *compute.Explanation) string {
	t := &planText{}
	verb := map[string]string{"forward": "forwarded", "unfold": "unfolded", "compute": "computed"}[e.Way]
	t.linef("This %s is %s: %s.", e.Form, verb, e.Reason)
	if key := cmp.Or(e.Canonical, &compute.Canonical{}); key.Uncacheable != "" {
		t.linef("Its answer is not cached: %s.", key.Uncacheable)
	} else if key.Held != "" {
		t.linef("Its cache key stays at level %s: %s.", key.Level, key.Held)
	}
	var fragments, warnings, strata []string
	for _, f := range e.Fragments {
		fragments = append(fragments, f.Name+": "+f.Consequence)
	}
	for _, w := range e.Warnings {
		warnings = append(warnings, fmt.Sprintf("line %d, column %d: %s", w.Line, w.Column, w.Message))
	}
	for i, s := range e.Strata {
		strata = append(strata, fmt.Sprintf("%d. %s: %s; strategy %s", i+1, strings.Join(s.Graphs, " and "), describeStratum(s), s.Strategy))
	}
	for _, part := range [][2]string{
		{"Fragments", strings.Join(fragments, "\n")}, {"Warnings", strings.Join(warnings, "\n")},
		{"Reads (subject, predicate, object, graph)", strings.Join(e.Reads, "\n")},
		{"Touches (subject, predicate, object, graph)", strings.Join(e.Touches, "\n")},
		{cmp.Or(map[string]string{"unfold": "The endpoint is sent"}[e.Way], "The rules as a query"), e.SPARQL},
		{"Strata", strings.Join(strata, "\n")},
	} {
		if part[1] != "" {
			t.block(part[0], part[1])
		}
	}
	for _, q := range e.Queries {
		t.block("Sent "+q.Purpose, q.Text)
	}
	return t.String()
}

func describeStratum(s compute.Stratum) (words string) {
	switch {
	case !s.Recursive:
		return "not recursive"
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
