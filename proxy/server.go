package proxy

import (
	"cmp"
	"context"
	"crypto/tls"
	"fmt"
	"log/slog"
	"net"
	"net/http"
	"time"

	"github.com/valyala/fasthttp"

	"github.com/sparqlgate/sparqlgate/internal/gate/mount"
	"github.com/sparqlgate/sparqlgate/internal/lang/fault"
	"github.com/sparqlgate/sparqlgate/sparql/source"
)

// Limits bound what clients can take of the proxy. A zero field takes its default, but for DrainDelay.
type Limits struct {
	// RequestBytes bounds the body of a query or an update, and HeaderBytes its URL and headers.
	RequestBytes, HeaderBytes int
	Connections               int
	// ReadTimeout is for sending a whole request, or the next part of an upload; WriteTimeout for taking the next part of
	// an answer; and IdleTimeout for the time between requests.
	ReadTimeout, WriteTimeout, IdleTimeout time.Duration
	// On shutdown, new connections are taken for DrainDelay, and requests then have DrainTimeout to finish.
	DrainDelay, DrainTimeout time.Duration
}

func (l Limits) withDefaults() Limits {
	l.RequestBytes = cmp.Or(l.RequestBytes, 16<<20)
	l.HeaderBytes = cmp.Or(l.HeaderBytes, 128<<10)
	l.Connections = cmp.Or(l.Connections, 10_000)
	l.ReadTimeout = cmp.Or(l.ReadTimeout, 30*time.Second)
	l.WriteTimeout = cmp.Or(l.WriteTimeout, time.Minute)
	l.IdleTimeout = cmp.Or(l.IdleTimeout, 2*time.Minute)
	l.DrainTimeout = cmp.Or(l.DrainTimeout, 25*time.Second)
	return l
}

// spareConnections may be open beyond the limit, to get our refusal. Any more get the bare 503 of fasthttp.
const spareConnections = 128

// Serve answers requests, over TLS unless that is nil, until ctx ends. It then lets the requests in
// progress finish, and returns. It can be called once.
func (p *Proxy) Serve(ctx context.Context, tcp *net.TCPListener, secure *tls.Config) error {
	limits := p.cfg.Limits
	server := &fasthttp.Server{
		Handler: p.handle, ErrorHandler: p.handleUnreadable, Logger: serverLog{p.cfg.Log},
		ReadBufferSize: limits.HeaderBytes, Concurrency: limits.Connections + spareConnections,
		StreamRequestBody: true, HeaderReceived: p.skipOversizedBody,
		ReadTimeout: limits.ReadTimeout, IdleTimeout: limits.IdleTimeout,
		// Most answers leave in one write, with their headers.
		WriteBufferSize:       32 << 10,
		NoDefaultServerHeader: true, NoDefaultContentType: true, DisablePreParseMultipartForm: true,
		CloseOnShutdown: true, SecureErrorLogMessage: true,
	}
	var listener net.Listener = &clientListener{TCPListener: tcp, limits: limits}
	scheme := "http"
	if secure != nil {
		scheme, listener = "https", tls.NewListener(listener, secure)
	}
	if p.console != nil {
		p.consoleURL.Store(scheme + "://" + tcp.Addr().String() + mount.Reserved + "/")
	}
	go p.recordHistory(p.life)
	served := make(chan error, 1)
	go func() { served <- server.Serve(listener) }()
	select {
	case err := <-served:
		p.end(err)
		return err
	case <-ctx.Done():
	}
	err := p.drain(context.WithoutCancel(ctx), server)
	_ = tcp.Close() // in case the server had not begun to listen
	<-served        //nolint:errcheck // It only says that the listener was closed.
	return err
}

// lastWords is how long the requests that outlast the drain get to tell their clients so.
const lastWords = 2 * time.Second

func (p *Proxy) drain(ctx context.Context, server *fasthttp.Server) error {
	limits := p.cfg.Limits
	p.draining.Store(true)
	time.Sleep(limits.DrainDelay)
	giveUp := func() { p.end(fault.New(http.StatusServiceUnavailable, "the proxy is shutting down; try again")) }
	defer time.AfterFunc(limits.DrainTimeout, giveUp).Stop()
	ctx, cancel := context.WithTimeout(ctx, limits.DrainTimeout+lastWords)
	defer cancel()
	err := server.ShutdownWithContext(ctx)
	giveUp()
	if err != nil {
		return fmt.Errorf("some connections were still busy after --drain-timeout: %w", err)
	}
	p.datasets.Close()
	return nil
}

// serverLog takes fasthttp's messages, which are about the mishaps of single connections.
type serverLog struct{ log *slog.Logger }

func (l serverLog) Printf(format string, args ...any) {
	l.log.Debug(source.Printable(fmt.Sprintf(format, args...)))
}
