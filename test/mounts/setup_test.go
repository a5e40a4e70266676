package mounts

import (
	"bufio"
	"io"
	"net"
	"net/http"
	"net/http/httptest"
	"net/http/httputil"
	"net/url"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/sparqlgate/sparqlgate/internal/testkit/binary"
	"github.com/sparqlgate/sparqlgate/internal/testkit/engine"
	"github.com/sparqlgate/sparqlgate/internal/testkit/must"
)

const (
	formType = "application/x-www-form-urlencoded"
	jsonType = "application/sparql-results+json"
	ask      = "?query=ASK%7B%7D"
	// closure takes several requests.
	closure = `PREFIX : <http://e/> WITH RECURSIVE :t AS { CONSTRUCT { :a :reaches ?c } WHERE {
		{ :a :road ?c } UNION { GRAPH :t { :a :reaches ?b } ?b :road ?c } } } SELECT ?c { GRAPH :t { :a :reaches ?c } }`
)

var engines = engine.Pool{Options: engine.Options{Files: []string{engine.Path("test", "cases", "data.ttl")}, MaxRows: 5}}

func originOf(t *testing.T, address string) *url.URL {
	t.Helper()
	u, err := url.Parse(address)
	must.Pass(t, err)
	return &url.URL{Scheme: u.Scheme, Host: u.Host}
}

// passToJena is a handler that leaves a request to that engine.
func passToJena(t *testing.T) http.Handler {
	t.Helper()
	pass := httputil.NewSingleHostReverseProxy(originOf(t, engines.Get(t, engine.Jena).URL))
	pass.Transport = &http.Transport{DisableKeepAlives: true}
	return pass
}

// server records the requests that reach it.
type server struct {
	*httptest.Server
	mu   sync.Mutex
	seen []*http.Request
}

// standIn starts a server. With no handler it says yes to all, for the tests that are about HTTP alone.
func standIn(t *testing.T, handler http.HandlerFunc) *server {
	t.Helper()
	if handler == nil {
		handler = sayYes
	}
	s := &server{}
	s.Server = httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		s.mu.Lock()
		s.seen = append(s.seen, r.Clone(t.Context()))
		s.mu.Unlock()
		handler(w, r)
	}))
	t.Cleanup(s.Close)
	return s
}

func sayYes(w http.ResponseWriter, r *http.Request) {
	_, _ = io.Copy(io.Discard, r.Body)
	w.Header().Set("Content-Type", jsonType)
	_, _ = io.WriteString(w, `{"head":{},"boolean":true}`)
}

// take returns the requests since the last call.
func (s *server) take() (seen []*http.Request) {
	s.mu.Lock()
	defer s.mu.Unlock()
	seen, s.seen = s.seen, nil
	return seen
}

type gate struct {
	*binary.Proxy
	t      *testing.T
	origin *url.URL
}

func serve(t *testing.T, args ...string) gate {
	t.Helper()
	p := binary.Start(t, binary.Options{Args: args, Race: true})
	return gate{p, t, originOf(t, p.URL)}
}

func (g gate) do(method, path, body string, header ...string) *binary.Response {
	g.t.Helper()
	r, err := g.Send(g.t.Context(), method, g.origin.String()+path, body, header...)
	must.Pass(g.t, err)
	return r
}

func (g gate) get(path string, header ...string) *binary.Response {
	g.t.Helper()
	return g.do(http.MethodGet, path, "", header...)
}

func (g gate) query(path, text string, header ...string) *binary.Response {
	g.t.Helper()
	return g.do(http.MethodPost, path, "query="+url.QueryEscape(text), slices.Concat(header, []string{"Content-Type", formType, "Accept", jsonType})...)
}

// dial writes to a new connection, for what net/http would not send.
func (g gate) dial(text string) *net.TCPConn {
	g.t.Helper()
	conn, err := net.Dial("tcp", g.origin.Host)
	must.Pass(g.t, err)
	g.t.Cleanup(func() { _ = conn.Close() })
	_ = conn.SetDeadline(time.Now().Add(time.Minute))
	_, err = io.WriteString(conn, text)
	must.Pass(g.t, err)
	return conn.(*net.TCPConn)
}

func (g gate) receive(conn net.Conn) *binary.Response {
	g.t.Helper()
	resp, err := http.ReadResponse(bufio.NewReader(conn), nil)
	must.Pass(g.t, err)
	defer resp.Body.Close()
	body, err := io.ReadAll(resp.Body)
	must.Pass(g.t, err)
	return &binary.Response{Status: resp.StatusCode, Header: resp.Header, Body: string(body)}
}

// expect checks the status, and that Cache-Status or the body has each of the parts.
func (g gate) expect(r *binary.Response, status int, parts ...string) *binary.Response {
	g.t.Helper()
	if r.Status != status || slices.ContainsFunc(parts, func(part string) bool { return !strings.Contains(r.CacheStatus()+"\n"+r.Body, part) }) {
		g.t.Errorf("got %d, %s, %.300q; want %d with %q", r.Status, r.CacheStatus(), r.Body, status, parts)
	}
	return r
}

// cached returns those of the paths whose answer was in the cache, where all of them are afterwards.
func (g gate) cached(paths ...string) string {
	g.t.Helper()
	return strings.Join(slices.DeleteFunc(slices.Clone(paths), func(path string) bool { return !g.expect(g.get(path+ask), http.StatusOK).Hit() }), " ")
}
