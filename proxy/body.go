package proxy

import (
	"errors"
	"io"
	"net"
	"net/http"
	"sync"
	"sync/atomic"
	"time"

	"github.com/valyala/fasthttp"

	"github.com/sparqlgate/sparqlgate/internal/gate/mount"
	"github.com/sparqlgate/sparqlgate/internal/gate/protocol"
	"github.com/sparqlgate/sparqlgate/internal/lang/fault"
	"github.com/sparqlgate/sparqlgate/sparql/source"
)

// prefetchedBytes is how much of a body of known length fasthttp has read before it calls the handler.
const prefetchedBytes = 8 << 10

// skippedBody is the header by which skipOversizedBody tells the handler what it has done.
const skippedBody = "Sparqlgate-Skipped-Body"

// skipOversizedBody keeps fasthttp from asking or waiting for a body that will be refused for its stated length.
func (p *Proxy) skipOversizedBody(header *fasthttp.RequestHeader) (unchanged fasthttp.RequestConfig) {
	if header.ContentLength() <= p.cfg.Limits.RequestBytes {
		return unchanged
	}
	var uri fasthttp.URI
	_ = uri.Parse(header.Host(), header.RequestURI()) // fasthttp refuses the request for the same error.
	path, _ := mount.Clean(uri.PathOriginal())
	d, _, found := p.datasets.Acquire(path)
	if d.Release(); !found || !d.Mount.Subtree {
		header.SetContentLength(0)
		header.Del("Expect")
		header.Set(skippedBody, "1")
	}
	return unchanged
}

// body is a request's body as it comes from the connection. It fails, rather than ends, if the client stops short. The
// upstream client reads it in a goroutine of its own, which stop keeps from the connection once the request is over.
type body struct {
	conn   *clientConn
	stream io.Reader
	// length is -1 if the body comes in chunks.
	length  int64
	timeout time.Duration
	whole   atomic.Bool

	mu   sync.Mutex
	read int64
	err  error
	// paced gives the client the time-out for each writeStep rather than for the whole. waited is what it has used of that.
	paced  bool
	waited time.Duration
}

func (b *body) open(c *fasthttp.RequestCtx, limits *Limits) {
	*b = body{conn: clientConnOf(c.Conn()), stream: c.RequestBodyStream(), length: int64(c.Request.Header.ContentLength()), timeout: limits.ReadTimeout}
	if b.length == 0 && len(c.Request.Header.Peek(skippedBody)) > 0 {
		b.length, b.err = -1, protocol.ErrTooLarge(limits.RequestBytes)
	} else if b.stream == nil || b.length == 0 || b.length < -1 {
		b.length, b.err = 0, io.EOF
		b.whole.Store(true)
	}
}

func (b *body) Read(p []byte) (n int, err error) {
	b.mu.Lock()
	defer b.mu.Unlock()
	if b.err != nil {
		return 0, b.err
	}
	if b.paced {
		start := time.Now()
		_ = b.conn.SetReadDeadline(start.Add(b.timeout - b.waited)) // It only notes the time.
		n, err = b.stream.Read(p)
		if b.waited += time.Since(start); (b.read+int64(n))/writeStep > b.read/writeStep {
			b.waited = 0
		}
	} else {
		n, err = b.stream.Read(p)
	}
	switch b.read += int64(n); {
	case errors.Is(err, io.EOF) && b.read >= b.length:
		b.whole.Store(true)
	case errors.Is(err, io.EOF):
		err = errUnreadable(io.ErrUnexpectedEOF, b.timeout)
	case err != nil:
		err = errUnreadable(err, b.timeout)
	}
	b.err = err
	return n, err
}

// stillComing reports whether a part of the body may yet be on its way.
func (b *body) stillComing() bool {
	return !b.whole.Load() && (b.length < 0 || b.length > prefetchedBytes)
}

// stop interrupts a read, and makes all later ones fail.
func (b *body) stop() {
	for !b.mu.TryLock() {
		_ = b.conn.tcp.SetReadDeadline(time.Now())
		time.Sleep(time.Millisecond)
	}
	defer b.mu.Unlock()
	if b.err == nil {
		b.err = net.ErrClosed
	}
}

func errUnreadable(err error, timeout time.Duration) error {
	if network, _ := errors.AsType[net.Error](err); network != nil && network.Timeout() {
		return fault.New(http.StatusRequestTimeout, "the request did not arrive within %v (--read-timeout)", timeout)
	}
	return fault.New(http.StatusBadRequest, "the request is not valid HTTP: %s", source.Printable(err.Error()))
}
