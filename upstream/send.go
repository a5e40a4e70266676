package upstream

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"math/rand/v2"
	"net/http"
	"net/http/httptrace"
	"net/url"
	"strings"
	"sync"
	"sync/atomic"
	"time"

	"github.com/sparqlgate/sparqlgate/internal/lang/fair"
	"github.com/sparqlgate/sparqlgate/internal/lang/fault"
)

// ErrNotSent is in the chain of an error after which the endpoint has certainly not seen the request.
var ErrNotSent = errors.New("the request was not sent")

const (
	maxRedirects = 5
	maxAttempts  = 4
	firstBackOff = 100 * time.Millisecond
	// maxRetryWait is the longest Retry-After that is waited for, rather than passed on.
	maxRetryWait = 10 * time.Second
)

// Send waits for a free slot at the endpoint, and sends a request once. Any status is a Response, whose Body must
// be closed. An error, here or from the Body, is a *fault.Error or the cause of the context's end.
func (c *Client) Send(ctx context.Context, r *Request) (resp *Response, err error) {
	if r.Form == Direct && c.Profile(ctx, r.Caller).NeedsForms {
		r = new(*r)
		r.Form = PostForm
	}
	x, client := &exchange{timeout: c.cfg.Timeout}, fair.ClientOf(ctx, r.Caller.Addr)
	if x.release, err = c.limiter.acquire(ctx, client); err != nil {
		return nil, err
	}
	defer func() {
		if resp == nil { // Deferred, so that a panic too frees the slot.
			x.end(err)
		}
	}()
	ctx, x.record = c.observe(ctx, r)
	x.ctx, x.cancel = context.WithCancelCause(ctx)
	x.silence = time.AfterFunc(x.timeout, x.timeOut)

	var connected atomic.Bool
	ctx = httptrace.WithClientTrace(x.ctx, &httptrace.ClientTrace{GotConn: func(httptrace.GotConnInfo) { connected.Store(true) }})
	raw, err := c.roundTrip(ctx, r, x) //nolint:bodyclose // The Response takes the body over.
	x.silence.Stop()
	switch {
	case err != nil && !connected.Load():
		return nil, x.failure("the endpoint cannot be reached", fmt.Errorf("%w: %w", ErrNotSent, err))
	case err != nil:
		return nil, x.failure("the endpoint did not answer", err)
	}
	x.body, x.status = raw.Body, raw.StatusCode
	resp = &Response{
		Status: raw.StatusCode, Header: raw.Header, Body: x, Length: max(0, raw.ContentLength),
		Unframed: raw.ContentLength < 0 && len(raw.TransferEncoding) == 0 && !raw.Uncompressed && raw.ProtoMajor < 2,
	}
	c.limiter.noteRetryAfter(resp, client)
	r.Caller.explainDenial(resp, raw.Request.URL)
	return resp, nil
}

// exchange is a request that holds a slot at the endpoint. It is also the Body of the response.
type exchange struct {
	ctx    context.Context
	cancel context.CancelCauseFunc
	// silence runs only while we wait for the endpoint, so that a slow reader does not time out.
	silence *time.Timer
	timeout time.Duration
	status  int
	body    io.ReadCloser

	ended   sync.Once
	release func()
	record  func(status int, err error)
}

func (x *exchange) timeOut() {
	x.cancel(fault.New(http.StatusGatewayTimeout,
		"the endpoint sent nothing for %v; simplify the query, or ask the operator to raise --upstream-timeout", x.timeout))
}

// failure prefers a time-out or a cancellation to the transport's error, which is only its consequence.
func (x *exchange) failure(what string, err error) error {
	return cmp.Or[error](context.Cause(x.ctx), fault.New(http.StatusBadGateway, "%s: %w", what, err))
}

func (x *exchange) end(err error) {
	x.ended.Do(func() {
		x.release()
		x.cancel(err) // Later reads then fail in the same way.
		x.record(x.status, err)
	})
}

func (x *exchange) Read(p []byte) (int, error) {
	x.silence.Reset(x.timeout)
	n, err := x.body.Read(p)
	x.silence.Stop()
	if err != nil && !errors.Is(err, io.EOF) {
		err = x.failure("the endpoint's answer was cut short", err)
		x.end(err)
	}
	return n, err
}

