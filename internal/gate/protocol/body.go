package protocol

import (
	"errors"
	"io"
	"net/http"
	"slices"

	"github.com/sparqlgate/sparqlgate/internal/lang/fault"
)

// firstRead is as much of a body as is taken on the word of its Content-Length. It also shows how a body that is too
// large begins.
const firstRead = 16 << 10

// BodyCopies is how often a body is held on its way: as it came, decoded, as a string, and encoded again.
const BodyCopies = 5

// readBody reads a body into the request's buffer, and reports whether that is all of it. Past the limit it stops.
func (r *Request) readBody(m *Message) (whole bool, err error) {
	limit := m.MaxBytes
	if m.Length > int64(limit) {
		limit = min(limit, firstRead)
	}
	for r.body = r.body[:0]; int64(len(r.body)) != m.Length && len(r.body) <= limit; {
		if len(r.body) == cap(r.body) {
			most := int64(limit) + 1
			if m.Length > 0 {
				most = min(most, m.Length)
			}
			size := int(min(most, int64(max(4*len(r.body), firstRead))))
			if size > firstRead && m.Reserve != nil {
				if err := m.Reserve(int64(size-len(r.body)) * BodyCopies); err != nil {
					return false, err
				}
			}
			r.body = slices.Grow(r.body, size-len(r.body))
		}
		n, err := m.Body.Read(r.body[len(r.body):cap(r.body)])
		if r.body = r.body[:len(r.body)+n]; errors.Is(err, io.EOF) {
			break
		} else if err != nil {
			return false, err
		}
	}
	return len(r.body) <= limit, nil
}

// ErrTooLarge is the error for a query or an update over the limit.
func ErrTooLarge(limit int) error {
	return fault.New(http.StatusRequestEntityTooLarge, "the request is larger than %d bytes (--max-request)", limit)
}

// Retained is the size of the buffers that a request keeps for its next use.
func (r *Request) Retained() int { return cap(r.body) + cap(r.decoded) + cap(r.scratch) }
