// Package protocol is the SPARQL Protocol as plain values: it reads a request from the parts of an HTTP message, says
// which headers pass through a proxy, and chooses and writes the format of an answer. It knows no HTTP server. It imports
// upstream, and the packages under sparql and internal/lang.
package protocol

import (
	"bytes"
	"io"
	"iter"
	"mime"
	"net/http"
	"net/netip"
	"slices"
	"strings"

	"github.com/sparqlgate/sparqlgate/internal/lang/fault"
	"github.com/sparqlgate/sparqlgate/upstream"
)

// The parameters that hold a request's text.
const (
	QueryField  = "query"
	UpdateField = "update"
)

// The media types of a text that is posted as it is.
const (
	QueryType  = "application/sparql-query"
	UpdateType = "application/sparql-update"
	RulesType  = "application/x-datalog"
)

// UTF8 is the Charset of a request that names that one.
const UTF8 = "UTF-8"

const maxParams = 1000

// Header gives the values of a request's header, by its canonical name. They are valid until the next call.
type Header interface {
	PeekAll(name string) [][]byte
	AllInOrder() iter.Seq2[[]byte, []byte]
}

// StdHeader is the Header of a request from net/http.
type StdHeader http.Header

// PeekAll implements Header.
func (h StdHeader) PeekAll(name string) (values [][]byte) {
	for _, value := range h[name] {
		values = append(values, []byte(value))
	}
	return values
}

// AllInOrder implements Header.
func (h StdHeader) AllInOrder() iter.Seq2[[]byte, []byte] {
	return func(yield func(name, value []byte) bool) {
		for name, values := range h {
			for _, value := range values {
				if !yield([]byte(name), []byte(value)) {
					return
				}
			}
		}
	}
}

func first(header Header, name string) []byte {
	if values := header.PeekAll(name); len(values) > 0 {
		return values[0]
	}
	return nil
}

// Message is an HTTP request.
type Message struct {
	Method   string
	RawQuery []byte
	Header   Header
	// Body has Length bytes, or -1 if that is not known. A query or an update may have MaxBytes.
	Body     io.Reader
	Length   int64
	MaxBytes int
	// Reserve, if set, is asked before a large buffer is made for the body.
	Reserve func(bytes int64) error
}

// Operation is what a request asks for, whoever asks it.
type Operation struct {
	Form upstream.Form
	// Field is QueryField or UpdateField, and Text its value. It is "" in a request for the service description.
	Field string
	Text  []byte
	// Rules says that the query is a program of rules.
	Rules bool
	// Charset is the one that a POST names, if any.
	Charset string
	// Params are all the other parameters.
	Params []upstream.Param
}

// Request is a request of the protocol. It borrows the bytes of its Message, and Read reuses its buffers, so that reading
// a request without Params allocates nothing. Forwarding.Outgoing makes a copy that lasts.
type Request struct {
	Operation
	// Accept is normalised, so that equal headers have equal bytes.
	Accept       []byte
	CacheControl Directives
	Header       Header
	// Complete says that the client prefers a whole answer to one that ends at the row cap.
	Complete bool
	// Digest says that the client's login is good for this request alone. Empty says that it is a POST without a body,
	// which is how a client asks for the challenge to such a login.
	Digest, Empty bool
	// Verbatim is set, in place of the Operation, for a request that is not the protocol's.
	Verbatim *upstream.Verbatim
	// Addr is the client's address, and Path where it has asked, below a mount. Read leaves both alone.
	Addr netip.Addr
	Path []byte

	// unsafe says that a verbatim request is not known to be a read.
	unsafe                 bool
	body, decoded, scratch []byte
}

// RequestOf returns the request that a proxy would forward as out.
func RequestOf(out *upstream.Request) Request {
	return Request{
		Operation: Operation{Form: out.Form, Field: out.Field, Text: []byte(out.Text), Charset: out.Charset, Params: out.Params},
		Accept:    []byte(out.Accept), CacheControl: NoDirectives, Header: StdHeader(out.Caller.Header), Addr: out.Caller.Addr,
		Path: []byte(out.Caller.Path),
	}
}

// ErrNoText is the error of a POST that asks for nothing.
var ErrNoText = fault.New(http.StatusBadRequest, "the request has no query and no update; send a parameter named query or update")

// Read takes apart a message by GET, HEAD or POST. An error has a 4xx status.
func (r *Request) Read(m Message) error {
	post := m.Method == http.MethodPost
	r.Operation, r.Header, r.Verbatim, r.Empty = Operation{Form: upstream.Get}, m.Header, nil, post && m.Length == 0
	var form []byte
	if post {
		whole, err := r.readBody(&m)
		if err == nil {
			err = r.readType()
		}
		if r.Form == upstream.PostForm {
			form = r.body
		}
		if err != nil {
			return err
		}
		if !whole {
			if bytes.HasPrefix(form, []byte(QueryField+"=")) || bytes.Contains(form, []byte("&"+QueryField+"=")) {
				r.Field = QueryField
			}
			return ErrTooLarge(m.MaxBytes)
		}
	}
	if err := r.readParams(m.RawQuery, r.Form == upstream.PostForm); err != nil {
		return err
	}
	if err := r.readParams(form, false); err != nil {
		return err
	}
	if post && r.Field == "" && !r.Writes() {
		return ErrNoText
	}
	r.Accept, r.CacheControl = appendAccept(r.Accept[:0], m.Header.PeekAll("Accept")), requestDirectives(m.Header)
	r.Complete, r.Digest = prefers(m.Header, "complete"), slices.ContainsFunc(m.Header.PeekAll("Authorization"), isDigest)
	return nil
}

func isDigest(authorization []byte) bool {
	scheme, _, _ := bytes.Cut(authorization, []byte(" "))
	return bytes.EqualFold(scheme, []byte("Digest"))
}

