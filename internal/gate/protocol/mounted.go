package protocol

import (
	"bytes"
	"errors"
	"io"
	"net/http"
	"slices"
	"strings"

	"golang.org/x/net/http/httpguts"

	"github.com/sparqlgate/sparqlgate/internal/lang/fault"
	"github.com/sparqlgate/sparqlgate/upstream"
)

// ReadMounted is Read for a path of a server, which speaks the Graph Store Protocol and others too. What has none of the
// SPARQL Protocol's signs, or comes to a path that takes no queries, is made Verbatim.
func (r *Request) ReadMounted(m Message, takesQueries bool) error {
	r.body = r.body[:0]
	if takesQueries && (m.Method == http.MethodPost && carriesText(m.Header) || m.isGet() && m.Length == 0) {
		err := r.Read(m)
		switch status := fault.StatusOf(err); {
		case err == nil && r.Field != "":
			return nil
		case errors.Is(err, ErrNoText), err == nil, status == http.StatusUnsupportedMediaType:
		case status != http.StatusRequestEntityTooLarge || r.Field == QueryField:
			return err
		}
	}
	r.Operation, r.Header, r.Empty = Operation{}, m.Header, m.Method == http.MethodPost && m.Length == 0
	r.Verbatim = &upstream.Verbatim{
		Method: strings.Clone(m.Method), RawQuery: string(m.RawQuery), Length: m.Length, Body: io.MultiReader(bytes.NewReader(r.body), m.Body),
	}
	r.unsafe = !m.isGet() && m.Method != http.MethodOptions || m.Length != 0 || mayWrite(m)
	return nil
}

func (m *Message) isGet() bool { return m.Method == http.MethodGet || m.Method == http.MethodHead }

// carriesText reports whether a POST is of a type that may hold a query or an update. With no type, its URL may.
func carriesText(header Header) bool {
	mediaType, _ := parseContentType(first(header, "Content-Type"))
	return slices.Contains([]string{upstream.FormType, QueryType, UpdateType, RulesType, ""}, mediaType)
}

// mayWrite reports whether a request with a safe method could make a server run a text that we have not read, or take it
// for one with another method. Some servers split parameters at a semicolon too.
func mayWrite(m Message) bool {
	for pair := range bytes.FieldsFuncSeq(m.RawQuery, func(r rune) bool { return r == '&' || r == ';' }) {
		name, value, _ := bytes.Cut(pair, []byte("="))
		if name = appendUnescaped(nil, name); fieldNamed(name) != "" || writes(upstream.Param{Name: string(name), Value: string(value)}) {
			return true
		}
	}
	return slices.ContainsFunc([]string{"X-Http-Method-Override", "X-Http-Method", "X-Method-Override"}, func(name string) bool {
		return len(first(m.Header, name)) > 0
	})
}

// endToEnd copies the headers of a verbatim request that are meant for the server. It leaves out those by which a client
// could pass for a local caller, or have a server read another path than the one that was checked.
func endToEnd(from Header) http.Header {
	header := http.Header{}
	for name, value := range from.AllInOrder() {
		header.Add(string(name), string(value))
	}
	connection := header["Connection"]
	for name := range header {
		switch name {
		case "Host", "Content-Length", ForwardedFor, "Forwarded", "X-Real-Ip", "X-Original-Url", "X-Rewrite-Url":
			delete(header, name)
		default:
			if hopByHop(name) || httpguts.HeaderValuesContainsToken(connection, name) {
				delete(header, name)
			}
		}
	}
	return header
}
