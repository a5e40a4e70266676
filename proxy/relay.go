package proxy

import (
	"bytes"
	"errors"
	"io"
	"net"
	"strconv"

	"github.com/valyala/fasthttp"

	"github.com/sparqlgate/sparqlgate/internal/gate/dataset"
	"github.com/sparqlgate/sparqlgate/internal/gate/protocol"
	"github.com/sparqlgate/sparqlgate/sparql/source"
)

// relayHeaders passes on a response's headers. With a verbatim request, CORS is the server's to decide.
func (p *Proxy) relayHeaders(r *request, reply *dataset.Reply, verbatim bool) {
	r.http.SetStatusCode(reply.Status)
	headers := r.dataset.Forwarding.Relayed
	if verbatim {
		headers = protocol.EndToEnd
	}
	for name, value := range headers(reply.Header) {
		if name == "Location" || name == "Content-Location" {
			value = p.mapBack(r, value)
		}
		r.http.Response.Header.Add(name, value)
	}
}

// relayCoding chooses and announces the coding of a relayed body. It is compressed for one use only, which
// does not pay on loopback.
func relayCoding(r *request, reply *dataset.Reply) coding {
	c := r.http
	if reply.Rest == nil && len(reply.Body) < minCompressBytes || reply.Header.Get("Content-Encoding") != "" ||
		r.Verbatim != nil || c.RemoteIP().IsLoopback() {
		return identity
	}
	coding := preferredCoding(c.Request.Header.Peek("Accept-Encoding"))
	if coding != identity {
		c.Response.Header.SetContentEncoding(coding.String())
		c.Response.Header.Del("Etag")
	}
	return coding
}

// relayStream hands the request and its record over to a stream, which fasthttp sends after the handler has returned.
// The response to a verbatim request keeps its length, since we do not judge its content.
func (p *Proxy) relayStream(r *request, reply *dataset.Reply, rec record) {
	c, length := r.http, -1
	if stated, err := strconv.Atoi(reply.Header.Get("Content-Length")); err == nil && r.Verbatim != nil {
		length = stated
	}
	r.body.conn.streaming.Store(true)
	rec.tally.Detach()
	reply.Then(r.end)
	r.streams, c.Response.ImmediateHeaderFlush = true, r.Verbatim != nil && length < 0
	s := &stream{proxy: p, held: reply.Body, rest: reply.Rest, coding: relayCoding(r, reply), record: rec}
	if c.Request.Header.IsHTTP11() || c.IsHead() || length >= 0 {
		c.SetBodyStream(s, length)
	} else {
		s.writeUnframed(c)
	}
}

const chunkBytes = 64 << 10

// stream is a response whose end is not known to be sound when its status is sent. The answer to a query goes in
// chunks, even if its length is known: when it fails, the last chunk is left out and the connection is closed.
type stream struct {
	proxy  *Proxy
	held   []byte
	rest   io.ReadCloser
	coding coding

	record record
	sent   int64
	err    error
}

// SupportsBodyWriteTo makes fasthttp call WriteTo, which writes larger chunks than its own copying does.
func (s *stream) SupportsBodyWriteTo() bool { return true }

// Read is there because fasthttp asks for a reader.
func (s *stream) Read([]byte) (int, error) { return 0, errors.ErrUnsupported }

func (s *stream) Close() error {
	defer s.proxy.finish(&s.record, s.sent, s.err)
	return s.rest.Close()
}

// WriteTo returns the number of bytes before compression.
func (s *stream) WriteTo(w io.Writer) (n int64, err error) {
	err = s.proxy.compressors.write(s.coding, w, func(w io.Writer) error {
		held := bytes.NewReader(s.held)
		s.held = nil
		if n, err = held.WriteTo(w); err != nil {
			return err
		}
		more, err := io.CopyBuffer(struct{ io.Writer }{w}, s.rest, make([]byte, chunkBytes))
		n += more
		return err
	})
	if s.sent, s.err = n, err; err != nil {
		s.record.dataset.Stats.Aborted.Add(1)
		s.record.dataset.Log.WarnContext(s.record.ctx, "an answer was aborted", "sent", n, "error", source.Printable(err.Error()))
	}
	return n, err
}

// writeUnframed serves HTTP/1.0, which has no chunks. There, only a reset tells a cut from the end.
func (s *stream) writeUnframed(c *fasthttp.RequestCtx) {
	defer s.Close()
	c.HijackSetNoResponse(true)
	c.Hijack(func(net.Conn) {})
	header := &c.Response.Header
	header.SetContentLength(-2) // fasthttp's word for "until the connection closes"
	header.Del("Transfer-Encoding")
	tcp := clientConnOf(c.Conn()).tcp
	_ = tcp.SetLinger(0) // The kernel then resets the connection even if this process is killed.
	_, err := c.Conn().Write(header.Header())
	if err == nil {
		_, err = s.WriteTo(c.Conn())
	}
	if err != nil {
		_ = tcp.Close()
	} else {
		_ = tcp.SetLinger(-1)
	}
}
