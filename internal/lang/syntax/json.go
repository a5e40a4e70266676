package syntax

import (
	"bytes"
	"fmt"
	"unicode"
	"unicode/utf16"
	"unicode/utf8"
)

// PrintableJSON escapes the characters that JSON allows as they are, but that a terminal would obey or hide.
func PrintableJSON(document []byte) []byte {
	hidden := func(r rune) bool { return r >= unicode.MaxASCII && !unicode.IsGraphic(r) }
	if !bytes.ContainsFunc(document, hidden) {
		return document
	}
	escaped := make([]byte, 0, len(document)+16)
	for _, r := range string(document) {
		if !hidden(r) {
			escaped = utf8.AppendRune(escaped, r)
			continue
		}
		for _, unit := range utf16.AppendRune(nil, r) {
			escaped = fmt.Appendf(escaped, `\u%04x`, unit)
		}
	}
	return escaped
}
