package cache

import "slices"

// The log in Redis has a record for each generation that came of a change to some surrogate keys only: the token before,
// the token after, and the keys. Whatever else replaces the token leaves no record, and so breaks the chain.
const (
	tokenDigits = 2 * len(token{})
	// maxRecordBytes bounds the keys of one record. A replica that has more to report invalidates everything.
	maxRecordBytes = 256 << 10
)

// follow brings the history from one generation to the current one, by the last records of the log. If they do not lead
// back to that generation, a write has been missed, and the history starts again where they begin.
func (h *history) follow(from, current token, records []string) {
	type write struct {
		keys  Surrogates
		after token
	}
	var chain []write
	first := current
	for _, record := range slices.Backward(records) {
		if first == from || len(record) < 2*tokenDigits || record[tokenDigits:2*tokenDigits] != first.String() {
			break
		}
		before, err := parseToken(record[:tokenDigits])
		keys := Surrogates{record[2*tokenDigits:]}
		if err != nil || keys.packed == "" || len(keys.packed)%surrogateBytes != 0 {
			break
		}
		chain, first = append(chain, write{keys, first}), before
	}
	if first != from {
		h.restart(first)
	}
	for _, w := range slices.Backward(chain) {
		h.record(w.keys, w.after)
	}
}
