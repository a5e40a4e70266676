package upstream

import (
	"context"
	"errors"
	"io"
	"maps"
	"net/http"
	"net/netip"
	"net/url"
	"slices"
	"strings"

	"go.opentelemetry.io/otel/propagation"
	"go.opentelemetry.io/otel/trace"
)

// Form is one of the protocol's ways to carry a query or an update.
type Form uint8

// The forms of request. The zero Form is a POSTed form, which every engine takes, at any length.
const (
	PostForm Form = iota
	Get
	Direct
)

// FormType is the media type of a POSTed form.
const FormType = "application/x-www-form-urlencoded"

// Param is a request parameter.
type Param struct {
	Name, Value string
	// InURL keeps the parameter in the URL of a POSTed form. The other forms have no other place for it.
	InURL bool
}

// Caller is the client on whose behalf the endpoint is asked.
type Caller struct {
	// Addr is whom the request counts against. It is sent as X-Forwarded-For, if it is valid.
	Addr netip.Addr
	// Header holds the headers to forward. It is only read.
	Header http.Header
	// Path is where the client has asked, below the endpoint's URL. It is decoded, and is empty or starts with a slash.
	Path string
	// MayVisit, if set, says to which URLs of the endpoint's origin a redirect is followed.
	MayVisit func(*url.URL) bool
}

// Request is a request of the SPARQL protocol.
type Request struct {
	Caller Caller
	Form   Form
	// Field is "query" or "update", or "" to ask for the service description. Text is its value.
	Field, Text string
	// Params are all the other parameters.
	Params []Param
	Accept string
	// Charset is the charset parameter of a POST's Content-Type, if it has one.
	Charset string
	// Writes says that the request may change data. It then goes without our own credentials, and is
	// never sent twice.
	Writes bool
	// Verbatim, if set, takes the place of all the fields but Caller and Writes.
	Verbatim *Verbatim
}

// Verbatim is a request of any other protocol, which is sent once, as it is, and without our own credentials.
type Verbatim struct {
	Method, RawQuery string
	// Host is that header, if it is not to name the endpoint's URL.
	Host string
	// Body has Length bytes, or -1 if that is not known. It may still be read after the response has begun.
	Body   io.Reader
	Length int64
}

// Query returns the request for a query that we wrote. It names its charset, because servlet containers read a
// form without one as Latin-1.
func Query(caller Caller, text, accept string, params []Param) *Request {
	return &Request{Caller: caller, Field: "query", Text: text, Accept: accept, Params: params, Charset: "UTF-8"}
}

// encode writes the parameters anew, so that the endpoint sees exactly those that we saw. The client's
// own encoding could hide one from us, for instance behind a ';'.
func (r *Request) encode() (inURL []string, body string) {
	params := r.Params
	if r.Field != "" && r.Form != Direct {
		params = append([]Param{{Name: r.Field, Value: r.Text}}, params...)
	}
	var inBody []string
	for _, p := range params {
		pair := url.QueryEscape(p.Name) + "=" + url.QueryEscape(p.Value)
		if p.InURL || r.Form != PostForm {
			inURL = append(inURL, pair)
		} else {
			inBody = append(inBody, pair)
		}
	}
	if r.Form == Direct {
		return inURL, r.Text
	}
	return inURL, strings.Join(inBody, "&")
}

func (r *Request) method() string {
	switch {
	case r.Verbatim != nil:
		return r.Verbatim.Method
	case r.Form == Get:
		return http.MethodGet
	}
	return http.MethodPost
}

// target returns where a request goes, without its own parameters.
func (c *Client) target(r *Request) *url.URL {
	target := *c.queryURL
	if r.Field == "update" {
		target = *c.updateURL
	}
	if r.Caller.Path != "" {
		target.Path, target.RawPath = strings.TrimSuffix(target.Path, "/")+r.Caller.Path, ""
	}
	return &target
}

// build makes the HTTP request, without our own credentials.
func (c *Client) build(ctx context.Context, r *Request) (*http.Request, error) {
	target := c.target(r)
	params, body := r.encode()
	if r.Verbatim != nil {
		params = []string{r.Verbatim.RawQuery}
	}
	params = slices.DeleteFunc(slices.Insert(params, 0, target.RawQuery), func(param string) bool { return param == "" })
	if target.RawQuery = strings.Join(params, "&"); r.Verbatim == nil {
		target.RawQuery = r.Caller.asSigned(target.RawQuery)
	}
	req, err := http.NewRequestWithContext(ctx, r.method(), target.String(), strings.NewReader(body))
	if err != nil {
		return nil, errors.New("its URL is not valid with these parameters") // err would show the URL's secrets.
	}

	header := req.Header
	header.Set("User-Agent", c.cfg.UserAgent)
	maps.Copy(header, r.Caller.Header)
	if r.Caller.Addr.IsValid() {
		header.Set("X-Forwarded-For", r.Caller.Addr.String())
	}
	// Without a span of ours, the client's own trace headers go on as they came.
	if span := trace.SpanContextFromContext(ctx); span.IsValid() && !span.IsRemote() {
		header.Del("Tracestate")
		propagation.TraceContext{}.Inject(ctx, propagation.HeaderCarrier(header))
	}
	if r.Verbatim == nil {
		r.describe(header)
	}
	return req, nil
}

// describe sets the headers that the protocol needs.
func (r *Request) describe(header http.Header) {
	if r.Accept != "" {
		header.Set("Accept", r.Accept)
	}
	if r.Form != Get {
		header.Set("Content-Type", r.contentType())
	}
	if r.Form != Get && !r.Writes {
		// An empty entry is not sent. It lets net/http repeat a POST that met a connection which the
		// endpoint had just closed for being idle.
		header["Idempotency-Key"] = nil
	}
}

func (r *Request) contentType() string {
	contentType := FormType
	if r.Form == Direct {
		contentType = "application/sparql-" + r.Field
	}
	if r.Charset != "" {
		contentType += "; charset=" + r.Charset
	}
	return contentType
}
