// Package mount maps the proxy's paths to those of a server and back, and knows which of a server's paths are special.
// Of this module it imports only internal/lang/fault.
package mount

import (
	"cmp"
	"errors"
	"fmt"
	"net/netip"
	"net/url"
	"slices"
	"strings"
)

// The proxy's own paths: that of a dataset which is not mounted, and the prefix that no mount can have.
const (
	Endpoint = "/sparql"
	Reserved = "/_sparqlgate"
)

// Mount says where a dataset is served, and where its data is.
type Mount struct {
	// Prefix names the dataset. It ends in a slash only if it is no more than that.
	Prefix string
	// Subtree says that the paths below Prefix lead to those below the URL. Otherwise there is only the SPARQL Protocol.
	Subtree bool
	// Admin lets the server's admin routes through.
	Admin bool
	// places has the URL first.
	places []place
}

// place is a URL in a form that can be compared. Its path does not end in a slash.
type place struct{ origin, path string }

const loopback = "localhost"

func placeOf(u *url.URL) place {
	host := strings.TrimSuffix(strings.ToLower(u.Hostname()), ".")
	if addr, err := netip.ParseAddr(host); err == nil && (addr.IsLoopback() || addr.IsUnspecified()) {
		host = loopback
	}
	port := cmp.Or(u.Port(), map[string]string{"http": "80", "https": "443"}[u.Scheme])
	return place{host + ":" + port, strings.TrimSuffix(u.Path, "/")}
}

// below returns the rest of a path that starts with the whole segments of base.
func below(base, path string) (rest string, ok bool) {
	rest, ok = strings.CutPrefix(path, strings.TrimSuffix(base, "/"))
	return rest, ok && (rest == "" || rest[0] == '/')
}

func (p place) holds(other place) bool {
	_, ok := below(p.path, other.path)
	return ok && p.origin == other.origin
}

// Parse reads PREFIX=URL. No error quotes the URL, which may hold a password.
func Parse(text string) (_ *Mount, target string, _ error) {
	prefix, target, _ := strings.Cut(text, "=")
	u, err := url.Parse(target)
	if err != nil || u.Scheme != "http" && u.Scheme != "https" || u.Hostname() == "" || !strings.HasPrefix(prefix, "/") {
		return nil, "", errors.New("expected PREFIX=URL, such as /ds=http://127.0.0.1:3030/ds")
	}
	clean, err := Clean([]byte(prefix))
	if err != nil {
		return nil, "", fmt.Errorf("the prefix %q cannot be used: %w", prefix, err)
	}
	if _, reserved := below(Reserved, string(clean)); reserved {
		return nil, "", fmt.Errorf("%s is the proxy's own; choose another prefix", Reserved)
	}
	if path, err := Clean([]byte(cmp.Or(u.EscapedPath(), "/"))); err != nil || string(path) != cmp.Or(u.Path, "/") {
		return nil, "", fmt.Errorf("the URL for %s must have a plain path, without dot segments, // or an escaped slash", clean)
	}
	return &Mount{Prefix: cmp.Or(strings.TrimSuffix(string(clean), "/"), "/"), Subtree: true, places: []place{placeOf(u)}}, target, nil
}

// ForEndpoint returns the Mount of the dataset at Endpoint, which has its data at these URLs. It skips empty ones.
func ForEndpoint(urls ...string) *Mount {
	m := &Mount{Prefix: Endpoint}
	for _, text := range urls {
		if u, err := url.Parse(text); err == nil && u.Host != "" {
			m.places = append(m.places, placeOf(u))
		}
	}
	return m
}

// QueryPath returns a path that is likely to take queries: the prefix, or below that of a whole server the usual name.
func (m *Mount) QueryPath() string {
	if m.Subtree && m.places[0].path == "" {
		return strings.TrimSuffix(m.Prefix, "/") + Endpoint
	}
	return m.Prefix
}

// Overlaps reports whether one mount's URL lies within the other's, so that both reach the same data.
func (m *Mount) Overlaps(other *Mount) bool {
	return slices.ContainsFunc(m.places, func(a place) bool {
		return slices.ContainsFunc(other.places, func(b place) bool { return a.holds(b) || b.holds(a) })
	})
}

// Transparent reports whether the proxy has taken the place of a server on this machine, path for path. That server
// names graphs after the URL of a request, so it is told the client's own Host.
func (m *Mount) Transparent() bool {
	return m.Subtree && strings.HasPrefix(m.places[0].origin, loopback+":") && m.places[0].path == strings.TrimSuffix(m.Prefix, "/")
}

// MayVisit reports whether a client could have asked a subtree for that URL with a query.
func (m *Mount) MayVisit(u *url.URL) bool {
	path, err := Clean([]byte(u.EscapedPath()))
	rest, ok := below(m.places[0].path, u.Path)
	return err == nil && string(path) == u.Path && ok && m.Route("GET", []byte(rest)) == Ordinary
}

// Resolve returns the server's URL for a reference in the response to a request for rest.
func (m *Mount) Resolve(rest string, reference *url.URL) *url.URL {
	return (&url.URL{Host: m.places[0].origin, Path: m.places[0].path + rest}).ResolveReference(reference)
}

// Unmap returns the proxy's path and parameters for a URL of the server's, or nil if that lies outside the subtree.
func (m *Mount) Unmap(u *url.URL) *url.URL {
	if !m.Subtree || !m.places[0].holds(placeOf(u)) {
		return nil
	}
	escaped := func(path string) string { return (&url.URL{Path: path}).EscapedPath() }
	prefix, base := strings.TrimSuffix(m.Prefix, "/"), m.places[0].path
	mapped := *u
	mapped.Scheme, mapped.User, mapped.Host = "", nil, ""
	// Without a host, a path that starts with two slashes would name one.
	mapped.Path = "/" + strings.TrimLeft(prefix+u.Path[len(base):], "/")
	mapped.RawPath = escaped(prefix) + strings.TrimPrefix(u.EscapedPath(), escaped(base))
	return &mapped
}
