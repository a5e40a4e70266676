package proxy

import (
	"crypto/tls"
	"errors"
	"io"
	"net"
	"os"
	"sync"
	"sync/atomic"
	"time"

	"github.com/sparqlgate/sparqlgate/internal/lang/memory"
)

const (
	// writeStep is how much a client must take within the time-out. fasthttp's own time-out is for a whole
	// answer, and would cut a long one to a client that keeps up.
	writeStep = 64 << 10
	// deadlineSlack is how late a time-out may be. Moving the timers three times for each request would cost
	// a hit some 3% of its time.
	deadlineSlack = 100 * time.Millisecond
	lingerTime    = time.Second
)

type clientListener struct {
	*net.TCPListener
	limits Limits
	open   atomic.Int64
}

func (l *clientListener) Accept() (net.Conn, error) {
	conn, err := l.AcceptTCP()
	if err != nil {
		return nil, err
	}
	return &clientConn{Conn: conn, tcp: conn, listener: l, excess: l.open.Add(1) > int64(l.limits.Connections)}, nil
}

// clientConn has only the methods of net.Conn, so that no write can go around its time-out.
type clientConn struct {
	net.Conn
	tcp      *net.TCPConn
	listener *clientListener
	// excess says that the connection is over the limit, and is only there to be told so.
	excess bool
	closed atomic.Bool
	// unread says that the client may still be sending a request that we have refused.
	unread atomic.Bool

	// replying is the memory of a request whose reply fasthttp writes after the handler has returned, and before it reads again.
	replying atomic.Pointer[memory.Account]

	// between says that the last response has left whole, and the next has not begun. A read shows that, unless it is
	// of an upload whose response is streaming.
	between, streaming atomic.Bool
	// probed says that the first byte of the next response has been sent ahead. writing guards it.
	probed  bool
	writing sync.Mutex

	// readBy is the deadline that was asked for. The armed ones are those that the socket has.
	readBy, readArmed, writeArmed time.Time
}

func clientConnOf(conn net.Conn) *clientConn {
	if secure, ok := conn.(*tls.Conn); ok {
		conn = secure.NetConn()
	}
	client, _ := conn.(*clientConn)
	return client
}

// SetReadDeadline takes effect at the next Read. It cannot interrupt one, which fasthttp never asks of it.
func (c *clientConn) SetReadDeadline(due time.Time) error {
	c.readBy = due
	return nil
}

// SetDeadline leaves writes to their own time-out.
func (c *clientConn) SetDeadline(due time.Time) error { return c.SetReadDeadline(due) }

func (c *clientConn) Read(p []byte) (int, error) {
	c.between.Store(!c.streaming.Load())
	if c.replying.Load() != nil {
		c.replying.Swap(nil).Close()
	}
	if rearm(&c.readArmed, c.readBy) {
		if err := c.Conn.SetReadDeadline(c.readArmed); err != nil {
			return 0, err
		}
	}
	return c.Conn.Read(p)
}

// rearm moves a deadline unless it is near enough to the one that is due, and reports whether it did.
func rearm(armed *time.Time, due time.Time) bool {
	if late := armed.Sub(due); late >= 0 && late <= deadlineSlack {
		return false
	}
	if *armed = due; !due.IsZero() {
		*armed = due.Add(deadlineSlack)
	}
	return true
}

func (c *clientConn) Write(p []byte) (written int, err error) {
	c.writing.Lock()
	defer c.writing.Unlock()
	if c.between.Store(false); c.probed && len(p) > 0 {
		if p[0] != responseStart[0] {
			return 0, io.ErrShortWrite // A pipelined response was still under way.
		}
		c.probed, written = false, len(responseStart)
	}
	for written < len(p) && err == nil {
		if due := time.Now().Add(c.listener.limits.WriteTimeout); rearm(&c.writeArmed, due) {
			err = c.SetWriteDeadline(c.writeArmed)
		}
		if err == nil {
			var n int
			n, err = c.writeStep(p[written:min(len(p), written+writeStep)])
			written += n
		}
	}
	return written, err
}

// writeStep tries once more after a time-out. The kernel wakes a writer only when much of its buffer is free, which may be
// megabytes, so a slow client may have made room without a sign.
func (c *clientConn) writeStep(p []byte) (int, error) {
	n, err := c.Conn.Write(p)
	if !errors.Is(err, os.ErrDeadlineExceeded) {
		return n, err
	}
	c.writeArmed = time.Now().Add(deadlineSlack)
	if err := c.SetWriteDeadline(c.writeArmed); err != nil {
		return n, err
	}
	more, err := c.Conn.Write(p[n:])
	return n + more, err
}

// Close reads on for a moment after a refusal. Closing with unread data sends a reset, which could
// overtake the refusal.
func (c *clientConn) Close() error {
	if c.unread.Swap(false) && c.tcp.CloseWrite() == nil && c.Conn.SetReadDeadline(time.Now().Add(lingerTime)) == nil {
		_, _ = io.Copy(io.Discard, c.Conn)
	}
	if c.replying.Swap(nil).Close(); !c.closed.Swap(true) {
		c.listener.open.Add(-1)
	}
	return c.Conn.Close()
}
