package deploy

import (
	"fmt"
	"net/http"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"sync"
	"testing"

	monitoring "github.com/prometheus-operator/prometheus-operator/pkg/apis/monitoring/v1"
	apps "k8s.io/api/apps/v1"
	autoscaling "k8s.io/api/autoscaling/v2"
	core "k8s.io/api/core/v1"
	networking "k8s.io/api/networking/v1"

	"github.com/sparqlgate/sparqlgate/internal/testkit/binary"
	"github.com/sparqlgate/sparqlgate/internal/testkit/engine"
)

var buildHelm = sync.OnceValues(func() ([]byte, error) {
	build := exec.Command(engine.Path("tools", "helm", "build"))
	build.Stderr = os.Stderr
	return build.Output()
})

// helm runs a command on the chart, with no cluster and none of the user's settings.
func helm(t *testing.T, args ...string) (output string, err error) {
	t.Helper()
	path, err := buildHelm()
	engine.Require(t, err)
	command := exec.Command(strings.TrimSpace(string(path)), append(args, engine.Path("helm", "sparqlgate"))...)
	command.Env = []string{"HOME=" + t.TempDir()}
	text, err := command.CombinedOutput()
	return string(text), err
}

func sample(name string) string {
	return "--values=" + engine.Path("helm", "sparqlgate", "ci", name+"-values.yaml")
}

func render(t *testing.T, release string, args ...string) manifests {
	t.Helper()
	output, err := helm(t, append([]string{"template", release, "--namespace=data"}, args...)...)
	if err != nil {
		t.Fatalf("%v: %s", err, output)
	}
	return decode(t, []byte(output))
}

// release renders the chart, and describes its proxy and the Redis of that.
func release(t *testing.T, args ...string) (*pod, process) {
	t.Helper()
	p := podBehind(t, render(t, "sparqlgate", args...), "sparqlgate")
	described := p.process(t, p.proxy)
	switch described.setting("redis") {
	case "redis://sparqlgate-redis:6379":
		redis, port := p.cluster.target(t, named[*core.Service](t, p.cluster, "sparqlgate-redis"))
		if port != 6379 {
			t.Errorf("Redis is sought on port %d", port)
		}
		described.redis = p.process(t, redis.Containers[0]).args
	case "redis://redis:6379":
		described.redis = []string{"--requirepass", "redis-secret"}
	}
	return p, described
}

func TestLint(t *testing.T) {
	t.Parallel()
	samples, err := filepath.Glob(engine.Path("helm", "sparqlgate", "ci", "*"))
	engine.Require(t, err)
	if output, err := helm(t, "lint"); err != nil {
		t.Errorf("without values: %s", output)
	}
	for _, file := range samples {
		if output, err := helm(t, "lint", "--strict", "--values="+file); err != nil {
			t.Errorf("%s: %s", file, output)
		}
	}
}

func TestMinimalRelease(t *testing.T) {
	t.Parallel()
	p, described := release(t, sample("minimal"))
	if namespace := described.setting("cache-namespace"); namespace != "data/sparqlgate" || len(described.redis) == 0 {
		t.Errorf("the namespace is %q, and the bundled Redis has %q", namespace, described.redis)
	}
	p.check(t, described)
}

func TestViewsFromAConfigMap(t *testing.T) {
	t.Parallel()
	p, described := release(t, sample("single"))
	got := p.check(t, described).Ask(t, "SELECT ?a FROM <urn:view:roads> { <http://e/y> <urn:from> ?a }", "text/csv")
	if got.Body != "a\r\nhttp://e/x\r\n" {
		t.Errorf("the view gave %q", got.Body)
	}
}

