// Package upstream is the client of the SPARQL endpoint: it limits and sends requests, knows what each engine may
// be trusted with, and proves answers whole. It dials the configured endpoint and nothing else. It may import
// internal/engine, and the packages under sparql and internal/lang.
package upstream

import (
	"cmp"
	"context"
	"crypto/sha256"
	"crypto/tls"
	"encoding/base64"
	"errors"
	"fmt"
	"net"
	"net/http"
	"net/netip"
	"net/url"
	"strings"
	"time"
	"unicode"

	"github.com/maypok86/otter/v2"
	"go.opentelemetry.io/otel/metric"
)

// Config describes an endpoint. Only URL or Handler is required.
type Config struct {
	URL string
	// UpdateURL is where updates go, if not to URL.
	UpdateURL string
	// Handler is an endpoint in this process, which stands in for URL.
	Handler http.Handler
	// Authorization is our own Authorization header, for reads that bring none. If it is Basic, its user and password
	// also answer a Digest challenge.
	Authorization string
	TLS           *tls.Config
	// UserAgent is sent for callers that have none.
	UserAgent string
	// Engine names a profile. If it is "" or "auto", the engine is recognised when first needed.
	Engine string
	// MaxRows, unless it is UnknownRowCap, replaces the profile's row cap.
	MaxRows int
	// Timeout is how long the endpoint may be silent, before its answer or within it.
	Timeout time.Duration
	Limits  Limits
	// MeterProvider may be nil. Spans need no provider: they join the request that the context belongs to.
	MeterProvider metric.MeterProvider
}

// Client talks to one endpoint. It is safe for concurrent use.
type Client struct {
	cfg                 Config
	queryURL, updateURL *url.URL
	login               login
	// Writes get a new connection each: net/http may repeat a request only on one that it has reused,
	// and a write that met a dying idle connection would have an unknown outcome.
	reads, writes *http.Transport
	// verbatim is like writes, but shows no certificate of ours and leaves codings alone.
	verbatim *http.Transport
	// closed ends with Close, and with it the work that the client does in the background.
	closed   context.Context
	close    context.CancelFunc
	limiter  *limiter
	engine   recogniser
	observer observer
	// prefixes maps a prefix to the endpoint's namespace, or to "" where it has none.
	prefixes *otter.Cache[string, string]
}

const (
	defaultTimeout = 5 * time.Minute
	connectTimeout = 10 * time.Second
	idleTimeout    = 30 * time.Second
	maxHeaderBytes = 256 << 10
)

// New returns a client. It does not contact the endpoint.
func New(cfg Config) (*Client, error) {
	cfg.Timeout = cmp.Or(cfg.Timeout, defaultTimeout)
	cfg.UserAgent = cmp.Or(cfg.UserAgent, "sparqlgate")
	if cfg.Handler != nil {
		cfg.URL = "http://localhost/sparql"
	}
	c := &Client{cfg: cfg, limiter: newLimiter(cfg.Limits), prefixes: otter.Must(&otter.Options[string, string]{MaximumSize: maxPrefixes})}
	if err := c.setAddresses(); err != nil {
		return nil, err
	}
	if err := c.instrument(); err != nil {
		return nil, err
	}
	c.closed, c.close = context.WithCancel(context.Background())
	c.reads = &http.Transport{
		DialContext:            (&net.Dialer{Timeout: connectTimeout}).DialContext,
		TLSClientConfig:        cfg.TLS.Clone(),
		TLSHandshakeTimeout:    connectTimeout,
		ForceAttemptHTTP2:      true,
		MaxIdleConnsPerHost:    c.limiter.queue.Slots,
		IdleConnTimeout:        idleTimeout,
		MaxResponseHeaderBytes: maxHeaderBytes,
		ReadBufferSize:         32 << 10,
		DisableCompression:     c.Local(),
	}
	if cfg.Handler != nil {
		c.serveInProcess()
	}
	c.writes = c.reads.Clone()
	c.writes.DisableKeepAlives = true
	c.verbatim = c.writes.Clone()
	c.verbatim.DisableCompression, c.verbatim.ExpectContinueTimeout, c.verbatim.WriteBufferSize = true, time.Second, 64<<10
	if secure := c.verbatim.TLSClientConfig; secure != nil {
		secure.Certificates = nil
	}
	c.login.nonces = make(chan *nonce, c.limiter.queue.Slots)
	if cfg.Engine != "" && cfg.Engine != "auto" {
		c.engine.known.Store(c.adjust(ProfileOf(cfg.Engine)))
	}
	return c, nil
}

// setAddresses parses the URLs, and moves any password out of them, so that no message can show it.
func (c *Client) setAddresses() (err error) {
	if c.queryURL, err = parseURL(c.cfg.URL); err != nil {
		return fmt.Errorf("the endpoint's URL %w", err)
	}
	if c.updateURL, err = parseURL(cmp.Or(c.cfg.UpdateURL, c.cfg.URL)); err != nil {
		return fmt.Errorf("the endpoint's update URL %w", err)
	}
	if c.cfg.UpdateURL != "" && c.updateURL.User != nil {
		return errors.New("the endpoint's update URL holds a user name, but updates go with the client's own credentials")
	}
	c.login.authorization = c.cfg.Authorization
	if user := c.queryURL.User; user != nil && c.login.authorization == "" {
		password, _ := user.Password()
		c.login.authorization = "Basic " + base64.StdEncoding.EncodeToString([]byte(user.Username()+":"+password))
	}
	if strings.ContainsFunc(c.login.authorization, unicode.IsControl) {
		return errors.New("the credentials for the endpoint must be one line of printable text")
	}
	c.queryURL.User, c.updateURL.User = nil, nil
	return nil
}

func parseURL(text string) (*url.URL, error) {
	u, err := url.Parse(text)
	if err != nil || u.Scheme != "http" && u.Scheme != "https" || u.Hostname() == "" {
		return nil, errors.New("must look like http://HOST:PORT/PATH or https://HOST/PATH")
	}
	return u, nil
}

// Close drops idle connections, and stops an endpoint in this process.
func (c *Client) Close() {
	c.close()
	c.reads.CloseIdleConnections()
}

// String returns the endpoint's URL without its parameters, which may hold a key.
func (c *Client) String() string {
	if c.cfg.Handler != nil {
		return "the embedded endpoint"
	}
	return withoutSecrets(c.queryURL)
}

func withoutSecrets(u *url.URL) string {
	return (&url.URL{Scheme: u.Scheme, Host: u.Host, Path: u.Path}).String()
}

// Identity is a digest of the endpoint's URL and of our own credentials.
func (c *Client) Identity() [sha256.Size]byte {
	identity := fmt.Appendf(nil, "%q %q", c.queryURL, c.login.authorization)
	if c.cfg.TLS != nil {
		for _, chain := range c.cfg.TLS.Certificates {
			identity = fmt.Appendf(identity, " %q", chain.Certificate)
		}
	}
	return sha256.Sum256(identity)
}

// HasCredentials reports whether requests carry credentials of our own.
func (c *Client) HasCredentials() bool {
	return c.login.authorization != "" || c.cfg.TLS != nil && len(c.cfg.TLS.Certificates) > 0
}

// Local reports whether the endpoint is on loopback or in this process. Its URL then means a different
// endpoint on each machine.
func (c *Client) Local() bool {
	host := strings.TrimSuffix(strings.ToLower(c.queryURL.Hostname()), ".")
	if addr, err := netip.ParseAddr(host); err == nil {
		return addr.IsLoopback() || addr.IsUnspecified()
	}
	return host == "localhost" || strings.HasSuffix(host, ".localhost")
}
