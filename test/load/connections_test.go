package load

import (
	"bufio"
	"errors"
	"fmt"
	"io"
	"net"
	"net/http"
	"net/url"
	"os"
	"path/filepath"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/sparqlgate/sparqlgate/internal/testkit/binary"
	"github.com/sparqlgate/sparqlgate/internal/testkit/engine"
	"github.com/sparqlgate/sparqlgate/internal/testkit/must"
	"github.com/sparqlgate/sparqlgate/internal/testkit/relay"
)

// send writes a request for ASK {} on a new connection. rest follows the method and the URL.
func send(t *testing.T, p *binary.Proxy, method, rest string) *net.TCPConn {
	t.Helper()
	at, _ := url.Parse(p.URL)
	conn, err := new(net.Dialer).DialContext(t.Context(), "tcp", at.Host)
	must.Pass(t, err)
	t.Cleanup(func() { _ = conn.Close() })
	_, err = fmt.Fprintf(conn, "%s /sparql?query=ASK%%7B%%7D %s\r\nHost: x\r\n\r\n", method, rest)
	must.Pass(t, errors.Join(err, conn.SetDeadline(time.Now().Add(time.Minute))))
	return conn.(*net.TCPConn)
}

func receive(t *testing.T, from io.Reader) (status int, body string) {
	t.Helper()
	resp, err := http.ReadResponse(bufio.NewReader(from), nil)
	must.Pass(t, err)
	defer resp.Body.Close()
	all, err := io.ReadAll(resp.Body)
	must.Pass(t, err)
	return resp.StatusCode, string(all)
}

// slow takes 128 KiB in each tenth of a second, for a number of times.
type slow struct {
	io.Reader
	read, pauses int
}

func (s *slow) Read(p []byte) (int, error) {
	if s.read >= 128<<10 && s.pauses > 0 {
		time.Sleep(100 * time.Millisecond)
		s.read, s.pauses = 0, s.pauses-1
	}
	n, err := s.Reader.Read(p[:min(len(p), 16<<10)])
	s.read += n
	return n, err
}

func TestASlowSteadyReaderGetsItAll(t *testing.T) {
	t.Parallel()
	long := yes + strings.Repeat(" ", 12<<20)
	p := binary.Serve(t, "--upstream", standIn(t, long).URL, "--engine", "oxigraph", "--write-timeout", "700ms")
	if _, body := receive(t, &slow{Reader: send(t, p, "GET", "HTTP/1.1"), pauses: 25}); body != long {
		t.Errorf("got %d bytes", len(body))
	}
}

func TestAClientThatHasOnlyStoppedSendingGetsItsAnswer(t *testing.T) {
	t.Parallel()
	endpoint := standIn(t, yes)
	endpoint.Intercept(func(x *relay.Exchange) {
		time.Sleep(500 * time.Millisecond)
		x.Send(answerOf(yes))
	})
	conn := send(t, binary.Serve(t, "--upstream", endpoint.URL, "--engine", "oxigraph"), "GET", "HTTP/1.1")
	must.Pass(t, conn.CloseWrite())
	if status, body := receive(t, conn); status != http.StatusOK || body != yes {
		t.Errorf("got %d: %s", status, body)
	}
}

func TestTheDeathOfTheProxyIsAResetForHTTP10(t *testing.T) {
	t.Parallel()
	endpoint, long := standIn(t, yes), answerOf(yes+strings.Repeat(" ", 4<<20))
	endpoint.Intercept(func(x *relay.Exchange) {
		x.SendPart(long, 2<<20)
		x.Stall(nil)
	})
	p := binary.Serve(t, "--upstream", endpoint.URL, "--engine", "oxigraph")
	conn := send(t, p, "GET", "HTTP/1.0")
	_, err := io.CopyN(io.Discard, conn, 2<<20)
	must.Pass(t, err)
	p.Close()
	if _, err := io.Copy(io.Discard, conn); !errors.Is(err, syscall.ECONNRESET) {
		t.Errorf("the answer ended with %v", err)
	}
}

func TestABodyOverTheLimitIsNotAskedFor(t *testing.T) {
	t.Parallel()
	p := binary.Serve(t, "--upstream", standIn(t, yes).URL, "--max-request", "1MiB")
	if status, _ := receive(t, send(t, p, "POST", "HTTP/1.1\r\nExpect: 100-continue\r\nContent-Length: 2000000")); status != http.StatusRequestEntityTooLarge {
		t.Errorf("got %d", status)
	}
}

func TestControlCharactersAreEscaped(t *testing.T) {
	t.Parallel()
	const text = "ASK { ?s ?p '\u009b\u202e' }"
	log := filepath.Join(t.TempDir(), "access.log")
	p := binary.Serve(t, "--upstream", standIn(t, yes).URL, "--engine", "oxigraph", "--access-log", log)
	post(t, p, queryType, text)
	plan, err := p.Send(t.Context(), http.MethodPost, strings.TrimSuffix(p.URL, "sparql")+"explain", text, "Content-Type", queryType)
	must.Pass(t, errors.Join(err, p.Stop()))
	logged, _ := os.ReadFile(log)
	for _, got := range []string{plan.Body, string(logged)} {
		if strings.ContainsAny(got, "\u009b\u202e") || !strings.Contains(got, `\u202e`) {
			t.Errorf("got %q", got)
		}
	}
}

func TestAnUpdateWhoseReplicaAndWindowAreBothLost(t *testing.T) {
	t.Parallel()
	redis, endpoint := engine.Deploy(t, engine.SingleNode, engine.Security{}), standIn(t, yes)
	endpoint.Intercept(func(x *relay.Exchange) {
		if x.Params.Has("update") {
			x.Stall(nil)
		}
		x.Send(answerOf(yes))
	})
	args := []string{"--upstream", endpoint.URL, "--engine", "oxigraph", "--redis", redis.URL, "--cache-namespace", "n", "--update-settle", "2s", "--max-lag", "1m"}
	dying, other := binary.Serve(t, args...), binary.Serve(t, args...)
	go func() { _, _ = dying.Update(t.Context(), "DROP ALL") }()
	engine.Await(t, "the update", func() bool { return endpoint.Count("DROP ALL") == 1 })
	dying.Close()
	redis.Do(redis.Nodes[0], "flushall")
	engine.Await(t, "a new generation", func() bool { return redis.Do(redis.Nodes[0], "dbsize") != "0" })
	engine.Await(t, "a hit", func() bool { return post(t, other, queryType, "ASK {}").Hit() })
	const no = `{"head":{},"boolean":false}`
	endpoint.Intercept(func(x *relay.Exchange) { x.Send(answerOf(no)) }) // The update has taken effect.
	engine.Await(t, "the new answer, long before the TTL ends", func() bool { return post(t, other, queryType, "ASK {}").Body == no })
}
