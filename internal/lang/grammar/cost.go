package grammar

import "github.com/sparqlgate/sparqlgate/internal/lang/grammar/lex"

const (
	// smallText is the length up to which a text is not worth costing.
	smallText = 4 << 10
	// A token may become two triples, in a tree that is then lowered, canonicalised, planned and printed. Each of those steps
	// may copy the text of its terms.
	bytesPerToken = 800
	textCopies    = 6
)

// Cost returns the most memory that the work on a text's tree is expected to hold. It reads only tokens, so it does for
// rules too.
func Cost(text string) int64 {
	if len(text) <= smallText {
		return 0
	}
	// A prefixed name, or a relative IRI, is at most as much longer as the longest IRI that has been declared.
	tokens, expanded, longest, declares := 0, 0, 0, 0
	for l := lex.New(text); l.Kind != lex.End; l.Next() {
		switch tokens, declares = tokens+1, declares-1; {
		case l.IsWord("PREFIX") || l.IsWord("BASE"):
			declares = 3
		case l.Kind == lex.IRI && declares > 0:
			longest = max(longest, len(l.Text))
		case l.Kind == lex.Name || l.Kind == lex.IRI:
			expanded = min(expanded+longest, maxExpansion)
		}
	}
	return int64(tokens)*bytesPerToken + int64(len(text)+expanded)*textCopies
}
