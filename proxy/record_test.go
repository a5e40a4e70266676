package proxy

import (
	"context"
	"encoding/json"
	"fmt"
	"log/slog"
	"net/http"
	"slices"
	"strings"
	"sync"
	"testing"

	"github.com/google/go-cmp/cmp"
	sdktrace "go.opentelemetry.io/otel/sdk/trace"
	"go.opentelemetry.io/otel/sdk/trace/tracetest"
	"go.opentelemetry.io/otel/trace"

	"github.com/sparqlgate/sparqlgate/internal/gate/footprint"
	"github.com/sparqlgate/sparqlgate/sparql"
)

// panicker panics when the first span of its name starts.
type panicker struct {
	*tracetest.SpanRecorder
	name string
	once sync.Once
}

func (p *panicker) OnStart(_ context.Context, span sdktrace.ReadWriteSpan) {
	if span.Name() == p.name {
		p.once.Do(func() { panic("on purpose") })
	}
}

func panickingAt(name string) trace.TracerProvider {
	return sdktrace.NewTracerProvider(sdktrace.WithSpanProcessor(&panicker{SpanRecorder: tracetest.NewSpanRecorder(), name: name}))
}

func TestSpans(t *testing.T) {
	const traceID = "0af7651916cd43dd8448eb211c80319c"
	for _, withText := range []bool{false, true} {
		recorder := tracetest.NewSpanRecorder()
		g := start(t, func(s *setup) {
			s.TracerProvider, s.TraceQueryText = sdktrace.NewTracerProvider(sdktrace.WithSpanProcessor(recorder)), withText
		})
		release := g.hold(nil)
		first := g.later(t.Context(), rivers, "Traceparent", "00-"+traceID+"-b7ad6b7169203331-01")
		g.awaitSent(1)
		second := g.later(t.Context(), rivers)
		g.awaitWaiters(1)
		release()
		g.stored(<-first)
		<-second
		parent := g.lastSent().Header.Get("Traceparent")
		g.update(anUpdate)

		var names []string
		var all strings.Builder
		links := 0
		for _, span := range recorder.Ended() {
			fmt.Fprintln(&all, span.Attributes(), span.Status(), span.Events())
			if span.SpanContext().TraceID().String() == traceID {
				names = append(names, span.Name())
				if span.Name() == "POST" && parent != fmt.Sprintf("00-%s-%s-01", traceID, span.SpanContext().SpanID()) {
					t.Errorf("the endpoint got the parent %s", parent)
				}
			} else if len(span.Links()) == 1 && span.Links()[0].SpanContext.TraceID().String() == traceID {
				links++
			}
		}
		if !slices.Equal(names, []string{"parse", "canonicalise", "cache.memory", "POST", "POST /sparql"}) || links != 1 {
			t.Errorf("got the spans %q, and %d links to them", names, links)
		}
		if strings.Contains(all.String(), "flowsInto") != withText || strings.Contains(all.String(), "DELETE") {
			t.Errorf("with text %v, the spans hold\n%s", withText, &all)
		}
	}
}

type lines chan []byte

func (l lines) Write(line []byte) (int, error) {
	l <- slices.Clone(line)
	return len(line), nil
}

func TestAccessLog(t *testing.T) {
	log := make(lines, 3)
	g := start(t, func(s *setup) { s.AccessLog = slog.New(slog.NewJSONHandler(log, nil)) })
	next := func(want map[string]any) {
		t.Helper()
		var got map[string]any
		if err := json.Unmarshal(<-log, &got); err != nil {
			t.Fatal(err)
		}
		for _, name := range []string{"time", "level", "msg", "seconds", "client", "path"} {
			delete(got, name)
		}
		if diff := cmp.Diff(want, got); diff != "" {
			t.Error(diff)
		}
	}
	g.update(anUpdate)
	update, err := sparql.ParseUpdate(anUpdate, sparql.Options{})
	if err != nil {
		t.Fatal(err)
	}
	next(map[string]any{
		"method": "POST", "status": 204.0, "bytes": 0.0, "cache": "bypass", "detail": "update", "kind": "update", "dataset": "/sparql",
		"touches": footprint.Touches(update, footprint.Options{}).Hashed(),
	})
	g.answerAll(http.StatusOK, csvType, longCSV(2<<20))
	got := g.get(respelled, "&key=secret&default-graph-uri=http://e/g", "Accept", csvType)
	next(map[string]any{
		"method": "GET", "status": 200.0, "bytes": float64(len(got.Body)), "cache": "miss", "kind": "select",
		"accept": csvType, "default-graph-uri": []any{"http://e/g"}, "query": respelled, "dataset": "/sparql",
	})
}

func TestRespelledHitsCountOncePerEntry(t *testing.T) {
	g := start(t)
	for round := range int64(2) {
		for _, query := range []string{rivers, rivers, respelled, respelled, spelledWith("r")} {
			g.ask(query)
		}
		if got := g.proxy.sample().Counts; got.Misses != round+1 || got.Hits != 4*(round+1) || got.Respelled != 2*(round+1) {
			t.Errorf("got %+v", got)
		}
		g.update(anUpdate)
	}
}
