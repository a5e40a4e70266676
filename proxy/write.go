package proxy

import (
	"errors"
	"math"
	"net/http"
	"strconv"
	"time"

	"github.com/valyala/fasthttp"

	"github.com/sparqlgate/sparqlgate/internal/gate/dataset"
	"github.com/sparqlgate/sparqlgate/internal/gate/outcome"
	"github.com/sparqlgate/sparqlgate/internal/lang/fault"
	"github.com/sparqlgate/sparqlgate/sparql/source"
)

// write sends the reply.
func (p *Proxy) write(r *request, reply *dataset.Reply) {
	if reply.Result != outcome.Hit || r.connected != nil {
		r.Now = time.Now()
	}
	relayed := reply.Entry == nil || reply.Header != nil
	if !relayed {
		reply.Err = p.writeEntry(r, reply)
	} else if len(reply.Body) > maxKeptBytes && reply.Kind != outcome.Update { // A slow client keeps it in memory.
		if reply.Err = r.reserve(int64(cap(reply.Body))); reply.Err != nil {
			reply.Close()
		}
	}
	verbatim := r.Verbatim != nil && reply.Err == nil
	if !verbatim {
		r.http.Response.Header.Add("Vary", r.dataset.Forwarding.Vary)
		r.allowOrigin()
	}
	var ttl time.Duration
	if reply.Entry != nil {
		ttl = reply.Entry.Expires().Sub(r.Now)
	}
	if reply.Err != nil {
		p.writeError(r, reply)
	} else if relayed {
		p.relayHeaders(r, reply, verbatim)
	}
	r.Scratch = reply.AppendStatus(r.Scratch[:0], ttl)
	r.http.Response.Header.AddBytesV("Cache-Status", r.Scratch)
	rec := p.newRecord(r, reply)
	if reply.Err == nil && reply.Rest != nil {
		p.relayStream(r, reply, rec)
		return
	}
	if reply.Err == nil && relayed {
		r.http.Response.SetBodyRaw(p.compressors.compress(relayCoding(r, reply), reply.Body))
	}
	p.finish(&rec, int64(len(r.http.Response.Body())), nil)
}

// writeError is the one place where an error becomes text.
func (p *Proxy) writeError(r *request, reply *dataset.Reply) {
	c, status, text := r.http, reply.StatusCode(), reply.Err.Error()
	// Overload is counted, and not logged: that would add to it.
	if status >= http.StatusInternalServerError && status != http.StatusServiceUnavailable {
		r.dataset.Log.WarnContext(r.traced, "a request failed", "status", status, "error", source.Printable(text))
	}
	if status == http.StatusServiceUnavailable || status == http.StatusTooManyRequests {
		wait := time.Second
		if failure, ok := errors.AsType[*fault.Error](reply.Err); ok {
			wait = max(wait, failure.RetryAfter)
		}
		c.Response.Header.Set("Retry-After", strconv.Itoa(int(math.Ceil(wait.Seconds()))))
	}
	writeText(c, status, text)
}

func writeText(c *fasthttp.RequestCtx, status int, text string) {
	c.SetStatusCode(status)
	c.SetContentType("text/plain; charset=utf-8")
	c.Response.Header.Set("X-Content-Type-Options", "nosniff")
	c.SetBodyString(text + "\n")
}
