package compute

import (
	"context"
	"fmt"
	"regexp"
	"strings"

	"go.opentelemetry.io/otel/attribute"

	"github.com/sparqlgate/sparqlgate/internal/lang/analysis"
	"github.com/sparqlgate/sparqlgate/internal/lang/telemetry"
	"github.com/sparqlgate/sparqlgate/internal/lang/tuple"
)

// Round tells of a round, or of a run of rounds.
type Round struct {
	// Number counts the rounds of the whole query, from 1. In a run it is that of the last.
	Number int64
	// Triples are the new ones, and Requests those sent meanwhile.
	Triples, Requests int64
}

// maxListed is how many items the header Sparqlgate-Rounds may have. It is even.
const maxListed = 64

// roundLog follows the rounds of one run, for the header, the trace and the metrics.
type roundLog struct {
	*job
	// runs are the items of the header. Each but the last sums up 1<<halvings rounds.
	runs     []Round
	halvings int
	total    Round
	// counted is how many of the job's requests belong to earlier rounds.
	counted int64
	// strata are those that have had rounds. next names the one that has been entered since, if any.
	strata []stratumRounds
	next   string
}

type stratumRounds struct {
	name   string
	rounds int64
}

// The header Sparqlgate-Strata has so many items, of which the last may stand for all the rest, and names of so many bytes.
const maxStrata, maxStratumName = 16, 60

func (l *roundLog) enter(graphs []string) { l.next = strings.Join(graphs, ", ") }

// ruleGraph matches the label of the graph that stands for a predicate of rules.
var ruleGraph = regexp.MustCompile(`<` + tuple.Namespace + `([^>]*)>`)

// open starts the span of the whole run.
func (l *roundLog) open(ctx context.Context) (context.Context, func(error)) {
	l.counted = l.requests.Load()
	ctx, span := telemetry.Start(ctx, "compute")
	return ctx, func(err error) {
		span.SetAttributes(attribute.Int64("sparqlgate.rounds", l.total.Number),
			attribute.Int64("sparqlgate.triples", l.total.Triples), attribute.Int64("sparqlgate.requests", l.requests.Load()))
		telemetry.End(span, err)
	}
}

func (l *roundLog) begin(ctx context.Context) (context.Context, func(triples int, keyed bool)) {
	ctx, span := telemetry.Start(ctx, "round")
	return ctx, func(triples int, keyed bool) {
		strategy := l.cfg.Recursion
		if strategy == Auto && keyed {
			strategy = Delta
		} else if strategy == Auto {
			strategy = Local
		}
		sent := l.requests.Load()
		round := Round{Number: l.total.Number + 1, Triples: int64(triples), Requests: sent - l.counted}
		l.counted = sent
		l.add(round)
		l.metrics.rounds.Count(ctx, "")
		span.SetAttributes(attribute.Int64("sparqlgate.round.number", round.Number), attribute.Int("sparqlgate.round.triples", triples),
			attribute.Int64("sparqlgate.round.requests", round.Requests), attribute.String("sparqlgate.round.strategy", strategy))
		span.End()
		if l.link.Progress != nil {
			l.link.Progress(round)
		}
	}
}

func (r Round) plus(next Round) Round {
	return Round{Number: next.Number, Triples: r.Triples + next.Triples, Requests: r.Requests + next.Requests}
}

func (l *roundLog) add(round Round) {
	switch {
	case l.next == "" && l.strata != nil:
	case len(l.strata) == maxStrata:
		l.strata[maxStrata-1].name = "the others"
	default:
		l.strata = append(l.strata, stratumRounds{name: l.next})
	}
	l.next = ""
	l.strata[len(l.strata)-1].rounds++

	startsRun := l.total.Number%(1<<l.halvings) == 0
	l.total = l.total.plus(round)
	if !startsRun {
		l.runs[len(l.runs)-1] = l.runs[len(l.runs)-1].plus(round)
		return
	}
	if len(l.runs) == maxListed {
		for i := range maxListed / 2 {
			l.runs[i] = l.runs[2*i].plus(l.runs[2*i+1])
		}
		l.runs, l.halvings = l.runs[:maxListed/2], l.halvings+1
	}
	l.runs = append(l.runs, round)
}

func (l *roundLog) header() string {
	items := make([]string, len(l.runs))
	for i, r := range l.runs {
		items[i] = fmt.Sprintf("%d;triples=%d;requests=%d", r.Number, r.Triples, r.Requests)
	}
	return strings.Join(items, ", ")
}

// strataHeader names the strata, if there are several, by display strings (RFC 9651) that hold no separator.
func (l *roundLog) strataHeader() string {
	if len(l.strata) < 2 {
		return ""
	}
	return strings.Join(analysis.Each(l.strata, func(s stratumRounds) string {
		if s.name = ruleGraph.ReplaceAllString(s.name, "$1"); len(s.name) > maxStratumName {
			s.name = strings.ToValidUTF8(s.name[:maxStratumName], "") + "…"
		}
		var name []byte
		for _, c := range []byte(s.name) {
			if c < ' ' || c > '~' || strings.IndexByte(`"%,;`, c) >= 0 {
				name = fmt.Appendf(name, "%%%02x", c)
			} else {
				name = append(name, c)
			}
		}
		return fmt.Sprintf(`%%"%s";rounds=%d`, name, s.rounds)
	}), ", ")
}
