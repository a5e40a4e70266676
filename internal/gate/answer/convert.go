package answer

import (
	"errors"
	"fmt"
	"io"

	"github.com/sparqlgate/sparqlgate/sparql/rdf"
	"github.com/sparqlgate/sparqlgate/sparql/rdfio"
	"github.com/sparqlgate/sparqlgate/sparql/results"
)

// Convertible reports whether an answer of that type can be read, and is not JSON results already. Plain text is taken
// for N-Triples only where a graph is expected.
func Convertible(contentType string, graphExpected bool) bool {
	format, isTable := results.ForMediaType(contentType)
	_, isGraph := rdfio.ForMediaType(contentType)
	return isTable && format != results.JSON || isGraph && graphExpected
}

// WriteJSON writes a Convertible answer as JSON results, while it reads it. After an error the document lacks its end.
func WriteJSON(w io.Writer, contentType string, body io.Reader) error {
	in, err := openRows(contentType, body)
	if err != nil {
		return err
	} else if in.boolean != nil {
		return results.WriteBoolean(w, results.JSON, *in.boolean)
	}
	for out := results.NewWriter(w, results.JSON, in.columns); ; {
		row, err := in.next()
		if errors.Is(err, io.EOF) {
			return out.Close()
		} else if err != nil {
			return err
		} else if err := out.Write(row); err != nil {
			return err
		}
	}
}

// rows reads an answer of any format. A graph has a row for each triple.
type rows struct {
	columns []string
	isGraph bool
	// boolean is the answer to an ASK.
	boolean *bool
	// next ends with io.EOF, and may reuse its row.
	next func() ([]rdf.Term, error)
}

func openRows(contentType string, body io.Reader) (*rows, error) {
	if format, ok := results.ForMediaType(contentType); ok {
		reader, err := results.NewReader(body, format)
		if err != nil {
			return nil, err
		} else if value, ok := reader.Boolean(); ok && len(reader.Vars()) == 0 {
			return &rows{boolean: &value}, nil
		}
		return &rows{columns: reader.Vars(), next: reader.Next}, nil
	}
	format, ok := rdfio.ForMediaType(contentType)
	if !ok {
		return nil, fmt.Errorf("an answer of type %q cannot be read", contentType)
	}
	reader := rdfio.NewReader(body, format, rdfio.Options{Answer: true})
	return &rows{columns: []string{"subject", "predicate", "object"}, isGraph: true, next: func() ([]rdf.Term, error) {
		quad, err := reader.Next()
		return []rdf.Term{quad.S, quad.P, quad.O}, err
	}}, nil
}
