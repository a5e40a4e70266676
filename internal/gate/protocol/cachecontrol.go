package protocol

import (
	"bytes"
	"math"
	"strconv"
	"time"
)

const (
	// Unset is the time of a directive that is not given.
	Unset = time.Duration(-1)
	// Forever is the longest time that a directive can give.
	Forever = time.Duration(math.MaxInt32) * time.Second
)

// Directives are the Cache-Control of a request or a response (RFC 9111).
type Directives struct {
	NoCache, NoStore, Private, Public, MustRevalidate, OnlyIfCached      bool
	MaxAge, SharedMaxAge, MaxStale, MinFresh, WhileRevalidating, IfError time.Duration
}

// NoDirectives are those of a message without the header.
var NoDirectives = Directives{MaxAge: Unset, SharedMaxAge: Unset, MaxStale: Unset, MinFresh: Unset, WhileRevalidating: Unset, IfError: Unset}

// ReadDirectives reads the values of Cache-Control.
func ReadDirectives[T string | []byte](headers ...T) Directives {
	d := NoDirectives
	for _, header := range headers {
		for directive := range bytes.SplitSeq([]byte(header), []byte(",")) {
			name, value, _ := bytes.Cut(bytes.TrimSpace(directive), []byte("="))
			d.set(string(bytes.ToLower(name)), string(bytes.Trim(value, `"`)))
		}
	}
	return d
}

func (d *Directives) set(name, value string) {
	switch name {
	case "no-cache":
		d.NoCache = true
	case "no-store":
		d.NoStore = true
	case "private":
		d.Private = true
	case "public":
		d.Public = true
	case "must-revalidate", "proxy-revalidate":
		d.MustRevalidate = true
	case "only-if-cached":
		d.OnlyIfCached = true
	case "max-age":
		d.MaxAge = Seconds(value)
	case "s-maxage":
		d.SharedMaxAge = Seconds(value)
	case "min-fresh":
		d.MinFresh = Seconds(value)
	case "stale-while-revalidate":
		d.WhileRevalidating = Seconds(value)
	case "stale-if-error":
		d.IfError = Seconds(value)
	case "max-stale":
		if d.MaxStale = Seconds(value); value == "" {
			d.MaxStale = Forever
		}
	}
}

// NeverForceMiss drops those directives of a request that could make it pass by a fresh answer.
func (d *Directives) NeverForceMiss() {
	d.NoCache, d.NoStore, d.MaxAge, d.MinFresh = false, false, Unset, Unset
}

// Seconds reads what is not a number as zero, and what is too large as Forever, as RFC 9111 has it.
func Seconds(text string) time.Duration {
	n, _ := strconv.ParseUint(text, 10, 31)
	return time.Duration(n) * time.Second
}

// requestDirectives counts max-age=0, and the Pragma of HTTP/1.0, as no-cache.
func requestDirectives(header Header) Directives {
	lines := header.PeekAll("Cache-Control")
	d := ReadDirectives(lines...)
	d.NoCache = d.NoCache || d.MaxAge == 0 || len(lines) == 0 && bytes.EqualFold(first(header, "Pragma"), []byte("no-cache"))
	return d
}
