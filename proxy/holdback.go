package proxy

import (
	"errors"
	"io"
	"slices"

	"github.com/sparqlgate/sparqlgate/upstream"
)

// holdBackBytes is how much of an answer is read before the client gets its status, so that a fault in
// all but the longest answers can be reported as one.
const holdBackBytes = 1 << 20

// holdBack makes a reply of a response, holding back its beginning.
func holdBack(resp *upstream.Response, err error, o outcome) reply {
	if err != nil {
		return reply{outcome: o, err: err}
	}
	held := reply{outcome: o, status: resp.Status, header: resp.Header}
	// With room for one more byte, the end of a body of known length is seen without growing the buffer.
	// Unlike make, Grow shows in the capacity what the allocator rounds up, so that the cache counts it.
	room := slices.Grow([]byte(nil), int(min(max(resp.Length, 511), holdBackBytes))+1)
	held.body, err = readUpTo(room, resp.Body, holdBackBytes+1)
	if err == nil {
		held.rest = resp.Body
		return held
	}
	_ = resp.Body.Close()
	if !errors.Is(err, io.EOF) {
		return reply{outcome: o, err: err}
	}
	return held
}

// readUpTo appends to data until it has that size, or there is an error, which may be io.EOF.
func readUpTo(data []byte, r io.Reader, size int) ([]byte, error) {
	for len(data) < size {
		if len(data) == cap(data) {
			data = slices.Grow(data, min(len(data), size-len(data)))
		}
		n, err := r.Read(data[len(data):min(cap(data), size)])
		if data = data[:len(data)+n]; err != nil {
			return data, err
		}
	}
	return data, nil
}
