package mount

import (
	"net/http"
	"net/url"
	"path"
	"regexp"
	"strings"
	"unicode/utf8"

	"github.com/sparqlgate/sparqlgate/internal/lang/fault"
)

// ambiguous matches, in a decoded path, what some servers read as structure and others as text: a backslash, the
// parameters of a servlet container, the ends of a path, a control character, a second layer of escapes, and a segment
// that Windows would trim to dots.
var ambiguous = regexp.MustCompile(`[\\;?#\x00-\x1f\x7f]|%[[:xdigit:]uU]{2}|/([. ]{3,}|\.? \.?|  )(/|$)`)

// Clean decodes the path of a request, and removes its dot segments and empty ones. A last slash stays. The error is a
// 400, for a path that servers could read in two ways. A path that needs no change costs no allocation.
func Clean(raw []byte) ([]byte, error) {
	if isPlain(raw) {
		return raw, nil
	}
	decoded, err := url.PathUnescape(string(raw))
	switch {
	case err != nil || !utf8.ValidString(decoded) || !strings.HasPrefix(string(raw), "/"):
		return nil, fault.New(http.StatusBadRequest, "the path must start with a slash, and be percent-encoded UTF-8")
	case strings.Count(decoded, "/") != strings.Count(string(raw), "/"):
		return nil, errAmbiguous("%2F")
	case ambiguous.MatchString(decoded):
		return nil, errAmbiguous(ambiguous.FindString(decoded))
	}
	clean := path.Clean(decoded)
	if _, last := path.Split(decoded); clean != "/" && (last == "" || last == "." || last == "..") {
		clean += "/"
	}
	return []byte(clean), nil
}

func isPlain(raw []byte) bool {
	for i, c := range raw {
		switch {
		case 'a' <= c|0x20 && c|0x20 <= 'z', '0' <= c && c <= '9', c == '-', c == '_':
		case c != '/' && c != '.', i > 0 && raw[i-1] == '/':
			return false
		}
	}
	return len(raw) > 0 && raw[0] == '/'
}

func errAmbiguous(part string) error {
	return fault.New(http.StatusBadRequest, "the path has %q, which servers read in different ways; leave it out", part)
}
