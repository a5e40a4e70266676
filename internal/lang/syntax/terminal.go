package syntax

import (
	"strconv"
	"strings"
	"unicode/utf16"
	"unicode/utf8"

	"github.com/sparqlgate/sparqlgate/sparql/rdf"
)

// This file has the terminals that the grammars of SPARQL, Turtle and XML share, as functions of a text.

// LocalEscapes are the characters that may follow a backslash in a prefixed name.
const LocalEscapes = `_~.-!$&'()*+,;=/?#@%`

// StringEscapes are the letters that may follow a backslash in a string, besides u and U.
const StringEscapes = `tbnrf"'\`

var (
	digit    = SetOf(Digits)
	hexDigit = SetOf(Digits + "ABCDEFabcdef")
	// The ASCII characters of VARNAME and of PN_CHARS.
	inVariable = SetOf(Letters + Digits + "_")
	inName     = SetOf(Letters + Digits + "_-")
)

// IsNameStart reports whether char is in PN_CHARS_BASE. With "_", those also start an XML name.
func IsNameStart(char rune) bool {
	if char < 0xC0 {
		return char|0x20 >= 'a' && char|0x20 <= 'z'
	}
	for _, span := range [...][2]rune{
		{0xC0, 0xD6}, {0xD8, 0xF6}, {0xF8, 0x2FF}, {0x370, 0x37D}, {0x37F, 0x1FFF}, {0x200C, 0x200D},
		{0x2070, 0x218F}, {0x2C00, 0x2FEF}, {0x3001, 0xD7FF}, {0xF900, 0xFDCF}, {0xFDF0, 0xFFFD}, {0x10000, 0xEFFFF},
	} {
		if char <= span[1] {
			return char >= span[0]
		}
	}
	return false
}

// IsNameChar reports whether char is in PN_CHARS. With ".", those also continue an XML name.
func IsNameChar(char rune) bool {
	return IsNameStart(char) || char >= '0' && char <= '9' || char == '_' || char == '-' ||
		char == 0xB7 || char >= 0x300 && char <= 0x36F || char == 0x203F || char == 0x2040
}

// at returns the byte at i, or 0 past the end.
func at[T Text](text T, i int) byte {
	if i < len(text) {
		return text[i]
	}
	return 0
}

func runeAt[T Text](text T, i int) (char rune, size int) {
	return utf8.DecodeRuneInString(string(text[i:min(i+utf8.UTFMax, len(text))]))
}

// nameRun returns the end of a run of name characters, whose ASCII ones must be in a set.
func nameRun[T Text](text T, i int, ascii *Set) int {
	for {
		if i = Span(text, i, ascii); at(text, i) < utf8.RuneSelf {
			return i
		}
		char, size := runeAt(text, i)
		if !IsNameChar(char) {
			return i
		}
		i += size
	}
}

// startsName reports whether the character at i is in PN_CHARS_BASE, or is one of the ASCII ones in a set.
func startsName[T Text](text T, i int, ascii *Set) bool {
	if c := at(text, i); c < utf8.RuneSelf {
		return ascii.Has(c)
	}
	char, _ := runeAt(text, i)
	return IsNameStart(char)
}

// dottedEnd returns the end of a name that may hold full stops, but not end in one.
func dottedEnd[T Text](text T, end int) int {
	for i := end; ; i++ {
		if after := nameRun(text, i, inName); after > i {
			end, i = after, after
		}
		if at(text, i) != '.' {
			return end
		}
	}
}

// VariableEnd returns the end of the VARNAME at from. Like the next four, it returns from if there is none.
func VariableEnd[T Text](text T, from int) int {
	if !startsName(text, from, inVariable) {
		return from
	}
	return nameRun(text, from, inVariable)
}

// LabelEnd returns the end of the blank node label at from, which is after its "_:".
func LabelEnd[T Text](text T, from int) int {
	if !startsName(text, from, inVariable) {
		return from
	}
	return dottedEnd(text, from)
}

// PrefixEnd returns the end of the PN_PREFIX at from.
func PrefixEnd[T Text](text T, from int) int {
	if !startsName(text, from, Letter) {
		return from
	}
	return dottedEnd(text, from)
}

// KeywordEnd returns the end of the letters, digits and underscores at from.
func KeywordEnd(text string, from int) int {
	for {
		if from = Span(text, from, inVariable); !startsName(text, from, inVariable) {
			return from
		}
		_, size := runeAt(text, from)
		from += size
	}
}

// LocalEnd returns the end of the PN_LOCAL at from, and whether it holds a backslash.
func LocalEnd[T Text](text T, from int) (end int, escaped bool) {
	for end = LabelEnd(text, from); ; end = dottedEnd(text, end) {
		i := end
		for end > from && at(text, i) == '.' {
			i++
		}
		switch c := at(text, i); {
		case c == ':':
			end = i + 1
		case c == '%' && hexDigit.Has(at(text, i+1)) && hexDigit.Has(at(text, i+2)):
			end = i + 3
		case c == '\\' && strings.IndexByte(LocalEscapes, at(text, i+1)) >= 0:
			end, escaped = i+2, true
		default:
			return end, escaped
		}
	}
}

// Number returns the length and the datatype of the number that text starts with. The length is 0 if there is none.
func Number[T Text](text T) (length int, datatype string) {
	start := afterSign(text, 0)
	end, datatype := Span(text, start, digit), rdf.XSDInteger
	if at(text, end) == '.' {
		// A full stop with no digit after it ends the statement, unless an exponent follows.
		if after := Span(text, end+1, digit); after > end+1 || end > start && exponentEnd(text, after) > after {
			end, datatype = after, rdf.XSDDecimal
		}
	}
	if end == start {
		return 0, ""
	}
	if after := exponentEnd(text, end); after > end {
		return after, rdf.XSDDouble
	}
	return end, datatype
}

func afterSign[T Text](text T, i int) int {
	if c := at(text, i); c == '+' || c == '-' {
		return i + 1
	}
	return i
}

func exponentEnd[T Text](text T, i int) int {
	if digits := afterSign(text, i+1); at(text, i)|0x20 == 'e' && digit.Has(at(text, digits)) {
		return Span(text, digits, digit)
	}
	return i
}

// Escape decodes the escape that text starts with: a backslash and one of letters, \uXXXX or \UXXXXXXXX.
// If pairs is set, two escaped surrogates are one character. The size is 0 if there is no valid escape.
func Escape[T Text](text T, letters string, pairs bool) (char rune, size int) {
	if c := at(text, 1); at(text, 0) == '\\' && strings.IndexByte(letters, c) >= 0 {
		if i := strings.IndexByte("tbnrfav", c); i >= 0 {
			c = "\t\b\n\r\f\a\v"[i]
		}
		return rune(c), 2
	}
	char, size = codePoint(text)
	if pairs && utf16.IsSurrogate(char) {
		low, lowSize := codePoint(text[size:])
		if pair := utf16.DecodeRune(char, low); pair != utf8.RuneError {
			return pair, size + lowSize
		}
	}
	if !utf8.ValidRune(char) {
		return 0, 0
	}
	return char, size
}

func codePoint[T Text](text T) (char rune, size int) {
	if size = len(`\uXXXX`); at(text, 1) == 'U' {
		size = len(`\UXXXXXXXX`)
	}
	if len(text) < size || text[0] != '\\' || text[1]|0x20 != 'u' {
		return 0, 0
	}
	code, err := strconv.ParseUint(string(text[2:size]), 16, 21)
	if err != nil {
		return 0, 0
	}
	return rune(code), size
}

var xmlEntities = map[string]rune{"lt": '<', "gt": '>', "amp": '&', "quot": '"', "apos": '\''}

// XMLCharacter decodes what stands between "&" and ";", if that is the code of a character or one of XML's five entities.
func XMLCharacter[T Text](name T) (char rune, ok bool) {
	if at(name, 0) != '#' {
		char, ok = xmlEntities[string(name)]
		return char, ok
	}
	digits, base := name[1:], 10
	if at(digits, 0) == 'x' {
		digits, base = digits[1:], 16
	}
	code, err := strconv.ParseUint(string(digits), base, 21)
	return rune(code), err == nil && utf8.ValidRune(rune(code))
}
