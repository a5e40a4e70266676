package canon

import (
	"strings"

	"github.com/sparqlgate/sparqlgate/sparql/algebra"
)

// keepBraces falls back to the exact text if the form has dropped or moved a pair of braces. That changes
// nothing by the standard, but an erratic engine minds it. A brace in a comment costs only a miss.
func (f *Form) keepBraces(q *algebra.Query, s *survey) {
	if s.opts.Erratic && q.Source != nil && !q.Extended() && braces(q.Source.Body) != braces(f.Text) {
		f.Level, f.Held, f.Columns = Exact, "the engine may answer differently without its needless braces", nil
		f.keepNames(q, s.size)
	}
}

// braces returns the braces of a text, with a mark after each opening one that a pattern follows before the next.
func braces(text string) string {
	var outline strings.Builder
	for i := range len(text) {
		if c := text[i]; c == '{' || c == '}' {
			outline.WriteByte(c)
			if c == '{' && !strings.HasPrefix(strings.TrimLeft(text[i+1:], " \t\r\n"), "{") {
				outline.WriteByte('.')
			}
		}
	}
	return outline.String()
}