// prefers reports whether Prefer (RFC 7240) has a preference without a value.
func prefers(header Header, name string) bool {
	for _, line := range header.PeekAll("Prefer") {
		for len(line) > 0 {
			var preference []byte
			preference, line, _ = bytes.Cut(line, []byte(","))
			if preference, _, _ = bytes.Cut(preference, []byte(";")); bytes.EqualFold(bytes.TrimSpace(preference), []byte(name)) {
				return true
			}
		}
	}
	return false
}

// readType finds out from its headers what the body is.
func (r *Request) readType() error {
	if coding := first(r.Header, "Content-Encoding"); len(coding) > 0 && !bytes.EqualFold(coding, []byte("identity")) {
		return fault.New(http.StatusUnsupportedMediaType, "the request's body is compressed; send it without Content-Encoding")
	}
	mediaType, charset := parseContentType(first(r.Header, "Content-Type"))
	switch charset {
	case "utf-8", "utf8":
		r.Charset = UTF8
	case "", "iso-8859-1", "us-ascii": // Java's clients name these by default. The keywords are the same bytes.
		r.Charset = charset
	default:
		return fault.New(http.StatusUnsupportedMediaType, "the request's charset is %q; send it in UTF-8", charset)
	}
	switch {
	case mediaType == QueryType || mediaType == RulesType:
		r.Form, r.Field, r.Text, r.Rules = upstream.Direct, QueryField, r.body, mediaType == RulesType
	case mediaType == UpdateType:
		r.Form, r.Field, r.Text = upstream.Direct, UpdateField, r.body
	case mediaType == upstream.FormType || len(r.body) == 0:
		r.Form = upstream.PostForm
	default:
		return fault.New(http.StatusUnsupportedMediaType,
			"the Content-Type of a POST must be %s, %s, %s or %s", upstream.FormType, QueryType, UpdateType, RulesType)
	}
	return nil
}

// parseContentType gives both parts in lower case. It allocates nothing for the usual spellings.
func parseContentType(header []byte) (mediaType, charset string) {
	name, rest, _ := bytes.Cut(header, []byte(";"))
	if rest = bytes.TrimSpace(rest); bytes.EqualFold(rest, []byte("charset=utf-8")) {
		rest, charset = nil, "utf-8"
	}
	for _, known := range [...]string{upstream.FormType, QueryType, UpdateType} {
		if string(name) == known && len(rest) == 0 {
			return known, charset
		}
	}
	mediaType, params, _ := mime.ParseMediaType(string(header))
	return mediaType, strings.ToLower(params["charset"])
}

// readParams reads a URL's query or a form. It takes the query or update as Text, and adds the rest to Params.
func (r *Request) readParams(encoded []byte, inURL bool) error {
	if bytes.Count(encoded, []byte("&")) >= maxParams {
		return fault.New(http.StatusRequestEntityTooLarge, "the request has more than %d parameters", maxParams)
	}
	for pair := range bytes.SplitSeq(encoded, []byte("&")) {
		name, value, _ := bytes.Cut(pair, []byte("="))
		r.scratch = appendUnescaped(r.scratch[:0], name)
		switch field := fieldNamed(r.scratch); {
		case len(name)+len(value) == 0:
		case field == "":
			r.Params = append(r.Params, upstream.Param{Name: string(r.scratch), Value: string(appendUnescaped(nil, value)), InURL: inURL})
		case r.Field != "":
			return fault.New(http.StatusBadRequest,
				"the request has more than one query or update, and engines differ on which they run; send one")
		case string(r.scratch) != field:
			return fault.New(http.StatusBadRequest, "the parameter %q must be spelled %q", r.scratch, field)
		default:
			r.decoded = appendUnescaped(r.decoded[:0], value)
			r.Field, r.Text = field, r.decoded
		}
	}
	return nil
}

// fieldNamed ignores case and blanks, as an engine might.
func fieldNamed(name []byte) string {
	for _, field := range [...]string{QueryField, UpdateField} {
		if bytes.EqualFold(bytes.TrimSpace(name), []byte(field)) {
			return field
		}
	}
	return ""
}

// appendUnescaped decodes a name or a value of a form. Unlike net/url it keeps a % that starts no escape, as browsers do.
func appendUnescaped(dst, escaped []byte) []byte {
	dst = slices.Grow(dst, len(escaped))
	for i := 0; i < len(escaped); i++ {
		c := escaped[i]
		if c == '+' {
			c = ' '
		} else if c == '%' && i+2 < len(escaped) {
			if high, low := unhex(escaped[i+1]), unhex(escaped[i+2]); high|low < 16 {
				c, i = high<<4|low, i+2
			}
		}
		dst = append(dst, c)
	}
	return dst
}

// unhex returns 16 for what is not a hexadecimal digit.
func unhex(c byte) byte {
	if c-'0' < 10 {
		return c - '0'
	}
	return min((c|0x20)-'a', 6) + 10
}

// appendAccept appends the Accept headers without the blanks and capitals that mean nothing. The order
// stays: it breaks ties, and some engines heed nothing else.
func appendAccept(dst []byte, headers [][]byte) []byte {
	for _, header := range headers {
		if len(dst) > 0 {
			dst = append(dst, ',')
		}
		inValue := false
		for i, c := range header {
			if c == '"' { // Quoted values are too rare to be worth taking apart.
				dst = append(dst, header[i:]...)
				break
			}
			inValue = c == '=' || inValue && c != ',' && c != ';'
			switch {
			case c == ' ' || c == '\t':
			case !inValue && 'A' <= c && c <= 'Z':
				dst = append(dst, c-'A'+'a')
			default:
				dst = append(dst, c)
			}
		}
	}
	return dst
}
