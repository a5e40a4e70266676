// Package answer checks an endpoint's answer as it streams, and gives a stored one the names and columns
// of another spelling of its query. Neither decodes a term, so they pass and keep whatever an engine puts
// in one. It also measures an answer, and compares two. It may import the packages under sparql and internal/lang.
package answer

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"iter"
	"runtime"
	"slices"
	"strings"

	"github.com/sparqlgate/sparqlgate/internal/lang/resultscan"
	"github.com/sparqlgate/sparqlgate/internal/lang/syntax"
	"github.com/sparqlgate/sparqlgate/sparql/rdfio"
	"github.com/sparqlgate/sparqlgate/sparql/results"
)

var (
	errNoResult = errors.New("it holds neither rows nor a boolean")
	errNotJSON  = errors.New("this is not JSON")
	errNotXML   = errors.New("this is not well-formed XML")
	errNotRDF   = errors.New("this is not an RDF statement")
)

// Checker is an io.Writer that finds out whether what is written to it is one whole answer. Unless it
// marks, its memory does not grow with the answer. Close it even if the answer is abandoned.
//
// The scanners pull their input, so one runs as a coroutine, which is suspended between calls of Write.
type Checker struct {
	// scan is nil for a format that passes unchecked.
	*scan
	resume  func() (struct{}, bool)
	stop    func()
	cleanup runtime.Cleanup
	err     error
}

// scan is the state of the coroutine. It must not point to the Checker, or a forgotten one is never freed.
type scan struct {
	format string
	// malformed words syntax.ErrMalformed for the format. CSV and TSV have a reason for each fault.
	malformed error
	grammar   func()

	in      *syntax.Window
	scanner resultscan.Scanner
	marker  marker
	// piece is what has been written and not yet scanned, and suspend waits for more.
	piece   []byte
	suspend func(struct{}) bool
	size    int
	fault   error
}

// NewChecker returns a Checker for an answer to a query, with its Content-Type header. A type that it
// does not know, such as HTML, passes unchecked.
func NewChecker(contentType string, mark bool) *Checker {
	mediaType, set := syntax.BareMediaType(contentType), charset(contentType)
	table, isTable := results.ForMediaType(mediaType)
	graph, isGraph := rdfio.ForMediaType(mediaType)
	if !isTable && !isGraph || mediaType == "text/plain" || strings.HasPrefix(set, "utf-16") || strings.HasPrefix(set, "utf-32") {
		return &Checker{}
	}
	s := &scan{format: graph.String(), malformed: errNotRDF}
	switch {
	case isTable:
		// application/json and application/xml are also used for graphs and for vendors' own shapes.
		s.useScanner(table, mediaType == table.MediaType())
		if s.format = table.String(); mark && Markable(contentType) {
			s.marker.format, s.scanner.Marker = table, &s.marker
		}
	case graph == rdfio.JSONLD:
		s.useScanner(results.JSON, false)
	case graph == rdfio.RDFXML:
		s.useScanner(results.XML, false)
	default:
		s.grammar = func() { checkTurtle(s.in) }
	}
	c := &Checker{scan: s}
	c.resume, c.stop = iter.Pull(s.run)
	c.cleanup = runtime.AddCleanup(c, func(stop func()) { stop() }, c.stop)
	return c
}

func (s *scan) useScanner(format results.Format, needsResult bool) {
	if s.malformed = errNotJSON; format == results.XML {
		s.malformed = errNotXML
	}
	s.grammar = func() {
		s.scanner.Open(s.in, resultscan.Format(format))
		for more := true; more; {
			more = s.scanner.Next()
		}
		if needsResult && !s.scanner.HasRows && !s.scanner.HasBoolean {
			s.fault = errNoResult
		}
	}
}

func (s *scan) run(suspend func(struct{}) bool) {
	defer syntax.Catch(&s.fault)
	s.suspend, s.in = suspend, syntax.NewWindow(s)
	s.in.Checking = true
	s.grammar()
}

// Read gives the scanner what has been written, and waits for more until the Checker is closed.
func (s *scan) Read(p []byte) (int, error) {
	if len(s.piece) == 0 && !s.suspend(struct{}{}) {
		return 0, io.EOF
	}
	n := copy(p, s.piece)
	s.piece = s.piece[n:]
	return n, nil
}

// Markable reports whether answers of a media type, with or without parameters, can be marked and renamed.
func Markable(mediaType string) bool {
	_, known := results.ForMediaType(mediaType)
	set := charset(mediaType)
	return known && (set == "" || set == "utf-8" || set == "utf8")
}

func charset(contentType string) string {
	_, value, _ := strings.Cut(strings.ToLower(contentType), "charset=")
	value, _, _ = strings.Cut(value, ";")
	return strings.Trim(value, `" `)
}

// Write checks the next piece of the answer. It fails at the first fault, quoting the endpoint's text.
func (c *Checker) Write(piece []byte) (int, error) {
	if c.err != nil {
		return 0, c.err
	}
	if c.scan == nil || len(piece) == 0 {
		return len(piece), nil
	}
	if c.size == 0 && piece[0] >= 0xFE { // The byte-order mark of UTF-16.
		c.scan = nil
		c.stop()
		return len(piece), nil
	}
	c.piece, c.size = piece, c.size+len(piece)
	if c.resume(); c.fault == nil {
		return len(piece), nil
	}
	if errors.Is(c.fault, syntax.ErrMalformed) {
		c.fault = c.malformed
	}
	// A message may have begun before it broke a rule, so the quotation starts earlier in the line.
	line := c.in.Behind()
	line = line[max(bytes.LastIndexByte(line, '\n')+1, len(line)-syntax.QuoteLen/2):]
	c.err = fmt.Errorf("the endpoint's %s answer is broken at byte %d: %w: %q",
		c.format, c.in.Offset(), c.fault, syntax.Quote(slices.Concat(line, c.in.Ahead(), c.piece)))
	return 0, c.err
}

// StopMarking drops the marks of an answer that has proved too big to store. The check goes on in
// constant memory.
func (c *Checker) StopMarking() {
	if c.scan != nil {
		c.scanner.Marker, c.marker = nil, marker{}
	}
}

// Close reports an answer that is cut short or trailed by an error text. The marks are nil if none were
// asked for, if the format has no variables, and for the odd answer that cannot be renamed safely, such as
// one that binds a variable which its head does not list.
func (c *Checker) Close() (Marks, error) {
	if c.cleanup.Stop(); c.err != nil || c.scan == nil {
		return nil, c.err
	}
	if c.size == 0 {
		c.resume() // A coroutine that has not started would not run to its end.
	}
	if c.stop(); c.fault == nil {
		return c.marker.finish(&c.scanner, c.size), nil
	}
	if !errors.Is(c.fault, errNoResult) && !errors.Is(c.fault, syntax.ErrReported) {
		c.fault = syntax.ErrCutShort
	}
	c.in.Skip(c.size - c.in.Offset())
	c.err = fmt.Errorf("the endpoint's %s answer is not whole: %w; its %d bytes end with %q",
		c.format, c.fault, c.size, syntax.Quote(c.in.Behind()))
	return nil, c.err
}
