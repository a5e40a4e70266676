package released

import (
	"fmt"
	"net/http"
	"slices"
	"strings"
	"testing"

	"github.com/sparqlgate/sparqlgate/internal/testkit/binary"
	"github.com/sparqlgate/sparqlgate/internal/testkit/cases"
	"github.com/sparqlgate/sparqlgate/internal/testkit/compare"
	"github.com/sparqlgate/sparqlgate/internal/testkit/engine"
	"github.com/sparqlgate/sparqlgate/internal/testkit/must"
)

// sharing returns the flags for a Redis, with a time-out that a busy machine does not reach.
func sharing(redis *engine.Redis, namespace string) []string {
	return []string{"--redis", redis.URL, "--cache-namespace", namespace, "--redis-timeout", "10s"}
}

// rollout is a deployment in the middle of an upgrade: both versions, with one endpoint, one Redis and the release's views.
type rollout struct {
	endpoint *engine.Engine
	redis    *engine.Redis
	// invalidate is that flag of this checkout's replicas.
	invalidate string
}

func (r rollout) replica(t *testing.T, v version, maxLag string) *binary.Proxy {
	t.Helper()
	if v == current {
		return r.serve(t, v, maxLag, "--invalidate", r.invalidate)
	}
	return r.serve(t, v, maxLag)
}

func (r rollout) serve(t *testing.T, v version, maxLag string, args ...string) *binary.Proxy {
	t.Helper()
	return v.serve(t, append(append(args, sharing(r.redis, t.Name())...), "--upstream", r.endpoint.URL, "--max-lag", maxLag, "--cache-ttl", "1h",
		"--views", release.path(t, "test", "nested", "testdata", "views"))...)
}

func TestSideBySide(t *testing.T) {
	t.Parallel()
	r := rollout{
		endpoint: engine.Start(t, engine.Oxigraph, engine.Options{Files: []string{release.path(t, "test", "cases", "data.ttl")}}),
		redis:    engine.StartRedis(t), invalidate: "all",
	}
	for _, order := range [][2]version{{release, current}, {current, release}} {
		t.Run(fmt.Sprint("entries of ", order[0]), func(t *testing.T) { r.checkEntries(t, order[0], order[1]) })
		t.Run(fmt.Sprint("writes through ", order[0]), func(t *testing.T) { r.checkWrites(t, order[0], order[1]) })
		touched := rollout{r.endpoint, r.redis, "touched"}
		t.Run(fmt.Sprint("writes through ", order[0], ", touched"), func(t *testing.T) { touched.checkWrites(t, order[0], order[1]) })
	}
}

// releasedCases returns the requests of the release's case files, with their answers.
func releasedCases(t *testing.T) (requests []request, answers [][]string) {
	t.Helper()
	add := func(contentType string, all ...cases.Case) {
		for _, c := range slices.DeleteFunc(all, cases.Case.Refused) {
			requests = append(requests, post(c.Name, "/sparql", contentType, c.Query, "Accept", compare.Accept))
			answers = append(answers, c.Want)
		}
	}
	add(queryType, cases.Case{Name: "a plain query", Query: roads, Want: []string{"to=:b"}})
	for _, file := range []string{"cases/nested.txt", "cases/recursion.txt", "nested/testdata/views.txt"} {
		add(queryType, cases.Read(t, release.path(t, "test", file))...)
	}
	add(rulesType, cases.Read(t, release.path(t, "test", "cases", "rules.txt"))...)
	return requests, answers
}

// checkEntries lets one version fill Redis. The other may use those entries or fetch its own, but its answers must
// be right, and it must neither take an entry for damaged nor spoil it for a new replica of the first.
func (r rollout) checkEntries(t *testing.T, first, second version) {
	requests, answers := releasedCases(t)
	replicas := []*binary.Proxy{r.replica(t, first, "1m"), r.replica(t, second, "1m"), r.replica(t, first, "1m")}
	for n, p := range replicas {
		for i, request := range requests {
			response := request.send(t, p)
			if got := lines(t, response); !slices.Equal(got, answers[i]) {
				t.Errorf("replica %d, %s (%s): got %q, want %q", n, request.name, response.CacheStatus(), got, answers[i])
			}
			if n == 2 && !response.Hit() {
				t.Errorf("%s is gone from Redis: %s", request.name, response.CacheStatus())
			}
		}
		if failures, err := p.Metric(t.Context(), "sparqlgate_redis_errors_total"); failures != 0 || err != nil {
			t.Errorf("replica %d counts %v errors of Redis: %v", n, failures, err)
		}
	}
}

// checkWrites has each write change the answers that both versions hold.
func (r rollout) checkWrites(t *testing.T, writer, reader version) {
	const edge = cases.Prologue + "%s DATA { :ann :knows :new ; :worksWith :new . :a :road :new }"
	through, other := r.replica(t, writer, "2s"), r.replica(t, reader, "2s")
	questions := []request{
		get("a plain query", roads), get("a recursion", recursive), post("rules", "/sparql", rulesType, rules),
		get("a view", cases.Prologue+"SELECT ?y FROM :friends { :ann :friend ?y }"),
	}
	// The answers live for an hour, so only the news of the write can end the wait.
	awaitHits := func(present bool) {
		for _, p := range []*binary.Proxy{through, other} {
			for _, question := range questions {
				engine.Await(t, fmt.Sprintf("a hit for %s in which :new is present: %v", question.name, present), func() bool {
					response := question.send(t, p)
					return response.Hit() && strings.Contains(response.Body, "http://e/new") == present
				})
			}
		}
	}
	succeed := func(response *binary.Response, err error) {
		if err != nil || response.Status >= http.StatusMultipleChoices {
			t.Fatalf("got %+v, %v", response, err)
		}
	}
	awaitHits(false)
	succeed(through.Update(t.Context(), fmt.Sprintf(edge, "INSERT")))
	awaitHits(true)
	must.Pass(t, r.endpoint.Update(t.Context(), fmt.Sprintf(edge, "DELETE")))
	succeed(through.Purge(t.Context()))
	awaitHits(false)
}

func lines(t *testing.T, r *binary.Response) []string {
	t.Helper()
	if r.Status != http.StatusOK {
		return []string{http.StatusText(r.Status), r.Body}
	}
	answer, err := compare.Read(r.Header.Get("Content-Type"), []byte(r.Body))
	must.Pass(t, err)
	return answer.Lines()
}
