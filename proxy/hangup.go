package proxy

import (
	"context"
	"crypto/tls"
	"net"
	"time"

	"github.com/sparqlgate/sparqlgate/internal/lang/fault"
)

const (
	hangUpPoll = 20 * time.Millisecond
	// firstLook spares the requests that are over by then all but a timer.
	firstLook = 100 * time.Millisecond
	// statusHungUp is nginx's status for a request that nobody waits for any more. It is only counted.
	statusHungUp = 499
	// responseStart is how every response begins.
	responseStart = "H"
)

// untilHangUp returns a context that ends when the client has gone. fasthttp gives no sign of that, so we ask the kernel.
func untilHangUp(parent context.Context, conn net.Conn) (ctx context.Context, finish func()) {
	ctx, cancel := context.WithCancelCause(parent)
	watcher := time.AfterFunc(firstLook, func() {
		_, secure := conn.(*tls.Conn)
		for pause := hangUpPoll; !clientConnOf(conn).gone(ctx, !secure); pause = min(2*pause, firstLook) {
			select {
			case <-ctx.Done():
				return
			case <-time.After(pause):
			}
		}
		cancel(fault.New(statusHungUp, "the client hung up: %w", context.Canceled))
	})
	return ctx, func() {
		watcher.Stop()
		cancel(nil)
	}
}

// gone reports whether nobody is left to read the response. A client that has only closed its own half looks the same as
// one that has left, until it is sent something: then only the second resets the connection. So the first byte of the
// response is sent ahead, where that can be done.
func (c *clientConn) gone(ctx context.Context, plain bool) bool {
	closed, reset := hungUp(c.tcp)
	if reset || !closed || !plain {
		return closed
	}
	if c.writing.TryLock() {
		defer c.writing.Unlock()
		if c.between.Load() && !c.probed && ctx.Err() == nil {
			_ = c.SetWriteDeadline(time.Now().Add(firstLook))
			_, err := c.Conn.Write([]byte(responseStart))
			c.probed, c.writeArmed = err == nil, time.Time{}
			return err != nil
		}
	}
	return false
}
