package proxy

import (
	"bytes"
	"context"
	"net"
	"net/http"
	"net/netip"
	"slices"
	"strings"
	"time"

	"github.com/valyala/fasthttp"
	"go.opentelemetry.io/otel/trace"

	"github.com/sparqlgate/sparqlgate/internal/gate/dataset"
	"github.com/sparqlgate/sparqlgate/internal/gate/mount"
	"github.com/sparqlgate/sparqlgate/internal/gate/protocol"
	"github.com/sparqlgate/sparqlgate/internal/lang/fault"
	"github.com/sparqlgate/sparqlgate/internal/lang/telemetry"
)

// maxKeptBytes keeps one large request from enlarging the pool's buffers for good.
const maxKeptBytes = 64 << 10

// request is a dataset's request with its connection. It points into fasthttp's buffers and is itself reused, so that
// a hit allocates nothing.
type request struct {
	dataset.Request
	http *fasthttp.RequestCtx
	body body
	// dataset is held until the request is released.
	dataset *dataset.Dataset
	// start is when it came. Now moves on from there if it has had to wait.
	start time.Time

	// span is nil when tracing is off. traced holds it, and lasts as long as the proxy.
	span   trace.Span
	traced context.Context
	// connected is made when the request first has to wait. finish ends it.
	connected context.Context
	finish    func()
	// reserve sets memory aside until the reply has been written.
	reserve func(bytes int64) error
	// streams says that the request lasts until its reply is closed, after the handler has returned.
	streams bool
}

func newRequest() any {
	r := new(request)
	r.Connected = func() context.Context {
		if r.connected == nil {
			r.connected, r.finish = untilHangUp(r.traced, r.http.Conn())
		}
		return r.connected
	}
	r.reserve = func(bytes int64) error { return r.dataset.Reserve(r.traced, &r.Request, bytes) }
	return r
}

// acquire returns a request, routed to the dataset that has its path if one is found.
func (p *Proxy) acquire(c *fasthttp.RequestCtx, path []byte) (r *request, found bool) {
	r = p.requests.Get().(*request)
	r.http, r.start, r.Now, r.traced = c, c.Time(), c.Time(), p.life
	r.body.open(c, &p.cfg.Limits)
	return r, p.route(r, path)
}

func (p *Proxy) route(r *request, path []byte) (found bool) {
	if r.dataset != nil {
		r.dataset.Release()
	}
	r.dataset, r.Path, found = p.datasets.Acquire(path)
	r.Addr = r.clientAddress()
	return found
}

// release ends a request as the handler returns, unless a stream has taken that over.
func (p *Proxy) release(r *request) {
	if r.body.stillComing() && r.body.conn != nil {
		r.http.SetConnectionClose()
		r.body.conn.unread.Store(true)
	}
	if r.streams {
		return
	}
	// The upstream client may hold on to the body of a verbatim request.
	if r.end(); r.Verbatim == nil && r.Retained() <= 4*maxKeptBytes {
		*r = request{Request: r.Request, reserve: r.reserve}
		r.Reset()
		p.requests.Put(r)
	}
}

func (r *request) end() {
	if r.body.stop(); r.finish != nil {
		r.finish()
	}
	if r.dataset.Release(); r.streams {
		r.body.conn.streaming.Store(false)
		r.Memory.Close()
	} else if r.Memory != nil {
		r.body.conn.replying.Swap(r.Memory).Close()
	}
}

// read reads a request of the SPARQL Protocol or, under a mount, of any other too.
func (r *request) read(mounted bool, limits *Limits) error {
	c, at := r.http, r.dataset.Mount
	m := protocol.Message{
		Method: telemetry.Method(c.Method()), RawQuery: c.URI().QueryString(), Header: &c.Request.Header,
		Body: &r.body, Length: r.body.length, MaxBytes: limits.RequestBytes, Reserve: r.reserve,
	}
	switch {
	case !mounted && (c.IsGet() || c.IsPost() || c.IsHead()):
		return r.Read(m)
	case !mounted || c.IsConnect() || c.IsTrace():
		c.Response.Header.Set("Allow", allowedMethods)
		return fault.New(http.StatusMethodNotAllowed, "the SPARQL protocol uses GET and POST")
	case m.Method == telemetry.OtherMethod:
		m.Method = string(c.Method())
	}
	route := at.Route(m.Method, r.Path)
	if route == mount.Admin && !at.Admin {
		return fault.New(http.StatusForbidden,
			"this is a route for administering the server, which may take the proxy for a local caller; --mount-admin allows it")
	}
	if err := r.ReadMounted(m, route == mount.Ordinary); err != nil || r.Verbatim == nil {
		return err
	}
	if r.body.paced = true; at.Transparent() {
		r.Verbatim.Host = string(c.Host())
	}
	return nil
}

func (r *request) peer() (addr netip.Addr) {
	if peer, ok := r.http.RemoteAddr().(*net.TCPAddr); ok {
		addr = peer.AddrPort().Addr().Unmap().WithZone("")
	}
	return addr
}

func (r *request) trusts(addr netip.Addr) bool {
	return slices.ContainsFunc(r.dataset.TrustedProxies, func(network netip.Prefix) bool { return network.Contains(addr) })
}

// clientAddress returns the nearest hop that is not a trusted proxy. What lies beyond it could be made up.
func (r *request) clientAddress() netip.Addr {
	addr := r.peer()
	if !r.trusts(addr) {
		return addr
	}
	hops := strings.Split(string(bytes.Join(r.http.Request.Header.PeekAll(protocol.ForwardedFor), []byte(","))), ",")
	for _, hop := range slices.Backward(hops) {
		before, err := netip.ParseAddr(strings.TrimSpace(hop))
		if err != nil {
			break
		}
		if addr = before.Unmap().WithZone(""); !r.trusts(addr) {
			break
		}
	}
	return addr
}
