package upstream

import (
	"encoding/base64"
	"io"
	"maps"
	"net/http"
	"net/url"
	"slices"
	"strings"
	"sync/atomic"

	"github.com/icholy/digest"
)

// login holds our own credentials. A user's name and password go as Basic until the endpoint asks for Digest.
type login struct {
	authorization string
	usesDigest    atomic.Bool
	// nonces holds the challenges that no request is using. A server may want their counts in order, so no two
	// requests share one.
	nonces chan *nonce
}

type nonce struct {
	challenge *digest.Challenge
	count     int
}

// password returns what a Basic authorization is made of.
func (l *login) password() (user, password string, ok bool) {
	encoded, isBasic := strings.CutPrefix(l.authorization, "Basic ")
	decoded, err := base64.StdEncoding.DecodeString(encoded)
	user, password, ok = strings.Cut(string(decoded), ":")
	return user, password, ok && isBasic && err == nil
}

// roundTrip sends a request with our credentials, and once more if the endpoint asks for them in another way.
func (l *login) roundTrip(transport http.RoundTripper, req *http.Request) (*http.Response, error) {
	var n *nonce
	select {
	case n = <-l.nonces:
	default:
	}
	usedDigest := l.usesDigest.Load()
	resp, err := l.send(transport, req, n, usedDigest)
	if _, _, ok := l.password(); !ok || err != nil || resp.StatusCode != http.StatusUnauthorized {
		return resp, err
	}
	challenges := resp.Header
	if challenges.Get("WWW-Authenticate") == "" { // Virtuoso challenges only a request that has no login.
		if bare, err := transport.RoundTrip(rewound(req)); err == nil {
			challenges, _ = bare.Header, bare.Body.Close()
		}
	}
	switch challenge, _ := digest.FindChallenge(challenges); {
	case challenge != nil:
		n = &nonce{challenge: challenge}
	case usedDigest:
		n = nil
	default:
		return resp, nil
	}
	l.usesDigest.Store(n != nil)
	_ = resp.Body.Close()
	return l.send(transport, req, n, n != nil)
}

// send answers the challenge of n. Without one, a request that is to use Digest goes bare, to get one.
func (l *login) send(transport http.RoundTripper, req *http.Request, n *nonce, useDigest bool) (*http.Response, error) {
	req = rewound(req)
	if !useDigest {
		req.Header.Set("Authorization", l.authorization)
	}
	if !useDigest || n == nil {
		return transport.RoundTrip(req)
	}
	n.count++
	user, password, _ := l.password()
	answer, err := digest.Digest(n.challenge, digest.Options{
		Method: req.Method, URI: req.URL.RequestURI(), GetBody: req.GetBody, Count: n.count, Username: user, Password: password,
	})
	if err != nil {
		return nil, err
	}
	req.Header.Set("Authorization", answer.String())
	resp, err := transport.RoundTrip(req)
	if err == nil && resp.StatusCode != http.StatusUnauthorized {
		select {
		case l.nonces <- n:
		default:
		}
	}
	return resp, err
}

// rewound returns a copy of a request that can be sent, whether or not the original has been.
func rewound(req *http.Request) *http.Request {
	req = req.Clone(req.Context())
	if req.GetBody != nil {
		req.Body, _ = req.GetBody() // A string reader cannot fail.
	}
	return req
}

// digestTarget returns the URL that the caller's Digest login was made for, or nil if it has no such login.
func (c Caller) digestTarget() *url.URL {
	header := c.Header.Get("Authorization")
	if !digest.IsDigest(header) {
		return nil
	}
	if answer, err := digest.ParseCredentials(header); err == nil {
		if target, err := url.Parse(answer.URI); err == nil {
			return target
		}
	}
	return &url.URL{}
}

// withoutDigest leaves a Digest login to the one request that it was made for.
func (c Caller) withoutDigest() Caller {
	if c.digestTarget() != nil {
		c.Header = c.Header.Clone()
		c.Header.Del("Authorization")
	}
	return c
}

// asSigned returns a URL's parameters in the spelling that the caller's Digest login covers, if those are the same ones.
func (c Caller) asSigned(rawQuery string) string {
	if signed := c.digestTarget(); signed != nil {
		theirs, err := url.ParseQuery(signed.RawQuery)
		if ours, _ := url.ParseQuery(rawQuery); err == nil && maps.EqualFunc(theirs, ours, slices.Equal) && !strings.Contains(signed.RawQuery, " ") {
			return signed.RawQuery
		}
	}
	return rawQuery
}

const otherPathAdvice = "the endpoint refused the Digest login. That covers the path of the request, which is another at the endpoint " +
	"than here. If the password is right, log in with Basic or Bearer, or ask the operator to serve the endpoint under its own path (--mount)\n"

// explainDenial says why a Digest login may have failed with the right password. The challenge stays.
func (c Caller) explainDenial(resp *Response, sentTo *url.URL) {
	if signed := c.digestTarget(); resp.Status == http.StatusUnauthorized && signed != nil && signed.Path != sentTo.Path {
		_ = resp.Body.Close()
		resp.Body, resp.Length = io.NopCloser(strings.NewReader(otherPathAdvice)), int64(len(otherPathAdvice))
		resp.Header.Del("Content-Encoding")
		resp.Header.Del("Content-Length")
		resp.Header.Set("Content-Type", "text/plain; charset=utf-8")
	}
}
