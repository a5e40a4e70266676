package cache

import (
	"crypto/sha256"
	"sync/atomic"
	"time"
	"unsafe"
)

// Entry is an answer that was seen to be whole.
type Entry struct {
	ContentType string
	// Header holds the other headers to repeat.
	Header []Field
	// Body is the endpoint's own bytes, and Marks the places of the variables' names in them.
	Body, Marks []byte
	// Columns maps each canonical name to the name that it has in Body.
	Columns []Field
	// Layout identifies the columns of the query that Body answers.
	Layout Tag
	// Only, unless it is zero, restricts the entry to one spelling, or to the spellings with one layout.
	Only Key
	// Tag identifies ContentType and Body.
	Tag Tag
	// Filler identifies the text that was sent for it, and Cost is how long that fetch took.
	Filler Tag
	Cost   time.Duration
	// Query is that text itself, if it is worth its room.
	Query string
	Lifetime

	// generation is that in which the fetch began, and reads what the answer depends on. No write up to the tick checked
	// has touched it.
	generation token
	reads      Surrogates
	checked    *atomic.Uint64
	// owner is set once the entry is in memory.
	owner *validity
}

func checkedAt(t tick) *atomic.Uint64 {
	checked := new(atomic.Uint64)
	checked.Store(t)
	return checked
}

// Field is a name with a value.
type Field struct{ Name, Value string }

// Tag is a digest that is short enough for an ETag.
type Tag [16]byte

// TagOf digests a text and some bytes.
func TagOf(text string, data []byte) Tag {
	hash := sha256.New()
	hash.Write(appendBytes(nil, text))
	hash.Write(data)
	return Tag(hash.Sum(nil))
}

// Lifetime says for how long an answer may be served.
type Lifetime struct {
	// Born is when the answer's age was zero.
	Born  time.Time
	Fresh time.Duration
	// WhileRevalidating and IfError are how long past Fresh it may be served for those reasons.
	WhileRevalidating, IfError time.Duration
	// NeverStale forbids serving it past Fresh, even to a client that would accept that.
	NeverStale bool
}

// Expires is when the answer stops being fresh.
func (l Lifetime) Expires() time.Time { return l.Born.Add(l.Fresh) }

// useful is the age up to which the answer may be served for one reason or another.
func (l Lifetime) useful() time.Duration { return l.Fresh + max(l.WhileRevalidating, l.IfError) }

// size is the memory that the entry holds on to.
func (e *Entry) size() int {
	// Each allocation is rounded up to a size class, by this much on average.
	const rounding = 8
	size := int(unsafe.Sizeof(*e)) + len(e.ContentType) + len(e.Query) + cap(e.Body) + cap(e.Marks) + len(e.reads.packed) + 6*rounding
	for _, fields := range [...][]Field{e.Header, e.Columns} {
		size += cap(fields) * int(unsafe.Sizeof(Field{}))
		for _, f := range fields {
			size += len(f.Name) + len(f.Value) + 2*rounding
		}
	}
	return size
}
