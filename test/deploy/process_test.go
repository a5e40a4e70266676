package deploy

import (
	"net"
	"net/http"
	"os"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/sparqlgate/sparqlgate/internal/testkit/binary"
	"github.com/sparqlgate/sparqlgate/internal/testkit/collector"
	"github.com/sparqlgate/sparqlgate/internal/testkit/engine"
	"github.com/sparqlgate/sparqlgate/internal/testkit/relay"
)

var engines = engine.Pool{Options: engine.Options{Files: []string{engine.Path("test", "cases", "data.ttl")}}}

// process is the proxy as a manifest describes it.
type process struct {
	args, env []string
	// redis holds the arguments of the Redis that it is given.
	redis []string
}

// setting returns the value that the arguments or the environment give a flag.
func (p process) setting(flag string) (value string) {
	variable := "SPARQLGATE_" + strings.ToUpper(strings.ReplaceAll(flag, "-", "_"))
	for _, word := range slices.Concat(p.env, p.args) {
		if name, given, _ := strings.Cut(word, "="); name == "--"+flag || name == variable {
			value = given
		}
	}
	return value
}

var (
	// peerAddress matches every address that the proxy could dial.
	peerAddress   = regexp.MustCompile(`([a-z+]+://)([^/:]+):?(\d*)`)
	listenAddress = regexp.MustCompile(`(?i)(listen=).*`)
)

// peers returns the host and port of each URL in the arguments, the environment and the configuration file.
func (p process) peers() (addresses []string) {
	config, _ := os.ReadFile(p.setting("config")) // Most have none.
	for _, word := range slices.Concat(p.env, p.args, strings.Fields(string(config))) {
		if part := peerAddress.FindStringSubmatch(word); part != nil && !strings.HasPrefix(word, "--cors-origin=") {
			addresses = append(addresses, part[2]+":"+part[3])
		}
	}
	return addresses
}

// running is a process that has started, and the real services on loopback that stand for its peers.
type running struct {
	*binary.Proxy
	process
	endpoint  *relay.Relay
	collector *collector.Collector
}

// start changes nothing but addresses. A peer is known by its port, and one that is not known ends the test.
func (p process) start(t *testing.T) *running {
	t.Helper()
	r := &running{process: p, endpoint: relay.Start(t, engines.Get(t, engine.Oxigraph).URL), collector: collector.Start(t)}
	var replacements []string
	for _, peer := range p.peers() {
		var standIn string
		switch _, port, _ := strings.Cut(peer, ":"); port {
		case "7878":
			standIn = r.endpoint.URL
		case "6379":
			standIn = engine.StartRedis(t, p.redis...).URL
		case "4317", "4318":
			standIn = r.collector.URL
		default:
			t.Fatalf("nothing stands for %s", peer)
		}
		part := peerAddress.FindStringSubmatch(standIn)
		replacements = append(replacements, "://"+peer, "://"+part[2]+":"+part[3])
	}
	onLoopback := func(words []string) (changed []string) {
		for _, word := range words {
			changed = append(changed, listenAddress.ReplaceAllString(strings.NewReplacer(replacements...).Replace(word), "${1}127.0.0.1:0"))
		}
		return changed
	}
	if config, err := os.ReadFile(p.setting("config")); err == nil {
		engine.Require(t, os.WriteFile(p.setting("config"), []byte(strings.NewReplacer(replacements...).Replace(string(config))), 0o600))
	}
	r.Proxy = binary.Start(t, binary.Options{Command: p.args[0], Args: onLoopback(p.args[1:]), Env: onLoopback(p.env)})
	return r
}

// at returns the URL that stands for a port of the container, as one would reach it from outside.
func (r *running) at(t *testing.T, port int) string {
	t.Helper()
	for flag, url := range map[string]string{"listen": strings.TrimSuffix(r.URL, "/sparql"), "admin-listen": r.Admin} {
		if r.setting(flag) == net.JoinHostPort("", strconv.Itoa(port)) {
			return url
		}
	}
	t.Fatalf("the proxy does not listen on port %d of all addresses", port)
	return ""
}

func (r *running) get(t *testing.T, url string) int {
	t.Helper()
	response, err := r.Send(t.Context(), http.MethodGet, url, "")
	engine.Require(t, err)
	return response.Status
}

// checkQueries asks one query under two spellings, in a sampled trace.
func (r *running) checkQueries(t *testing.T, base string) {
	t.Helper()
	const traceparent = "00-0af7651916cd43dd8448eb211c80319c-b7ad6b7169203331-01"
	client := binary.NewClient(base + "/sparql")
	defer client.HTTP.CloseIdleConnections()
	first := client.Ask(t, "SELECT ?o { <http://e/a> <http://e/road> ?o }", "text/csv", "Traceparent", traceparent)
	second := client.Ask(t, "PREFIX : <http://e/> SELECT ?to { :a :road ?to }", "text/csv")
	if first.Body != "o\r\nhttp://e/b\r\n" || second.Body != "to\r\nhttp://e/b\r\n" || !second.Hit() {
		t.Errorf("got %q (%s), then %q (%s)", first.Body, first.CacheStatus(), second.Body, second.CacheStatus())
	}
	if r.setting("redis") != "" {
		if up, err := r.Metric(t.Context(), "sparqlgate_redis_up"); up == 0 {
			t.Errorf("Redis is not in use: %v", err)
		}
	}
	if log := r.Log(); strings.Contains(log, "WARN") {
		t.Errorf("the proxy warns:\n%s", log)
	}
}

// checkTraces waits for the trace of checkQueries.
func (r *running) checkTraces(t *testing.T) {
	t.Helper()
	await(t, func() bool { return len(r.collector.Spans("0af76519")) > 0 })
}