func TestDatasets(t *testing.T) {
	t.Parallel()
	p, described := release(t, sample("mounts"))
	r := p.check(t, described)
	people := strings.Replace(r.URL, "/sparql", "/people", 1)
	if got, err := r.Send(t.Context(), http.MethodDelete, people, ""); err != nil || got.Status != http.StatusForbidden {
		t.Errorf("a write to the read-only dataset got %v, %v", got, err)
	}
	for url, ttl := range map[string]string{r.URL: `ttl=\d{5}$`, people: `ttl=[23]\d\d$`} {
		client := binary.NewClient(url)
		client.Ask(t, "ASK {}", "")
		if status := client.Ask(t, "ASK {}", "").CacheStatus(); !regexp.MustCompile(ttl).MatchString(status) {
			t.Errorf("%s gave %s", url, status)
		}
	}
	checksum := func(args ...string) string {
		return named[*apps.Deployment](t, render(t, "sparqlgate", args...), "sparqlgate").Spec.Template.Annotations["checksum/config"]
	}
	if checksum(sample("mounts")) == checksum(sample("mounts"), "--set=config.complete=true") {
		t.Error("a new file would not reach the pods")
	}
}

func TestSecretsByReference(t *testing.T) {
	t.Parallel()
	p, described := release(t, sample("secrets"))
	r := p.check(t, described)
	if got := r.endpoint.Requests()[0].Header.Get("Authorization"); got != "Basic cmVhZGVyOnNlY3JldA==" {
		t.Errorf("the endpoint got the credentials %q", got)
	}
	for token, want := range map[string]int{"admin-secret": http.StatusOK, "guess": http.StatusUnauthorized} {
		response, err := r.Send(t.Context(), http.MethodPost, r.Admin+"/purge", "", "Authorization", "Bearer "+token)
		if err != nil || response.Status != want {
			t.Errorf("purging with %s: %v, %v", token, response, err)
		}
	}
	r.checkTraces(t)
	if got := r.collector.Headers()[0].Get("X-Api-Key"); got != "collector-secret" {
		t.Errorf("the collector got the key %q", got)
	}
	if got := r.collector.Spans("")[0].Resource; got["k8s.pod.name"] != "pod-0" || got["k8s.namespace.name"] != "data" {
		t.Errorf("the resource is %v", got)
	}
}

func TestProductionRelease(t *testing.T) {
	t.Parallel()
	p, described := release(t, sample("production"))
	all := p.cluster
	r := p.check(t, described)

	scaled := named[*autoscaling.HorizontalPodAutoscaler](t, all, "sparqlgate").Spec.ScaleTargetRef.Name
	if named[*apps.Deployment](t, all, scaled).Spec.Replicas != nil || len(ofKind[*apps.Deployment](all)) != 1 {
		t.Error("an upgrade would undo the autoscaler's work, or a Redis is bundled in vain")
	}
	backend := named[*networking.Ingress](t, all, "sparqlgate").Spec.Rules[0].HTTP.Paths[0].Backend.Service
	if named[*core.Service](t, all, backend.Name).Spec.Ports[0].Name != backend.Port.Name {
		t.Errorf("the ingress leads to %v", backend)
	}

	monitor := named[*monitoring.ServiceMonitor](t, all, "sparqlgate").Spec
	scraped := slices.DeleteFunc(ofKind[*core.Service](all), func(s *core.Service) bool {
		return !matches(s.Labels, monitor.Selector.MatchLabels) || s.Spec.Ports[0].Name != monitor.Endpoints[0].Port
	})
	if _, port := all.target(t, scraped[0]); r.get(t, r.at(t, port)+monitor.Endpoints[0].Path) != http.StatusOK {
		t.Error("the ServiceMonitor finds no metrics")
	}
	for _, rule := range named[*monitoring.PrometheusRule](t, all, "sparqlgate").Spec.Groups[0].Rules {
		if !strings.Contains(rule.Expr.StrVal, fmt.Sprintf(`namespace="data", job=%q`, scraped[0].Name)) {
			t.Errorf("%s is not confined to the release: %s", rule.Alert, rule.Expr.StrVal)
		}
	}
	if named[*core.ConfigMap](t, all, "sparqlgate-dashboard").Data["sparqlgate.json"] != string(read(t, "helm/sparqlgate/monitoring/dashboard.json")) {
		t.Error("the dashboard changed on its way into the ConfigMap")
	}
	r.checkTraces(t)
	if got := r.collector.Spans("")[0].Resource["service.name"]; got != "sparql" {
		t.Errorf("extraEnv did not replace the service's name, %s", got)
	}
}