func (x *exchange) Close() error {
	defer x.end(nil)
	return x.body.Close()
}

// upload is the body of a verbatim request. The endpoint is not silent while it takes that, or while the client is slow.
type upload struct {
	*exchange
	source io.Reader
}

func (u upload) Read(p []byte) (int, error) {
	u.silence.Stop()
	n, err := u.source.Read(p)
	if u.silence.Reset(u.timeout); err != nil && !errors.Is(err, io.EOF) {
		u.cancel(err) // It is the client's fault, and not the endpoint's.
	}
	return n, err
}

// roundTrip follows redirects itself, because net/http would turn a POST into a GET without its query.
func (c *Client) roundTrip(ctx context.Context, r *Request, x *exchange) (*http.Response, error) {
	req, err := c.build(ctx, r)
	if err != nil {
		return nil, err
	}
	send := c.reads.RoundTrip
	switch v := r.Verbatim; {
	case v != nil:
		if req.Host, req.GetBody = v.Host, nil; v.Length != 0 {
			req.Body, req.ContentLength = io.NopCloser(upload{x, v.Body}), v.Length
		}
		return c.verbatim.RoundTrip(req)
	case r.Writes:
		send = c.writes.RoundTrip
	case c.login.authorization != "" && len(req.Header["Authorization"]) == 0:
		send = func(req *http.Request) (*http.Response, error) { return c.login.roundTrip(c.reads, req) }
	}
	for range maxRedirects + 1 {
		resp, err := send(req)
		if err != nil || !follows(resp.StatusCode, r.Writes) {
			return resp, err
		}
		target, _ := resp.Location()
		if target == nil || origin(target) != origin(req.URL) || r.Caller.MayVisit != nil && !r.Caller.MayVisit(target) {
			return resp, nil
		}
		_ = resp.Body.Close()
		req = rewound(req)
		if req.URL = target; resp.StatusCode == http.StatusSeeOther {
			req.Method, req.Body, req.GetBody, req.ContentLength = http.MethodGet, nil, nil, 0
			req.Header.Del("Content-Type")
		}
	}
	return nil, errors.New("it redirects in a loop")
}

// follows reports whether a status is a redirect to follow. A 301, 302 or 303 may come after a write has been done.
func follows(status int, writes bool) bool {
	return status == http.StatusTemporaryRedirect || status == http.StatusPermanentRedirect ||
		!writes && status >= http.StatusMovedPermanently && status <= http.StatusSeeOther
}

func origin(u *url.URL) [3]string {
	return [...]string{u.Scheme, strings.ToLower(u.Hostname()), port(u)}
}

func port(u *url.URL) string {
	return cmp.Or(u.Port(), map[string]string{"http": "80", "https": "443"}[u.Scheme])
}

// Retry calls send again, with back-off, while it meets a transient failure: a broken connection, overload, or a
// gateway's error. The same query would meet a time-out again, so that is not retried. Retry is for the queries
// that we write; a client does its own retrying.
func Retry(ctx context.Context, send func() (*Response, error)) (*Response, error) {
	for attempt, backOff := 1, firstBackOff; ; attempt, backOff = attempt+1, 3*backOff {
		resp, err := send()
		status, wait := 0, time.Duration(0)
		if failure, ok := errors.AsType[*fault.Error](err); ok && !errors.Is(err, fair.ErrOverQuota) {
			status, wait = failure.Status, failure.RetryAfter
		} else if err == nil && !resp.reportsTimeOut() {
			status, wait = resp.Status, resp.retryAfter()
		}
		transient := wait > 0 || status == http.StatusBadGateway || status == http.StatusServiceUnavailable
		if !transient || attempt == maxAttempts || wait > maxRetryWait {
			return resp, err
		}
		if resp != nil {
			_ = resp.Body.Close()
		}
		if err := sleep(ctx, wait+backOff/2+rand.N(backOff)); err != nil {
			return nil, err
		}
	}
}

func sleep(ctx context.Context, d time.Duration) error {
	select {
	case <-ctx.Done():
	case <-time.After(d):
	}
	return context.Cause(ctx)
}
