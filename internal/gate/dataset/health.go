package dataset

import (
	"bytes"
	"context"
	"crypto/tls"
	"errors"
	"fmt"
	"io"
	"net/http"
	"slices"
	"strings"
	"sync/atomic"
	"time"

	"golang.org/x/sync/singleflight"

	"github.com/sparqlgate/sparqlgate/internal/lang/fault"
	"github.com/sparqlgate/sparqlgate/sparql/results"
	"github.com/sparqlgate/sparqlgate/sparql/source"
	"github.com/sparqlgate/sparqlgate/upstream"
)

// Health is what a check of the endpoint has found.
type Health struct {
	State   string    `json:"state"`
	Detail  string    `json:"detail,omitempty"`
	Checked time.Time `json:"checked,omitzero"`
}

// The states of an endpoint.
const (
	unchecked     = "unchecked"
	answering     = "answering"
	reachable     = "reachable"
	busy          = "busy"
	failing       = "failing"
	down          = "down"
	loginNeeded   = "login-needed"
	loginRefused  = "login-refused"
	misconfigured = "misconfigured"
)

const checkTimeout = 4 * time.Second

// checker is the state of a dataset's checks. They are made only on demand, so that an endpoint that nobody is watching
// gets no requests but its clients'.
type checker struct {
	flight singleflight.Group
	last   atomic.Pointer[Health]
	// path is where, below a mount, a query has last been answered.
	path atomic.Pointer[string]
}

// Health checks the endpoint, unless the last check is younger than maxAge. If ctx ends first, it returns the last one.
func (d *Dataset) Health(ctx context.Context, maxAge time.Duration) Health {
	c := &d.checker
	if last := c.last.Load(); last == nil || time.Since(last.Checked) >= maxAge {
		select {
		case <-ctx.Done():
		case <-c.flight.DoChan("", func() (_ any, err error) {
			defer fault.Recover(&err)
			health := d.check()
			health.Detail, health.Checked = source.Printable(health.Detail), time.Now()
			c.last.Store(&health)
			return nil, nil
		}):
		}
	}
	if last := c.last.Load(); last != nil {
		return *last
	}
	return Health{State: unchecked}
}

func (d *Dataset) check() Health {
	ctx, cancel := context.WithTimeout(d.life, checkTimeout)
	defer cancel()
	paths, known := d.queryPaths(), d.checker.path.Load()
	if known != nil {
		paths = slices.Insert(paths, 0, *known)
	}
	var first Health
	found := false
	for i, path := range paths {
		health, status := d.checkAt(ctx, path)
		if health.State != misconfigured {
			return health
		} else if i == 0 {
			first = health
		}
		found = found || status != 0 && status != http.StatusNotFound
	}
	// A mount may lead to a whole server, whose endpoints lie deeper.
	if d.Mount.Subtree && known == nil && !found && paths[0] != "" {
		_, status := d.checkAt(ctx, "/")
		found = status != 0 && status != http.StatusNotFound
	}
	if d.Mount.Subtree && known == nil && found {
		return Health{State: reachable, Detail: "the server answers, but no path is known to take queries until a client has used one"}
	}
	return first
}

// checkAt asks a query that reads no data. Below a mount that is a GET, since a POST to a guessed path could write. The
// status is 0 if none came.
func (d *Dataset) checkAt(ctx context.Context, path string) (_ Health, status int) {
	ask := upstream.Query(upstream.Caller{Path: path, MayVisit: d.Forwarding.MayVisit}, "ASK {}", results.JSON.MediaType(), nil)
	if d.Mount.Subtree {
		ask.Form = upstream.Get
	}
	resp, err := d.Upstream.Send(ctx, ask)
	var body []byte
	if err == nil {
		defer resp.Body.Close()
		body, err = io.ReadAll(io.LimitReader(resp.Body, 64<<10))
	}
	switch _, untrusted := errors.AsType[*tls.CertificateVerificationError](err); {
	case untrusted:
		return Health{State: misconfigured, Detail: err.Error() + "; see --upstream-ca"}, 0
	case ctx.Err() != nil && d.Upstream.Running() > 0:
		return Health{State: busy, Detail: fmt.Sprintf("it has not answered within %v, and other requests wait for it too", checkTimeout)}, 0
	case ctx.Err() != nil:
		return Health{State: down, Detail: fmt.Sprintf("it has not answered within %v", checkTimeout)}, 0
	case err != nil && fault.StatusOf(err) == http.StatusServiceUnavailable:
		return Health{State: busy, Detail: err.Error()}, 0
	case err != nil:
		return Health{State: down, Detail: err.Error()}, 0
	}
	return d.judge(resp, body), resp.Status
}

func (d *Dataset) judge(resp *upstream.Response, body []byte) Health {
	contentType := resp.Header.Get("Content-Type")
	said := strings.TrimSuffix(fmt.Sprintf("it answers %d: %.200s", resp.Status, strings.Join(strings.Fields(string(body)), " ")), ": ")
	switch denied := resp.Status == http.StatusUnauthorized || resp.Status == http.StatusForbidden; {
	case denied && d.Upstream.HasCredentials():
		return Health{State: loginRefused, Detail: "check the proxy's login (--upstream-auth), since " + said}
	case denied:
		return Health{State: loginNeeded, Detail: "clients must bring a login, or the proxy needs its own (--upstream-auth), since " + said}
	case resp.Status == http.StatusTooManyRequests:
		return Health{State: busy, Detail: said}
	case resp.Status >= http.StatusInternalServerError:
		return Health{State: failing, Detail: said}
	case resp.Status != http.StatusOK:
		return Health{State: misconfigured, Detail: "check the URL, since " + said}
	}
	if format, ok := results.ForMediaType(contentType); ok {
		if _, err := results.NewReader(bytes.NewReader(body), format); err == nil {
			return Health{State: answering}
		}
	}
	return Health{State: misconfigured, Detail: fmt.Sprintf("check the URL, since its answer, of type %.100q, is no SPARQL result", contentType)}
}
