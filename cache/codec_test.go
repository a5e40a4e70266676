package cache

import (
	"encoding/binary"
	"errors"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"

	"github.com/sparqlgate/sparqlgate/internal/testkit/engine"
)

func fullEntry() *Entry {
	return &Entry{
		ContentType: "text/csv; charset=utf-8", Header: []Field{{"X-Sparql-Maxrows", "10"}, {"Link", ""}},
		Body: []byte("x\r\n" + strings.Repeat("Ł\x00\xff\r\n", 1000)), Marks: []byte{1, 2}, Columns: []Field{{"v0", "x"}},
		Layout: Tag{1}, Only: Key{2}, Tag: Tag{3}, Filler: Tag{5}, Cost: 6, generation: token{4}, reads: NewSurrogates(7, 8),
		Lifetime: Lifetime{time.Unix(1e9, 5), time.Minute, time.Second, time.Hour, true},
	}
}

func testCodec(tb testing.TB, maxEntryBytes int) *codec {
	tb.Helper()
	c, err := newCodec(maxEntryBytes)
	engine.Require(tb, err)
	tb.Cleanup(c.decoder.Close)
	return c
}

func resealed(key Key, data []byte) []byte {
	binary.BigEndian.PutUint32(data, checksum(key, data[checksumBytes:]))
	return data
}

func TestAnEntryIsCompressedAndComesBackWhole(t *testing.T) {
	c, want := testCodec(t, 1<<20), fullEntry()
	data := c.encode(keyOf("q"), want)
	got, err := c.decode(keyOf("q"), data)
	engine.Require(t, err)
	if diff := cmp.Diff(want, got, cmp.AllowUnexported(Entry{}, Surrogates{})); diff != "" || len(data) > len(want.Body)/10 {
		t.Errorf("in %d bytes: %s", len(data), diff)
	}
}

func TestAnyDamageIsNoticed(t *testing.T) {
	c, key, entry := testCodec(t, 1<<20), keyOf("q"), fullEntry()
	sound := c.encode(key, entry)
	spoiled := [][]byte{append(slices.Clone(sound), 0), c.encode(keyOf("another key"), entry)}
	for i := range 8 * len(sound) {
		flipped := slices.Clone(sound)
		flipped[i/8] ^= 1 << (i % 8)
		spoiled = append(spoiled, flipped, sound[:i/8])
	}
	for _, data := range spoiled {
		if _, err := c.decode(key, data); !errors.Is(err, errDamaged) {
			t.Fatalf("%x: %v", data, err)
		}
	}
}

func TestSoundEntriesThatAreNotOurs(t *testing.T) {
	c, key, entry := testCodec(t, 1000), keyOf("q"), fullEntry()
	newer := c.encode(key, entry)
	newer[checksumBytes]++
	for name, data := range map[string][]byte{
		"version": resealed(key, newer),
		"size":    c.encode(key, &Entry{Body: make([]byte, 2<<20), generation: entry.generation}),
	} {
		if _, err := c.decode(key, data); !errors.Is(err, errOther) {
			t.Errorf("another %s: %v", name, err)
		}
	}
}

// The fields are fuzzed behind a valid checksum, which would otherwise stop every input.
func FuzzFields(f *testing.F) {
	c, key, gen := testCodec(f, 1<<20), keyOf("q"), fullEntry().generation
	seed := fullEntry()
	seed.Body = seed.Body[:9]
	plain, err := c.decoder.DecodeAll(c.encode(key, seed)[headBytes:], nil)
	engine.Require(f, err)
	for _, n := range []int{0, 10, 40, 100, len(plain) - 1, len(plain)} {
		f.Add(plain[:n])
	}
	f.Fuzz(func(t *testing.T, plain []byte) {
		data := c.encoder.EncodeAll(plain, append(make([]byte, checksumBytes), stamp(gen)...))
		if entry, err := c.decode(key, resealed(key, data)); err == nil {
			again, err := c.decode(key, c.encode(key, entry))
			if diff := cmp.Diff(entry, again, cmp.AllowUnexported(Entry{}, Surrogates{})); diff != "" {
				t.Error(err, diff)
			}
		}
	})
}
