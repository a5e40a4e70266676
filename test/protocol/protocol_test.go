package protocol

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"net/http"
	"slices"
	"strings"
	"testing"

	"golang.org/x/text/encoding/unicode"

	"github.com/sparqlgate/sparqlgate/internal/testkit/binary"
	"github.com/sparqlgate/sparqlgate/internal/testkit/compare"
	"github.com/sparqlgate/sparqlgate/internal/testkit/engine"
	"github.com/sparqlgate/sparqlgate/internal/testkit/manifest"
	"github.com/sparqlgate/sparqlgate/sparql/rdf"
	"github.com/sparqlgate/sparqlgate/sparql/rdfio"
	"github.com/sparqlgate/sparqlgate/sparql/results"
)

const (
	ht    = "http://www.w3.org/2011/http#"
	hts   = "http://www.w3.org/2011/http-statusCodes#"
	cnt   = "http://www.w3.org/2011/content#"
	ut    = "http://www.w3.org/2009/sparql/tests/test-update#"
	label = "http://www.w3.org/2000/01/rdf-schema#label"
)

// suite is one of the W3C's, on one engine. Its paths start with prefix, in place of which stands a client's URL.
type suite struct {
	engine       *engine.Engine
	name, prefix string
	// header goes with each request.
	header []string
}

func TestWhatPassesDirectlyPassesThroughTheProxy(t *testing.T) {
	engine.Each(t, engine.Options{}, func(t *testing.T, e *engine.Engine) {
		origin := strings.TrimSuffix(e.URL, "/sparql")
		proxy := binary.Serve(t, "--upstream", e.URL, "--mount", "/m="+origin, "--mount", "/ds="+origin+"/ds", "--upstream-timeout", "1m")
		gate := strings.TrimSuffix(proxy.URL, "/sparql")
		protocol, graphStore := suite{engine: e, name: "protocol", prefix: "/sparql/"}, suite{engine: e, name: "graph-store-protocol", prefix: "/gsp"}
		switch e.Kind {
		case engine.Virtuoso:
			protocol.header = []string{"Accept", "application/sparql-results+xml"} // The tests name no format, and its default is HTML.
			graphStore.compare(t, proxy, origin+"/sparql-graph-crud", gate+"/m/sparql-graph-crud")
		case engine.Jena:
			graphStore.compare(t, proxy, origin+"/ds/data", gate+"/ds/data")
		}
		protocol.compare(t, proxy, e.URL, proxy.URL, gate+"/m/sparql")
	})
}

// compare runs each test directly, and then through each of the proxy's URLs.
func (s suite) compare(t *testing.T, proxy *binary.Proxy, direct string, through ...string) {
	tests, err := manifest.Load(engine.Outside(t, engine.RDFTests, "sparql", "sparql11", s.name, "manifest.ttl"))
	engine.Require(t, err)
	passDirectly, passThrough, hits := 0, make([]int, len(through)), make([]int, len(through))
	for _, test := range tests {
		requests := test.Action.Get(ht + "requests").List()
		hangs := s.name == "protocol" && s.engine.Kind == engine.Virtuoso && slices.ContainsFunc(requests, hangsVirtuoso)
		directErr := errors.New("there would be no reply")
		if !hangs {
			load(t, s.engine, test)
			_, directErr = s.run(t.Context(), direct, requests)
		}
		if directErr == nil {
			passDirectly++
		}
		for i, url := range through {
			if hangs && url != proxy.URL { // A mount relays what is no query, and would get no reply either.
				continue
			}
			load(t, s.engine, test)
			_, err := proxy.Purge(t.Context())
			engine.Require(t, err)
			if _, err = s.run(t.Context(), url, requests); err == nil && s.name == "protocol" {
				var again *binary.Response
				if again, err = s.run(t.Context(), url, requests); err == nil && again.Hit() {
					hits[i]++
				}
			}
			if err == nil {
				passThrough[i]++
			} else if directErr == nil {
				t.Errorf("%s at %s: %v", test.ID, url, err)
			}
		}
	}
	fmt.Printf("W3C %s on %s: of %d tests, %d pass directly and %d through the proxy, %d of them as hits too\n",
		s.name, s.engine.Kind, len(tests), passDirectly, passThrough, hits)
	if passDirectly < len(tests)/5 || s.name == "protocol" && slices.Contains(hits, 0) {
		t.Error("so few show nothing")
	}
}