func TestReleasesShareNoNameAndNoCache(t *testing.T) {
	t.Parallel()
	long := strings.Repeat("a", 52)
	seen := map[string]bool{}
	for _, name := range []string{"blue", "123", "true", "v1.2", "v1-2", long + "a", long + "b"} {
		deployment := ofKind[*apps.Deployment](render(t, name, sample("production")))[0]
		namespace := process{args: deployment.Spec.Template.Spec.Containers[0].Args}.setting("cache-namespace")
		if seen[deployment.Name] || seen[namespace] {
			t.Errorf("%s shares %s or %s", name, deployment.Name, namespace)
		}
		seen[deployment.Name], seen[namespace] = true, true
	}
}

func TestValuesBecomeFlags(t *testing.T) {
	t.Parallel()
	for set, want := range map[string]string{
		"resources.limits.memory=2.5Gi":                    "--cache-memory=1024MiB",
		"cache.headers=ignore":                             "--cache-headers=ignore",
		"cache.memory=100M":                                "--cache-memory=95MiB",
		"readOnly=true,redis.bundled.enabled=false":        "--read-only=true",
		"upstream.concurrency=2000000":                     "--upstream-concurrency=2000000",
		`cache.namespace=a: "b" #c`:                        `--cache-namespace=a: "b" #c`,
		"redis.url=rediss+cluster://a:6379?addr=b:6379":    "--redis=rediss+cluster://a:6379?addr=b:6379",
		"upstream.caSecret.name=a,upstream.caSecret.key=b": "--upstream-ca=/etc/sparqlgate/secrets/upstream-ca",
		"tracing.sampleRatio=0.5,cache.ttl=1h30m":          "--cache-ttl=1h30m",
	} {
		if p := podBehind(t, render(t, "sparqlgate", sample("minimal"), "--set="+set), "sparqlgate"); !slices.Contains(p.proxy.Args, want) {
			t.Errorf("%s gave %q", set, p.proxy.Args)
		}
	}
}

func TestBadValuesAreRefused(t *testing.T) {
	t.Parallel()
	for set, want := range map[string]string{
		"upstream.url=":                                    "upstream.url",
		"upstream.url=endpoint:7878":                       "/upstream/url",
		"upstream.url=http://user:password@endpoint":       "/upstream/url",
		"upstream.engine=fuseki":                           "/upstream/engine",
		"upstream.authSecret.name=keyless":                 "/upstream/authSecret",
		"datasets[0].mount=/a=http://user:password@h":      "/datasets/0/mount",
		"config.upstream-auth=user:password":               "upstream-auth",
		"replicas=3":                                       "replicas",
		"replicaCount=-1":                                  "/replicaCount",
		"cache.ttl=5":                                      "/cache/ttl",
		"cache.memory=600Mi":                               "half of resources.limits.memory",
		"resources.limits.memory=512m":                     "/resources/limits/memory",
		"resources.limits.memory=null":                     "memory",
		"resources.requests.memory=2Gi":                    "above resources.limits.memory",
		"redis.url=redis://:password@redis":                "/redis/url",
		"redis.bundled.enabled=false":                      "one replica only",
		"redis.caSecret.name=a,redis.caSecret.key=b":       "rediss",
		"views.files.roads=text":                           "roads",
		`views.files.a\.rq=text,views.existingConfigMap=a`: "not both",
		"ingress.enabled=true":                             "ingress.hosts",
		"autoscaling.minReplicas=11":                       "autoscaling.maxReplicas",
		"tracing.sampleRatio=1.5":                          "/tracing/sampleRatio",
		"trustedProxies={10.0.0.1}":                        "/trustedProxies",
		"extraArgs={--drain-timeout=1h}":                   "/extraArgs",
	} {
		if output, err := helm(t, "template", "gate", sample("minimal"), "--set="+set); err == nil || !strings.Contains(output, want) {
			t.Errorf("%s: got %v, %.300s", set, err, output)
		}
	}
}
