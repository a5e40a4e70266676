package upstream

import (
	"io"
	"net/http"
	"strings"
	"time"

	"github.com/sparqlgate/sparqlgate/internal/fault"
	"github.com/sparqlgate/sparqlgate/sparql/source"
)

// DenialError is the endpoint's refusal of a caller, which is for that caller to see.
type DenialError struct {
	Status int
	Header http.Header
	Body   []byte
}

func (d *DenialError) Error() string {
	return "the endpoint answered " + http.StatusText(d.Status) + ": " + source.Printable(string(d.Body))
}

// Failure returns nil if resp answers a query that we wrote, whole or cut by a row cap. Otherwise it reads
// the start of the body, to quote it.
func Failure(resp *Response) error {
	const maxQuote = 1000
	timedOut := resp.ranOutOfTime()
	if resp.Status == http.StatusOK && !timedOut {
		return nil
	}
	if resp.Status < http.StatusMultipleChoices && timedOut {
		return fault.New(http.StatusBadGateway, "%w: it ran out of time and sent only a part of the answer", fault.ErrRejected)
	}
	body, _ := io.ReadAll(io.LimitReader(resp.Body, maxQuote))
	quote := source.Printable(strings.TrimSpace(string(body)))
	switch wait := resp.retryAfter(); {
	case resp.Status == http.StatusUnauthorized, resp.Status == http.StatusForbidden:
		return &DenialError{resp.Status, resp.Header, body}
	case resp.Status == http.StatusServiceUnavailable, wait > 0:
		failure := fault.New(http.StatusServiceUnavailable, "the endpoint is overloaded (status %d): %s", resp.Status, quote)
		failure.RetryAfter = max(wait, time.Second)
		return failure
	case resp.Status == http.StatusBadGateway, resp.Status == http.StatusNotFound, resp.Status < http.StatusBadRequest:
		return fault.New(http.StatusBadGateway, "the endpoint failed (status %d): %s", resp.Status, quote)
	}
	return fault.New(http.StatusBadGateway, "%w (status %d): %s", fault.ErrRejected, resp.Status, quote)
}
