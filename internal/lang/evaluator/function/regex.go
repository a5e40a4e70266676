package function

import (
	"errors"
	"fmt"
	"regexp"
	"slices"
	"strings"

	"github.com/sparqlgate/sparqlgate/internal/lang/evaluator/xregexp"
	"github.com/sparqlgate/sparqlgate/internal/lang/evaluator/xsd"
)

const (
	// maxPatterns is how many compiled patterns one call keeps, where its pattern comes from the data.
	maxPatterns = 64
	// matchBytes is the memory that the positions of one match take, for each group and once more.
	matchBytes = 24
)

type regexKey struct{ pattern, flags string }

// compiled is a pattern, or else why it cannot be matched here. A pattern that is wrong has neither.
type compiled struct {
	re      *regexp.Regexp
	refusal string
}

// matcher is one call of REGEX or REPLACE.
type matcher struct {
	env      Env
	captures bool
	compiled map[regexKey]compiled
	lastKey  regexKey
	last     *regexp.Regexp
}

// compile returns nil where the call is an error. flags holds at most one value.
func (m *matcher) compile(pattern xsd.Value, flags []xsd.Value) *regexp.Regexp {
	if pattern.Kind != xsd.String || len(flags) > 0 && flags[0].Kind != xsd.String {
		return nil
	}
	key := regexKey{pattern: pattern.Text()}
	if len(flags) > 0 {
		key.flags = flags[0].Text()
	}
	if m.last != nil && key == m.lastKey {
		return m.last
	}
	c, ok := m.compiled[key]
	if !ok {
		var err error
		if c.re, err = xregexp.Compile(key.pattern, key.flags, m.captures); err != nil && !errors.Is(err, xregexp.ErrInvalid) {
			c.refusal = fmt.Sprintf("cannot match the regular expression %.80q: this evaluator does not support %v", key.pattern, err)
		}
		if m.compiled == nil || len(m.compiled) == maxPatterns {
			m.compiled = map[regexKey]compiled{}
		}
		m.compiled[key] = c
	}
	if c.refusal != "" {
		m.env.Refuse(c.refusal)
	}
	m.lastKey, m.last = key, c.re
	return c.re
}

func (m *matcher) matches(args []xsd.Value) xsd.Value {
	re := m.compile(args[1], args[2:])
	if re == nil || !args[0].Kind.IsText() {
		return xsd.Value{}
	}
	return xsd.NewBoolean(re.MatchString(args[0].Text()))
}

// replace follows fn:replace, for which a pattern that matches the empty string is an error.
func (m *matcher) replace(args []xsd.Value) xsd.Value {
	re := m.compile(args[1], args[3:])
	if re == nil || !args[0].Kind.IsText() || args[2].Kind != xsd.String || re.MatchString("") {
		return xsd.Value{}
	}
	pieces, ok := []piece{{text: args[2].Text(), group: noGroup}}, true
	if !strings.Contains(m.lastKey.flags, "q") {
		pieces, ok = parseReplacement(args[2].Text(), re.NumSubexp())
	}
	text := args[0].Text()
	if !ok || !m.env.Afford(len(text)*matchBytes*(re.NumSubexp()+2)) {
		return xsd.Value{}
	}
	// The first pass only measures, so that the result is made once, and only if it may be.
	matches := re.FindAllStringSubmatchIndex(text, -1)
	parts := func(yield func(string) bool) {
		done := 0
		for _, match := range matches {
			more := yield(text[done:match[0]])
			for _, p := range pieces {
				more = more && yield(p.text) && (p.group == noGroup || match[2*p.group] < 0 || yield(text[match[2*p.group]:match[2*p.group+1]]))
			}
			if done = match[1]; !more {
				return
			}
		}
		yield(text[done:])
	}
	size := 0
	for part := range parts {
		if size += len(part); !m.env.Afford(size) {
			return xsd.Value{}
		}
	}
	var out strings.Builder
	out.Grow(size)
	for part := range parts {
		out.WriteString(part)
	}
	return xsd.NewText(out.String(), args[0].Lang())
}

const noGroup = -1

// piece is some text of a replacement, and the group that follows it.
type piece struct {
	text  string
	group int
}

func parseReplacement(rest string, groups int) (pieces []piece, ok bool) {
	isDigit := func(text string) bool { return text != "" && text[0] >= '0' && text[0] <= '9' }
	for {
		i := strings.IndexAny(rest, `\$`)
		if i < 0 {
			return append(pieces, piece{text: rest, group: noGroup}), true
		}
		p, mark := piece{text: rest[:i], group: noGroup}, rest[i]
		switch rest = rest[i+1:]; {
		case mark == '\\' && rest != "" && slices.Contains([]byte(`\$`), rest[0]):
			p.text, rest = p.text+rest[:1], rest[1:]
		case mark == '$' && isDigit(rest):
			// Further digits belong to the number only while it names a group.
			p.group, rest = int(rest[0]-'0'), rest[1:]
			for isDigit(rest) && p.group*10+int(rest[0]-'0') <= groups {
				p.group, rest = p.group*10+int(rest[0]-'0'), rest[1:]
			}
			if p.group > groups {
				p.group = noGroup
			}
		default:
			return nil, false
		}
		pieces = append(pieces, p)
	}
}
