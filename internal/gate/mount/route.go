package mount

import (
	"bytes"
	"net/http"
	"unicode"
	"unicode/utf8"
)

// Route is what a path of a server is for.
type Route uint8

// The kinds of route. Only an ordinary one takes queries.
const (
	Ordinary Route = iota
	Transaction
	Admin
)

// Route tells what a request for a clean path below a subtree's prefix leads to. It allocates nothing for a short path.
func (m *Mount) Route(method string, rest []byte) Route {
	var room [256]byte
	path := folded(folded(room[:0], []byte(m.places[0].path)), rest)
	reads := method == http.MethodGet || method == http.MethodHead || method == http.MethodOptions
	route, parent := Ordinary, []byte(nil)
	for first := true; len(path) > 0; first = false {
		var segment []byte
		segment, path = nextSegment(path)
		next, after := nextSegment(path)
		switch s := (step{string(parent), string(segment), string(next), len(after) == 0}); {
		case s.parent == "repositories" || s.parent == "namespace": // The segment is a name that the user chose.
			if s.isAdminOfDataset(method, reads) {
				return Admin
			}
		case s.isAdmin(reads), first && m.places[0].path == "" && s.isAdminAtRoot():
			return Admin
		case !first && (s.name == "transactions" || s.name == "transaction"): // RDF4J and GraphDB; Stardog
			route = Transaction
		}
		parent = segment
	}
	return route
}

// folded appends a path as a server that ignores case would see it.
func folded(dst, path []byte) []byte {
	for _, r := range string(path) {
		dst = utf8.AppendRune(dst, unicode.ToLower(unicode.ToUpper(r)))
	}
	return dst
}

// nextSegment drops the dots and blanks at the end of a segment, as Windows does.
func nextSegment(path []byte) (segment, rest []byte) {
	segment, rest, _ = bytes.Cut(bytes.TrimPrefix(path, []byte("/")), []byte("/"))
	return bytes.TrimRight(segment, ". "), rest
}

// step is a segment with its neighbours. ends says that nothing follows next.
type step struct {
	parent, name, next string
	ends               bool
}

// isAdmin knows the routes that may lie below the name of a servlet context.
func (s step) isAdmin(reads bool) bool {
	switch s.name {
	case "$": // Fuseki
		return s.next != "ping" || !s.ends
	case "conductor": // Virtuoso
		return s.parent == "" || s.parent == "vad"
	case "rdf4j-workbench":
		return true
	case "rdf4j-server":
		return s.next == "system"
	case "rest": // GraphDB; its clients need /rest/login.
		switch s.next {
		case "repositories", "security", "monitor", "recovery", "cluster", "locations", "data", "info", "report", "graphdb-settings":
			return true
		}
	case "bigdata", "blazegraph":
		switch s.next {
		case "status", "counters", "backup", "dataloader":
			return true
		case "namespace":
			return s.ends && !reads
		}
	}
	return false
}

// isAdminOfDataset knows the requests that configure, make or drop a repository of RDF4J or a namespace of Blazegraph.
func (s step) isAdminOfDataset(method string, reads bool) bool {
	return s.next == "" && (method == http.MethodPut || method == http.MethodDelete) || s.ends && !reads && (s.next == "config" || s.next == "textindex")
}

// isAdminAtRoot knows the routes whose names are common words. They count only in the mount of a whole server.
func (s step) isAdminAtRoot() bool {
	switch s.name {
	case "admin": // Virtuoso and Stardog
		return true
	case "install", "vsmx", "soap", "xmla", "proxy": // Virtuoso; the last fetches any URL.
		return true
	}
	return false
}
