package answer

import (
	"errors"
	"hash/maphash"
	"io"
	"strings"
	"unicode"

	"github.com/sparqlgate/sparqlgate/sparql/rdf"
	"github.com/sparqlgate/sparqlgate/sparql/rdfio"
	"github.com/sparqlgate/sparqlgate/sparql/results"
)

// ShowsItsEnd reports whether a document of that type fails our check if it is cut anywhere.
func ShowsItsEnd(contentType string) bool {
	table, isTable := results.ForMediaType(contentType)
	graph, isGraph := rdfio.ForMediaType(contentType)
	return isTable && (table == results.JSON || table == results.XML) || isGraph && (graph == rdfio.RDFXML || graph == rdfio.JSONLD)
}

// Known reports whether a type is one of the standard formats of results or of graphs.
func Known(contentType string) bool {
	_, isTable := results.ForMediaType(contentType)
	_, isGraph := rdfio.ForMediaType(contentType)
	return isTable || isGraph
}

// Size is what it takes to tell whether two answers to one query have the same length.
type Size struct {
	// Items counts rows or triples.
	Items int
	// Boolean says that this may be the answer to an ASK.
	Boolean bool
	// Prose is the first cell of the last row, if the format cannot tell that from a message of the server's.
	Prose string

	isTable bool
	// seen has a hash of the text of each row's first cell, or of each triple.
	seen map[uint64]struct{}
}

var seed = maphash.MakeSeed()

// Distinct counts the rows of a table, or the different triples of a graph.
func (s *Size) Distinct() int {
	if s.isTable {
		return s.Items
	}
	return len(s.seen)
}

// Confirms reports whether s, of an answer that has shown its end, proves another answer to be whole.
func (s *Size) Confirms(other *Size) bool {
	_, found := s.seen[maphash.String(seed, other.Prose)]
	return s.Items == other.Items && (other.Prose == "" || found)
}

var errUnreadable = errors.New("the format cannot be read")

// Measure reads an answer to its end, or until it has more than limit items.
func Measure(body io.Reader, contentType string, limit int) (*Size, error) {
	s, err := &Size{seen: map[uint64]struct{}{}}, errUnreadable
	if format, ok := results.ForMediaType(contentType); ok {
		err = s.readRows(body, format, limit)
	} else if format, ok := rdfio.ForMediaType(contentType); ok && format != rdfio.JSONLD { // That is read whole.
		err = s.readTriples(body, format, limit)
	}
	if errors.Is(err, io.EOF) {
		err = nil
	}
	return s, err
}

func (s *Size) readRows(body io.Reader, format results.Format, limit int) error {
	reader, err := results.NewReader(body, format)
	if err != nil {
		return errUnreadable
	}
	_, s.Boolean = reader.Boolean()
	for s.isTable = true; s.Items <= limit; s.Items++ {
		row, err := reader.Next()
		if err != nil {
			return err
		}
		if s.Prose = ""; len(row) == 0 {
			continue
		}
		if s.seen[maphash.String(seed, row[0].Value)] = struct{}{}; reader.Lossy() && isProse(row[0]) {
			s.Prose = row[0].Value
		}
	}
	return nil
}

func isProse(cell rdf.Term) bool {
	isIRI := rdf.IsAbsolute(cell.Value) && rdf.IRIPrefixLen(cell.Value) == len(cell.Value)
	return cell.Kind == rdf.Literal && !isIRI && !strings.HasPrefix(cell.Value, "_:") && strings.ContainsFunc(cell.Value, unicode.IsLetter)
}

func (s *Size) readTriples(body io.Reader, format rdfio.Format, limit int) error {
	for reader := rdfio.NewReader(body, format, rdfio.Options{Answer: true}); s.Items <= limit; s.Items++ {
		quad, err := reader.Next()
		if err != nil {
			return err
		}
		s.seen[maphash.Comparable(seed, quad)] = struct{}{}
	}
	return nil
}
