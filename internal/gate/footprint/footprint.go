// Package footprint works out which triples a query may read and which a write may change, and turns both into surrogate
// keys that meet wherever the two could. When in doubt, a set has everything. It imports cache, upstream, protocol, canon,
// and the packages under sparql and internal/lang.
package footprint

import (
	"encoding/base64"
	"encoding/binary"
	"fmt"
	"maps"
	"slices"
	"strings"
	"unicode"

	"github.com/cespare/xxhash/v2"

	"github.com/sparqlgate/sparqlgate/cache"
	"github.com/sparqlgate/sparqlgate/internal/lang/vendorsyntax"
	"github.com/sparqlgate/sparqlgate/sparql/rdf"
)

// pattern has an IRI, a literal or a wildcard as its subject, predicate, object and graph.
type pattern [4]string

const (
	wildcard = ""
	// literal stands for them all, since engines match literals by value.
	literal = `"`
)

// Set is a read set or a write set. The zero Set is empty.
type Set struct {
	patterns map[pattern]bool
	// doubted says why the set has everything, if that is for want of knowing better.
	doubted string
	// asciiOnly says that the endpoint may decode the text otherwise than we did.
	asciiOnly bool
}

// Everything returns the set of all triples.
func Everything(why string) *Set { return &Set{patterns: map[pattern]bool{{}: true}, doubted: why} }

func (s *Set) doubt(why string) {
	if s.doubted == "" {
		*s = *Everything(why)
	}
}

// Empty reports whether the set has no triple.
func (s *Set) Empty() bool { return len(s.patterns) == 0 }

// All reports whether the set has every triple.
func (s *Set) All() bool { return s.patterns[pattern{}] }

func (s *Set) add(subject, predicate, object, graph rdf.Term) {
	if s.All() {
		return
	} else if s.patterns == nil {
		s.patterns = map[pattern]bool{}
	}
	if graph.Kind != rdf.IRI || isVirtual(graph.Value) {
		graph = rdf.Term{}
	}
	s.patterns[pattern{s.place(subject), s.place(predicate), s.place(object), s.place(graph)}] = true
}

func (s *Set) place(t rdf.Term) string {
	switch {
	case t.Kind == rdf.Literal:
		return literal
	case t.Kind != rdf.IRI || hasAliases(t.Value),
		s.asciiOnly && strings.ContainsFunc(t.Value, func(r rune) bool { return r > unicode.MaxASCII }):
		return wildcard
	}
	return t.Value
}

// hasAliases reports whether an engine may take the IRI for another, or for a blank node. Some resolve even an absolute
// IRI, which removes its dot segments and completes a file's path.
func hasAliases(iri string) bool {
	path := iri[:strings.IndexAny(iri+"?", "?#")] + "/"
	return !rdf.IsAbsolute(iri) || strings.HasPrefix(iri, "nodeID:") || strings.HasPrefix(iri, "file:") ||
		strings.Contains(path, "/./") || strings.Contains(path, "/../")
}

// isVirtual reports whether an engine may take a graph's name for its default graph, or for a union.
func isVirtual(graph string) bool {
	return vendorsyntax.Directive(graph) || slices.ContainsFunc(
		[]string{"urn:x-arq:", "http://www.openrdf.org/schema/", "http://rdf4j.org/schema/"},
		func(prefix string) bool { return strings.HasPrefix(graph, prefix) })
}

// Lines spells out the patterns, in order, with * for a wildcard.
func (s *Set) Lines() []string {
	if s.doubted != "" {
		return []string{"everything, since " + s.doubted}
	} else if s.All() {
		return []string{"everything"}
	}
	var lines []string
	for p := range s.patterns {
		for i, place := range p {
			switch place {
			case wildcard:
				p[i] = "*"
			case literal:
				p[i] = "LITERAL"
			default:
				p[i] = rdf.NewIRI(place).String()
			}
		}
		lines = append(lines, strings.Join(p[:], " "))
	}
	slices.Sort(lines)
	return lines
}

// Summary is Lines as one text, with only so many of them.
func (s *Set) Summary() string {
	const most = 8
	if len(s.patterns) <= most {
		return strings.Join(s.Lines(), "\n")
	}
	some := Set{patterns: map[pattern]bool{}}
	for p := range s.patterns {
		if len(some.patterns) == most {
			break
		}
		some.patterns[p] = true
	}
	return fmt.Sprintf("%s\nand %d more", some.Summary(), len(s.patterns)-most)
}

// maxPatterns bounds the keys of a set, at 16 for each pattern.
const maxPatterns = 1024

// whatever is the place of a key for reads that take any value there. No IRI is spelled so.
const whatever = "*"

// ReadKeys returns the keys of a read set. A constant is changed by a write of that constant, or of a wildcard.
func (s *Set) ReadKeys() cache.Surrogates {
	return s.keys(func(place string) []string {
		if place == wildcard {
			return []string{whatever}
		}
		return []string{place, wildcard}
	})
}

// WriteKeys returns the keys of a write set. They share one with the ReadKeys of each set that it could match.
func (s *Set) WriteKeys() cache.Surrogates {
	return s.keys(func(place string) []string { return []string{place, whatever} })
}

// keys hashes each pattern with every choice of what stands for its places.
func (s *Set) keys(choices func(place string) []string) cache.Surrogates {
	var all []uint64
	for p := range s.coarsened() {
		keys := []uint64{0}
		for _, place := range p {
			var longer []uint64
			for _, choice := range choices(place) {
				for _, key := range keys {
					var hash xxhash.Digest
					hash.ResetWithSeed(key)
					_, _ = hash.WriteString(choice)
					longer = append(longer, hash.Sum64())
				}
			}
			keys = longer
		}
		all = append(all, keys...)
	}
	return cache.NewSurrogates(all...)
}

// coarsened returns at most maxPatterns that cover the set. It gives up the objects first, and the graphs last.
func (s *Set) coarsened() map[pattern]bool {
	if s.All() {
		return map[pattern]bool{{}: true}
	}
	patterns := s.patterns
	for _, place := range [...]int{2, 0, 1, 3} {
		if len(patterns) <= maxPatterns {
			break
		}
		finer := maps.Keys(patterns)
		patterns = map[pattern]bool{}
		for p := range finer {
			p[place] = wildcard
			patterns[p] = true
		}
	}
	return patterns
}

// Hashed spells the keys of a write set for a log, where they show none of its data. A large set counts as everything.
func (s *Set) Hashed() string {
	const mostPatterns = 64
	if s.All() || len(s.patterns) > mostPatterns {
		return "everything"
	}
	var packed []byte
	for key := range s.WriteKeys().All() {
		packed = binary.BigEndian.AppendUint64(packed, key)
	}
	return base64.RawStdEncoding.EncodeToString(packed)
}

// ParseHashed returns the keys that Hashed has spelled. Any other text stands for everything.
func ParseHashed(text string) cache.Surrogates {
	packed, err := base64.RawStdEncoding.DecodeString(text)
	if err != nil || len(packed)%8 != 0 {
		return Everything("").WriteKeys()
	}
	var keys []uint64
	for key := range slices.Chunk(packed, 8) {
		keys = append(keys, binary.BigEndian.Uint64(key))
	}
	return cache.NewSurrogates(keys...)
}
