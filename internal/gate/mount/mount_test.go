package mount

import (
	"net/url"
	"path"
	"strings"
	"testing"

	"pgregory.net/rapid"

	"github.com/sparqlgate/sparqlgate/internal/testkit/must"
)

func parse(t *testing.T, text string) *Mount {
	t.Helper()
	m, _, err := Parse(text)
	must.Pass(t, err)
	return m
}

func TestClean(t *testing.T) {
	for raw, want := range map[string]string{
		"/": "/", "/ds/a.ttl": "/ds/a.ttl", "/ds/": "/ds/", "//ds///a": "/ds/a", "/ds/./a/../b/..": "/ds/", "/../../$/ping": "/$/ping",
		"/ds/%2e%2E/%24/x": "/$/x", "/ds/Z%C3%BCrich%20a+b": "/ds/Zürich a+b", "/ds/100%25": "/ds/100%", "/.well-known/void": "/.well-known/void",

		"": "", "*": "", "/ds%2f..": "", "/ds/%2F": "", `/ds/..\x`: "", "/ds/%5c": "", "/ds/..;/x": "", "/ds%3Bx": "", "/ds/%252e%252e/x": "",
		"/ds/%u002e": "", "/ds/%c0%ae": "", "/ds/%00": "", "/ds/%0d%0a": "", "/ds/..%20/x": "", "/ds/.../x": "", "/ds/%": "", "/ds%3f": "",
	} {
		if got, err := Clean([]byte(raw)); string(got) != want || (err != nil) != (want == "") {
			t.Errorf("%q gives %q, %v; want %q", raw, got, err, want)
		}
	}
}

// The oracle is a server that reads a path in every loose way at once, and so finds any other path that one could.
func TestNoServerReadsACleanPathOtherwise(t *testing.T) {
	parts := strings.Split(`/ / / / ds a $ . .. %2e %2E %2f %5c \ ; %3b %25 2e 2f %20 %00 %c0%af é`, " ")
	passed := 0
	rapid.Check(t, func(t *rapid.T) {
		for _, spelling := range rapid.SliceOfN(rapid.SliceOfN(rapid.SampledFrom(parts), 0, 8), 100, 100).Draw(t, "paths") {
			clean, err := Clean([]byte("/" + strings.Join(spelling, "")))
			if err != nil {
				continue
			}
			passed++
			read := (&url.URL{Path: string(clean)}).EscapedPath()
			for range 3 {
				if decoded, err := url.PathUnescape(read); err == nil {
					read = decoded
				}
			}
			segments := strings.Split(strings.ReplaceAll(read, `\`, "/"), "/")
			for i, segment := range segments {
				if segments[i], _, _ = strings.Cut(segment, ";"); strings.Contains(segment, "..") && strings.Trim(segment, ". ") == "" {
					segments[i] = ".."
				}
			}
			if read = path.Clean(strings.Join(segments, "/")); read != string(clean) && read+"/" != string(clean) {
				t.Fatalf("%q is matched as %q, and may be read as %q", spelling, clean, read)
			}
		}
	})
	if passed < 1000 {
		t.Errorf("only %d paths were let through", passed)
	}
}

func TestRoutes(t *testing.T) {
	for want, requests := range map[Route][]string{
		Admin: {
			"GET /$/datasets", "POST /fuseki/$/backup/ds", "GET /$", "GET /$/ping/x", "GET /conductor", "GET /ConDuctor./x", "GET /DAV/VAD/conductor/",
			"GET /admin/databases", "GET /proxy", "GET /rest/security/users", "POST /graphdb/rest/repositories", "DELETE /repositories/r",
			"PUT /rdf4j-server/repositories/r/", "POST /repositories/r/config", "GET /rdf4j-workbench/x", "GET /bigdata/status",
			"POST /blazegraph/dataloader", "POST /bigdata/namespace", "DELETE /bigdata/namespace/kb",
		},
		Transaction: {"POST /repositories/r/transactions", "PUT /rdf4j-server/repositories/r/transactions/1", "POST /db/transaction/begin"},
		Ordinary: {
			"GET /", "GET /$/ping", "POST /rest/login", "POST /repositories/r", "DELETE /repositories/r/statements", "GET /bigdata/namespace",
			"DELETE /bigdata/namespace/kb/sparql", "POST /transactions/query", "POST /repositories/transactions", "POST /repositories/admin",
			"PUT /ds/data/admin", "GET /conductors", "PUT /ds/data/conductor",
		},
	} {
		for _, request := range requests {
			method, rest, _ := strings.Cut(request, " ")
			if got := parse(t, "/=http://h").Route(method, []byte(rest)); got != want {
				t.Errorf("%s is of kind %d, want %d", request, got, want)
			}
		}
	}
	if parse(t, "/r=http://h/repositories/r").Route("DELETE", nil) != Admin || parse(t, "/a=http://h/admin").Route("GET", []byte("/query")) != Ordinary {
		t.Error("the mount's own URL is not taken into account")
	}
}

func TestOverlaps(t *testing.T) {
	ds := parse(t, "/a=http://127.0.0.1:80/ds/")
	for other, want := range map[*Mount]bool{
		parse(t, "/b=http://LOCALHOST"): true, parse(t, "/b=http://[::1]/ds/query"): true, ForEndpoint("http://h/q", "http://localhost/ds/update"): true,
		parse(t, "/b=http://localhost/ds2"): false, parse(t, "/b=http://localhost:81/ds"): false, parse(t, "/b=http://h/ds"): false, ForEndpoint(""): false,
	} {
		if ds.Overlaps(other) != want || other.Overlaps(ds) != want {
			t.Errorf("%v: want %v", other, want)
		}
	}
}

func TestUnmap(t *testing.T) {
	for _, c := range []struct{ mount, location, want string }{
		{"/a=http://h/ds", "http://H:80/ds/x%2Fy?q=%20#f", "/a/x%2Fy?q=%20#f"},
		{"/a=http://h/ds", "/ds", "/a"},
		{"/a=http://h/ds", "other", "/a/data/other"},
		{"/=http://h/ds", "/ds", "/"},
		{"/=http://h/ds", "http://h/ds//evil.example/", "/evil.example/"},
		{"/a=http://h", "/", "/a/"},
		{"/a=http://h/ds", "/ds2", ""},
		{"/a=http://h/ds", "/ds/../x", ""},
		{"/a=http://h/ds", "http://h:81/ds", ""},
		{"/a=http://h/ds", "urn:ds", ""},
	} {
		m, got := parse(t, c.mount), ""
		reference, err := url.Parse(c.location)
		must.Pass(t, err)
		if mapped := m.Unmap(m.Resolve("/data/g", reference)); mapped != nil {
			got = mapped.String()
		}
		if got != c.want {
			t.Errorf("%v gives %q", c, got)
		}
	}
}
