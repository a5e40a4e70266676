// Package outcome holds the words for what became of a request, and counts them. Cache-Status, the metrics, the traces and
// the status page all use the same words. Of this module it imports only internal/lang/telemetry.
package outcome

import (
	"strconv"
	"time"
)

// Outcome is what a request asked for, and what the cache did for it.
type Outcome struct {
	Kind              Kind
	Result            Result
	Stored, Collapsed bool
	// Detail says why the cache was bypassed, or why a miss was not stored.
	Detail Reason
	// Fallback says why the query's key covers fewer of its spellings than it might.
	Fallback Reason
}

// Kind is what a request asks for.
type Kind uint8

// The kinds of request.
const (
	Other Kind = iota
	Select
	Ask
	Construct
	Describe
	Nested
	Recursive
	Rules
	UnparsedText
	Update
	kinds
)

func (k Kind) String() string {
	return [...]string{"other", "select", "ask", "construct", "describe", "nested", "recursive", "rules", "unparsed", "update"}[k]
}

func (k Kind) isQuery() bool { return k != Other && k != Update }

// Result is what the cache did.
type Result uint8

// The results. Stale is a hit on an answer that is no longer fresh.
const (
	Bypass Result = iota
	Miss
	Hit
	Stale
	results
)

func (r Result) String() string { return [...]string{"bypass", "miss", "hit", "stale"}[r] }

// Reason is one of a fixed set of tokens, so it is safe in a header and as a label.
type Reason string

// Why a request bypasses the cache.
const (
	CacheOff    Reason = "off"
	Impure      Reason = "impure"
	Unparsed    Reason = "unparsed"
	JSONP       Reason = "jsonp"
	IsUpdate    Reason = "update"
	Description Reason = "description"
	Relayed     Reason = "relayed"
	Digest      Reason = "digest"
	Refused     Reason = "refused"
	NoCache     Reason = "no-cache"
	RedisDown   Reason = "redis"
	Unsettled   Reason = "unsettled"
)

// Why an answer is not stored. A client's no-store is a bypass too.
const (
	NoStore     Reason = "no-store"
	Private     Reason = "private"
	Varies      Reason = "vary"
	Partial     Reason = "partial"
	Unframed    Reason = "unframed"
	Encoded     Reason = "encoded"
	TooLarge    Reason = "too-large"
	Unaccepted  Reason = "unaccepted"
	Unconfirmed Reason = "unconfirmed"
)

// The values of Outcome.Fallback.
const (
	CanonBudget Reason = "canon-budget"
	CanonHeld   Reason = "canon-held"
	ExactText   Reason = "exact-text"
)

// Bypassed is the outcome of a request that did not use the cache.
func Bypassed(why Reason) Outcome { return Outcome{Result: Bypass, Detail: why} }

// Missed is the outcome of a miss, with the reason why it was not stored, if one is known.
func Missed(why Reason) Outcome { return Outcome{Result: Miss, Detail: why} }

// AppendStatus appends the value of Cache-Status (RFC 9211). For a hit, ttl is how long it stays fresh.
func (o *Outcome) AppendStatus(dst []byte, ttl time.Duration) []byte {
	switch o.Result {
	case Hit:
		return strconv.AppendInt(append(dst, "sparqlgate; hit; ttl="...), int64(max(0, ttl/time.Second)), 10)
	case Stale:
		return strconv.AppendInt(append(dst, "sparqlgate; hit; ttl="...), int64(min(0, ttl/time.Second)-1), 10)
	}
	dst = append(append(dst, "sparqlgate; fwd="...), o.Result.String()...)
	if o.Detail != "" {
		dst = append(append(dst, "; detail="...), o.Detail...)
	}
	if o.Stored {
		dst = append(dst, "; stored"...)
	}
	if o.Collapsed {
		dst = append(dst, "; collapsed"...)
	}
	return dst
}
