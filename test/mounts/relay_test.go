package mounts

import (
	"bufio"
	"bytes"
	"fmt"
	"io"
	"maps"
	"net/http"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/sparqlgate/sparqlgate/internal/testkit/must"
)

func TestOtherRequestsAreRelayedFaithfully(t *testing.T) {
	const body = "\x00\xff query=ASK{}&\r\n"
	sent := http.Header{
		"Content-Type": {"text/turtle;charset=x"}, "Content-Encoding": {"gzip"}, "Cookie": {`a="b c"; d`}, "If-Match": {`"1"`},
		"Range": {"bytes=1-"}, "Accept-Encoding": {"br"}, "X-Own": {"1", "2"}, "User-Agent": {"loader"},
	}
	answered := http.Header{
		"Content-Type": {"a/b"}, "Content-Encoding": {"br"}, "Set-Cookie": {"a=1", "b=2"}, "Etag": {`"2"`}, "Vary": {"X-Own"}, "Server": {"s"},
		"Accept-Ranges": {"bytes"}, "Access-Control-Allow-Origin": {"https://a.example"}, "Content-Length": {fmt.Sprint(len(body))},
	}
	s := standIn(t, func(w http.ResponseWriter, r *http.Request) {
		if got, _ := io.ReadAll(r.Body); r.ContentLength != 0 && string(got) != body {
			t.Errorf("%s brought %q", r.Method, got)
		}
		maps.Copy(w.Header(), answered)
		w.Header().Set("Location", "http://"+r.Host+"/data/g/1?x=%20")
		w.Header().Set("Content-Location", "/elsewhere")
		w.WriteHeader(http.StatusFound)
		_, _ = io.WriteString(w, body)
	})
	g := serve(t, "--mount=/ds="+s.URL+"/data", "--upstream-auth=gate:secret", "--read-only=false")
	header := []string{"Connection", "X-Hop", "X-Hop", "1", "X-Forwarded-For", "::1", "X-Original-URL", "/$/"}
	for name, values := range sent {
		for _, value := range values {
			header = append(header, name, value)
		}
	}
	sent["X-Forwarded-For"], sent["Connection"] = []string{"127.0.0.1"}, []string{"close"}
	answered["Location"], answered["Content-Location"] = []string{g.origin.String() + "/ds/g/1?x=%20"}, []string{"/elsewhere"}
	for _, method := range []string{"GET", "HEAD", "OPTIONS", "PUT", "POST", "DELETE", "PATCH", "PROPFIND"} {
		const params = "?default&graph=http://e/%31;b=+"
		r := g.do(method, "/ds/g"+params, map[bool]string{true: body}[method[0] == 'P'], header...)
		delete(r.Header, "Date")
		delete(r.Header, "Cache-Status")
		if r.Status != http.StatusFound || (r.Body == body) == (method == "HEAD") || !maps.EqualFunc(r.Header, answered, slices.Equal) {
			t.Errorf("%s got %v", method, r)
		}
		seen := s.take()
		delete(seen[0].Header, "Content-Length")
		if len(seen) != 1 || seen[0].Method != method || seen[0].RequestURI != "/data/g"+params || !maps.EqualFunc(seen[0].Header, sent, slices.Equal) {
			t.Errorf("%s came as %v", method, seen[0])
		}
	}
}

// Each side waits for the other to have had a part, so this passes only if nothing is held back.
func TestBodiesStream(t *testing.T) {
	part := bytes.Repeat([]byte("0123456789abcdef"), 8<<10)
	s := standIn(t, func(w http.ResponseWriter, r *http.Request) {
		if r.Method == http.MethodGet {
			_, _ = w.Write([]byte("the beginning"))
			_ = http.NewResponseController(w).Flush()
			<-r.Context().Done()
			return
		}
		n, _ := io.Copy(io.Discard, r.Body)
		_, _ = fmt.Fprint(w, r.ContentLength, n)
	})
	g := serve(t, "--mount=/="+s.URL, "--max-request=20KiB", "--read-timeout=500ms", "--upstream-timeout=500ms")

	resp, err := http.ReadResponse(bufio.NewReader(g.dial("GET /data HTTP/1.1\r\nHost: h\r\n\r\n")), nil)
	must.Pass(t, err)
	defer resp.Body.Close()
	if got, err := io.ReadAll(resp.Body); string(got) != "the beginning" || err == nil {
		t.Errorf("a download that stalls gave %q, %v", got, err)
	}

	// An upload may take longer than either time-out.
	for _, contentType := range []string{"text/turtle", formType, "application/sparql-update"} {
		s.take()
		conn := g.dial(fmt.Sprintf("POST /data HTTP/1.1\r\nHost: h\r\nContent-Type: %s\r\nContent-Length: %d\r\n\r\n", contentType, 8*len(part)))
		for i := range 8 {
			_, err := conn.Write(part)
			must.Pass(t, err)
			for i == 0 && len(s.take()) == 0 {
				time.Sleep(time.Millisecond)
			}
			if contentType == "text/turtle" {
				time.Sleep(100 * time.Millisecond)
			}
		}
		g.expect(g.receive(conn), http.StatusOK, "1048576 1048576")
	}
	chunked := fmt.Sprintf("PUT /data HTTP/1.1\r\nHost: h\r\nTransfer-Encoding: chunked\r\n\r\n%x\r\n%s\r\n", len(part), part)
	g.expect(g.receive(g.dial(chunked+"0\r\n\r\n")), http.StatusOK, "-1 131072")
	g.expect(g.query("/query", "ASK {} #"+string(part)), http.StatusRequestEntityTooLarge, "--max-request")
}

func TestUploadThatStopsShortNeverLooksWhole(t *testing.T) {
	ends := make(chan error, 3)
	s := standIn(t, func(w http.ResponseWriter, r *http.Request) {
		if r.URL.Path == "/locked" {
			w.WriteHeader(http.StatusUnauthorized)
			return
		}
		_, err := io.Copy(io.Discard, r.Body)
		ends <- err
	})
	g := serve(t, "--mount=/="+s.URL, "--read-timeout=300ms")
	const head = " HTTP/1.1\r\nHost: h\r\nContent-Length: 9000000\r\n\r\n"
	part := strings.Repeat("x", 20_000)
	g.expect(g.receive(g.dial("PUT /data"+head+part)), http.StatusRequestTimeout, "--read-timeout")
	for _, text := range []string{head + part, " HTTP/1.1\r\nHost: h\r\nTransfer-Encoding: chunked\r\n\r\n1\r\nx\r\n"} {
		conn := g.dial("PUT /data" + text)
		must.Pass(t, conn.CloseWrite())
		g.expect(g.receive(conn), http.StatusBadRequest, "unexpected EOF")
	}
	for range cap(ends) {
		if err := <-ends; err == nil {
			t.Error("the server took a part for the whole")
		}
	}
	g.expect(g.receive(g.dial("PUT /locked"+head+part)), http.StatusUnauthorized)
}
