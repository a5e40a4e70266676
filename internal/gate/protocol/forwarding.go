package protocol

import (
	"fmt"
	"iter"
	"net/http"
	"net/url"
	"slices"
	"strings"

	"golang.org/x/net/http/httpguts"

	"github.com/sparqlgate/sparqlgate/upstream"
)

// ForwardedFor is the header that carries the client's address.
const ForwardedFor = "X-Forwarded-For"

// Forwarding says which of a client's headers reach the endpoint, and which of those are in the cache key.
type Forwarding struct {
	Keyed, Unkeyed []string
	KeysAddress    bool
	// Vary tells the caches further down the line which headers an answer depends on.
	Vary string
	// MayVisit is that of each upstream.Caller.
	MayVisit func(*url.URL) bool
}

// NewForwarding adds headers to those that are always forwarded.
func NewForwarding(extra []string) (*Forwarding, error) {
	f := &Forwarding{Keyed: []string{"Authorization", "Cookie"}, Unkeyed: []string{"User-Agent", "Traceparent", "Tracestate"}}
	for _, name := range extra {
		switch name = http.CanonicalHeaderKey(name); {
		case !httpguts.ValidHeaderFieldName(name) || hopByHop(name) || shapesMessage(name):
			return nil, fmt.Errorf("the header %q cannot be forwarded", name)
		case name == ForwardedFor:
			f.KeysAddress = true
		case name == "Accept" || slices.Contains(f.Keyed, name):
		case ForTracing(name):
			f.Unkeyed = append(f.Unkeyed, name)
		default:
			f.Keyed = append(f.Keyed, name)
		}
	}
	slices.Sort(f.Keyed)
	f.Vary = "Accept, Accept-Encoding, Origin, Prefer, " + strings.Join(f.Keyed, ", ")
	return f, nil
}

// CheckOrigin refuses what no browser would send as Origin, but for "*".
func CheckOrigin(origin string) error {
	if u, err := url.Parse(origin); origin != "*" && (err != nil || u.Host == "" || u.Scheme+"://"+u.Host != origin) {
		return fmt.Errorf("the origin %q must be * or look like https://HOST or https://HOST:PORT", origin)
	}
	return nil
}

func hopByHop(name string) bool {
	switch name {
	case "Connection", "Keep-Alive", "Proxy-Authenticate", "Proxy-Authorization", "Proxy-Connection", "Te", "Trailer",
		"Transfer-Encoding", "Upgrade":
		return true
	}
	return false
}

// shapesMessage reports whether a header describes the request as we got it, or could get us less than
// the whole answer.
func shapesMessage(name string) bool {
	return name == "Host" || name == "Range" || name == "Expect" || name == "Accept-Encoding" ||
		strings.HasPrefix(name, "Content-") || strings.HasPrefix(name, "If-")
}

// ForTracing reports whether a header only identifies one request, and so cannot shape its answer.
func ForTracing(name string) bool {
	switch name {
	case "Traceparent", "Tracestate", "B3", "X-Request-Id", "X-Amzn-Trace-Id", "X-Cloud-Trace-Context", "Uber-Trace-Id":
		return true
	}
	return strings.HasPrefix(name, "X-B3-")
}

// Caller copies a request's address, and the headers that are forwarded.
func (f *Forwarding) Caller(r *Request) upstream.Caller {
	header := http.Header{}
	for _, name := range slices.Concat(f.Keyed, f.Unkeyed) {
		delete(header, name) // User-Agent may be in both lists.
		for _, value := range r.Header.PeekAll(name) {
			if len(value) > 0 {
				header[name] = append(header[name], string(value))
			}
		}
	}
	return upstream.Caller{Addr: r.Addr, Header: header, Path: string(r.Path), MayVisit: f.MayVisit}
}

// Outgoing copies a request into one for the endpoint. It carries the normalised Accept, which is the one in the key: an
// engine that told it from the client's own would fill the entry with another format.
func (f *Forwarding) Outgoing(r *Request) *upstream.Request {
	if r.Verbatim != nil {
		return &upstream.Request{Caller: upstream.Caller{Addr: r.Addr, Header: endToEnd(r.Header), Path: string(r.Path)}, Verbatim: r.Verbatim}
	}
	return &upstream.Request{
		Caller: f.Caller(r), Form: r.Form, Field: r.Field, Text: string(r.Text), Params: r.Params, Accept: string(r.Accept), Charset: r.Charset,
	}
}

// EndToEnd yields the names and values of a response's headers, but for those about the connection, the origin or the
// framing of the message.
func EndToEnd(header http.Header) iter.Seq2[string, string] {
	return func(yield func(name, value string) bool) {
		for name, values := range header {
			switch name {
			case "Content-Length", "Date", "Alt-Svc", "Strict-Transport-Security", "Cache-Status":
				continue
			}
			if hopByHop(name) || httpguts.HeaderValuesContainsToken(header["Connection"], name) {
				continue
			}
			for _, value := range values {
				if !yield(name, value) {
					return
				}
			}
		}
	}
}

// Relayed is EndToEnd for the answer to a query or an update, whose ranges and CORS are ours to decide. Our own Vary names
// every header that is in the key.
func (f *Forwarding) Relayed(header http.Header) iter.Seq2[string, string] {
	return func(yield func(name, value string) bool) {
		for name, value := range EndToEnd(header) {
			if name != "Vary" && name != "Accept-Ranges" && !strings.HasPrefix(name, "Access-Control-") && !yield(name, value) {
				return
			}
		}
		for _, name := range f.VariesBeyondKey(header) {
			if !yield("Vary", name) {
				return
			}
		}
	}
}

// VariesBeyondKey returns the names in a response's Vary that reach the endpoint without being in the key.
func (f *Forwarding) VariesBeyondKey(header http.Header) (names []string) {
	for name := range strings.SplitSeq(strings.Join(header["Vary"], ","), ",") {
		name = http.CanonicalHeaderKey(strings.TrimSpace(name))
		if name == "*" || name == ForwardedFor && !f.KeysAddress || slices.Contains(f.Unkeyed, name) && !slices.Contains(f.Keyed, name) {
			names = append(names, name)
		}
	}
	return names
}
