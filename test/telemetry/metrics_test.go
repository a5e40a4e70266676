package telemetry

import (
	"encoding/json"
	"fmt"
	"net/http"
	"os"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/sparqlgate/sparqlgate/internal/testkit/engine"
)

// series returns the lines of /metrics that hold a value, without it.
func (p *traced) series(t *testing.T) (all []string) {
	t.Helper()
	page, err := p.Send(t.Context(), http.MethodGet, p.Admin+"/metrics", "")
	engine.Require(t, err)
	for line := range strings.Lines(page.Body) {
		if !strings.HasPrefix(line, "#") {
			all = append(all, line[:strings.LastIndexByte(line, ' ')])
		}
	}
	return all
}

func (p *traced) checkMetrics(t *testing.T, values map[string]float64) {
	t.Helper()
	for series, want := range values {
		if got, err := p.Metric(t.Context(), "sparqlgate_"+series); got != want || err != nil {
			t.Errorf("%s is %v, want %v: %v", series, got, want, err)
		}
	}
}

func TestMetricsCountWhatHappened(t *testing.T) {
	p := start(t, nil)
	for _, query := range []string{plain, plain, respelled, respelled, "SELECT (RAND() AS ?r) {}", "ASK {}"} {
		p.ask(t, 1, query)
	}
	// A request is timed once its answer has left.
	await(t, "six durations", func() bool {
		n, _ := p.Metric(t.Context(), "sparqlgate_request_duration_seconds_count")
		return n == 6
	})
	p.checkMetrics(t, map[string]float64{
		`requests_total{cache="miss",kind="select"}`:                1,
		`requests_total{cache="hit",kind="select"}`:                 3,
		`requests_total{cache="bypass",kind="select"}`:              1,
		`requests_total{cache="miss",kind="ask"}`:                   1,
		`request_duration_seconds_count{cache="hit",kind="select"}`: 3,
		`hits_respelled_total`:                                      1,
		`fallbacks_total{reason="impure"}`:                          1,
		`upstream_requests_total{outcome="ok"}`:                     3,
		`upstream_queued`:                                           0,
	})
	if saved, err := p.Metric(t.Context(), "sparqlgate_upstream_saved_seconds_total"); saved <= 0 {
		t.Errorf("no time was saved: %v", err)
	}
}

func TestRedisHealth(t *testing.T) {
	redis := engine.StartRedis(t)
	p := start(t, nil, "--redis", redis.URL, "--cache-namespace", "test")
	expect := func(want float64) {
		await(t, fmt.Sprint("sparqlgate_redis_up ", want), func() bool {
			got, err := p.Metric(t.Context(), "sparqlgate_redis_up")
			return got == want && err == nil
		})
	}
	expect(1)
	engine.Require(t, redis.Restart(t.Context()))
	thaw := redis.Freeze()
	expect(0)
	thaw()
	expect(1)
}

func TestClientsCannotChooseLabels(t *testing.T) {
	p := start(t, nil)
	for _, query := range []string{"ASK { <urn:chosen> ?p ?o }", "chosen", "ASK { FILTER(<urn:chosen>()) }", strings.ReplaceAll(recursive, ":t", ":chosen")} {
		_, err := p.Query(t.Context(), query, "text/chosen, */*", "User-Agent", "chosen", "Baggage", "chosen=chosen")
		engine.Require(t, err)
	}
	for method, path := range map[string]string{"chosen": "", http.MethodGet: "/chosen", http.MethodPost: "?chosen=chosen"} {
		_, err := p.Send(t.Context(), method, p.URL+path, "")
		engine.Require(t, err)
	}
	for _, series := range p.series(t) {
		if strings.Contains(series, "chosen") {
			t.Error(series)
		}
	}
}

var (
	metricName = regexp.MustCompile(`\b((?:sparqlgate|go|process)_\w+)(\{[^}]*\})?`)
	matcher    = regexp.MustCompile(`(\w+)=~?"([^"]*)"`)
	grouping   = regexp.MustCompile(`by \(([^)]*)\)\s*\(rate\((\w+)`)
)

func TestDashboardAlertsAndDocsNameRealMetrics(t *testing.T) {
	// The mount gives the metrics their label for the dataset.
	p := start(t, nil, append(withRedis(t), "--mount", "/other="+engines.Get(t, engine.Oxigraph).URL)...)
	for _, query := range []string{plain, plain, nested, recursive} {
		p.ask(t, 1, query)
	}
	all := p.series(t)
	checkQueries(t, all)
	checkDocs(t, all)
}

// checkQueries looks for each metric, label and value that the dashboard and the alerts name.
func checkQueries(t *testing.T, all []string) {
	t.Helper()
	// Prometheus adds the labels of the target.
	require := func(file, name, label string) {
		added := strings.HasPrefix(label, "job=") || strings.HasPrefix(label, "namespace=")
		if label == `dataset="$dataset"` {
			label = "dataset="
		}
		if !added && !slices.ContainsFunc(all, func(s string) bool {
			return (s == name || strings.HasPrefix(s, name+"{")) && strings.Contains(s, label)
		}) {
			t.Errorf("%s names %s %s, which /metrics lacks", file, name, label)
		}
	}
	for _, file := range []string{"helm/sparqlgate/monitoring/dashboard.json", "helm/sparqlgate/monitoring/alerts.yaml"} {
		text := read(t, engine.Path(file))
		if strings.HasSuffix(file, ".json") && !json.Valid([]byte(text)) || len(metricName.FindAllString(text, -1)) < 10 {
			t.Errorf("%s is damaged", file)
		}
		text = strings.ReplaceAll(text, `\"`, `"`)
		for _, selector := range metricName.FindAllStringSubmatch(text, -1) {
			require(file, selector[1], "")
			for _, match := range matcher.FindAllStringSubmatch(selector[2], -1) {
				for value := range strings.SplitSeq(match[2], "|") {
					require(file, selector[1], fmt.Sprintf("%s=%q", match[1], value))
				}
			}
		}
		for _, group := range grouping.FindAllStringSubmatch(text, -1) {
			for label := range strings.SplitSeq(group[1], ", ") {
				require(file, group[2], label+"=")
			}
		}
	}
}

func checkDocs(t *testing.T, all []string) {
	t.Helper()
	documented := map[string]bool{}
	for _, name := range metricName.FindAllStringSubmatch(read(t, engine.Path("docs", "telemetry.md")), -1) {
		documented[name[1]] = true
	}
	exposed := map[string]bool{}
	for _, series := range all {
		name, _, _ := strings.Cut(series, "{")
		exposed[regexp.MustCompile(`_(bucket|sum|count)$`).ReplaceAllString(name, "")] = true
	}
	for name := range exposed {
		if strings.HasPrefix(name, "sparqlgate_") && !documented[name] {
			t.Errorf("docs/telemetry.md lacks %s", name)
		}
	}
	for name := range documented {
		if !exposed[name] {
			t.Errorf("docs/telemetry.md names %s, which /metrics lacks", name)
		}
	}
}

func read(t *testing.T, path string) string {
	t.Helper()
	text, err := os.ReadFile(path)
	engine.Require(t, err)
	return string(text)
}
