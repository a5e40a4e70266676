package protocol

import (
	"slices"
	"strings"

	"github.com/sparqlgate/sparqlgate/upstream"
)

// The parameters that give a query its dataset, and those that give an update its own.
const (
	UsingGraphs      = "using-graph-uri"
	UsingNamedGraphs = "using-named-graph-uri"
	DefaultGraphs    = "default-graph-uri"
	NamedGraphs      = "named-graph-uri"
)

// Values returns the values of the parameters with one of the names. It leaves out empty ones, which is what the query
// forms of some engines send for a blank field.
func Values(params []upstream.Param, names ...string) (values []string) {
	for _, p := range params {
		if p.Value != "" && slices.Contains(names, p.Name) {
			values = append(values, p.Value)
		}
	}
	return values
}

// Writes reports whether a request is an update, has a parameter that makes the endpoint change its data, or is of
// another protocol and not known to be a read.
func (r *Request) Writes() bool {
	return r.Field == UpdateField || slices.ContainsFunc(r.Params, writes) || r.Verbatim != nil && r.unsafe
}

// writes knows QLever's cmd; Virtuoso's should-sponge, and its query-uri, which runs a text from elsewhere; and the
// _method of web frameworks. Virtuoso's own form sends should-sponge, empty, with every query.
func writes(p upstream.Param) bool {
	name := strings.TrimSpace(p.Name)
	return p.Value != "" && slices.ContainsFunc([]string{"cmd", "should-sponge", "query-uri", "_method"}, func(known string) bool {
		return strings.EqualFold(name, known)
	})
}

// BindsVariable reports whether a parameter gives a variable its value by name, as RDF4J's $x= does.
func BindsVariable(p upstream.Param) bool { return strings.HasPrefix(p.Name, "$") }

// NamesFormat reports whether a parameter chooses the format of an answer.
func NamesFormat(p upstream.Param) bool {
	return p.Name == "format" || p.Name == "output" || p.Name == "results" || p.Name == "Accept"
}

// Reshapes reports whether a parameter has the endpoint cut an answer, or wrap it.
func Reshapes(p upstream.Param) bool {
	return slices.Contains([]string{"maxrows", "send", "limit", "offset", "callback", "stylesheet"}, p.Name)
}

// OnlyReads reports whether a parameter is known to shape an answer and do nothing else. Others load data, or make the
// engine fetch a query that we have not seen.
func OnlyReads(p upstream.Param) bool {
	switch p.Name {
	case DefaultGraphs, NamedGraphs, "callback", "_", "timeout", "maxrows", "send", "limit", "offset", "distinct", "queryLn", "baseURI",
		"debug", "run", "signal_void", "signal_unconnected", "infer", "includeInferred", "sameAs", "reasoning", "union-default-graph":
		return true
	}
	return NamesFormat(p) || BindsVariable(p) || p.Name == "should-sponge" && p.Value == ""
}

// ReadsStatedTriples reports whether a query with this parameter is known to read only what its patterns say. Others turn
// on inference, or change what the text means.
func ReadsStatedTriples(p upstream.Param) bool {
	switch p.Name {
	case "infer", "includeInferred", "sameAs", "reasoning":
		return p.Value == "false"
	case "queryLn", "baseURI":
		return false
	}
	return OnlyReads(p)
}

// WritesStatedTriples reports whether an update with this parameter is known to change only what its templates say.
func WritesStatedTriples(p upstream.Param) bool {
	return p.Name == UsingGraphs || p.Name == UsingNamedGraphs || ReadsStatedTriples(p)
}