// hangsVirtuoso reports whether a request is neither a GET nor a posted form. Version 7.2.5 never replies to some.
func hangsVirtuoso(request manifest.Node) bool {
	method := request.Get(ht + "methodName").Value
	isForm := slices.ContainsFunc(request.Get(ht+"headers").List(), func(field manifest.Node) bool {
		return strings.Contains(field.Get(ht+"fieldValue").Value, "form-urlencoded")
	})
	return method != http.MethodGet && (method != http.MethodPost || !isForm)
}

// load gives the engine the test's graphs and no others.
func load(t *testing.T, e *engine.Engine, test manifest.Test) {
	t.Helper()
	var quads []rdf.Quad
	for _, graph := range test.All(ut + "graphData") {
		engine.Require(t, rdfio.ReadFile(graph.Get(ut+"graph").Path(), func(q rdf.Quad) error {
			quads = append(quads, rdf.Quad{Triple: q.Triple, G: rdf.NewIRI(graph.Get(label).Value)})
			return nil
		}))
	}
	engine.Require(t, e.Replace(t.Context(), quads))
}

// run returns the last response, if all were as expected.
func (s suite) run(ctx context.Context, url string, requests []manifest.Node) (last *binary.Response, err error) {
	client, location := binary.NewClient(url), ""
	defer client.HTTP.CloseIdleConnections()
	for _, request := range requests {
		header := slices.Clone(s.header)
		for _, field := range request.Get(ht + "headers").List() {
			header = append(header, field.Get(ht+"fieldName").Value, field.Get(ht+"fieldValue").Value)
		}
		content := request.Get(ht + "body")
		body := content.Get(cnt + "chars").Value
		if content.Get(cnt+"characterEncoding").Value == "UTF-16" {
			if body, err = unicode.UTF16(unicode.BigEndian, unicode.UseBOM).NewEncoder().String(body); err != nil {
				return nil, err
			}
		}
		target := url + strings.ReplaceAll(strings.TrimPrefix(request.Get(ht+"absolutePath").Value, s.prefix), "$LOCATION$", location)
		if last, err = client.Send(ctx, request.Get(ht+"methodName").Value, target, body, header...); err != nil {
			return nil, err
		}
		if want := unmet(last, request.Get(ht+"resp")); want != "" {
			return nil, fmt.Errorf("want %s, got %d %s %.200q", want, last.Status, last.Header.Get("Content-Type"), last.Body)
		}
		location = cmp.Or(last.Header.Get("Location"), location)
	}
	return last, nil
}

// unmet names the expectation that a response does not meet, if any.
func unmet(got *binary.Response, want manifest.Node) string {
	class := fmt.Sprintf("%sStatusCode%dxx", hts, got.Status/100)
	named := hts + strings.ReplaceAll(http.StatusText(got.Status), " ", "")
	if !slices.ContainsFunc(want.All(manifest.MF+"expectedStatus"), func(n manifest.Node) bool { return n.Value == class || n.Value == named }) {
		return "another status"
	}
	if turtle := want.Get(ht + "body").Get(cnt + "chars").Value; turtle != "" {
		graph, wantErr := compare.Read("text/turtle", []byte(turtle))
		if answer, err := compare.Read(got.Header.Get("Content-Type"), []byte(got.Body)); cmp.Or(wantErr, err) != nil || !slices.Equal(answer.Lines(), graph.Lines()) {
			return "the graph " + turtle
		}
	}
	if got.Status >= http.StatusMultipleChoices && got.Status < http.StatusBadRequest {
		return "no redirect"
	}
	contentType := got.Header.Get("Content-Type")
	_, isResults := results.ForMediaType(contentType)
	_, isRDF := rdfio.ForMediaType(contentType)
	isRDF = isRDF || strings.HasPrefix(contentType, "application/rdf+xml")
	if format := want.Get(manifest.MF + "expectedFormat").Value; format != "" && (format == "RDF" && !isRDF || format != "RDF" && !isResults) {
		return "the format " + format
	}
	if value := want.Get(manifest.MF + "expectedBoolean").Value; value != "" {
		if answer, err := compare.Read(contentType, []byte(got.Body)); err != nil || !slices.Equal(answer.Lines(), []string{value}) {
			return value
		}
	}
	return ""
}
