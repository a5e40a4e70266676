package docs

import (
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"github.com/sparqlgate/sparqlgate/internal/testkit/engine"
	"github.com/sparqlgate/sparqlgate/internal/testkit/must"
)

// page is a Markdown file, with its fenced blocks taken out of its prose.
type page struct {
	path   string
	prose  string
	blocks []*block
}

type block struct {
	line           int
	language, text string
	// output is the csv block that follows with no prose between, or nil.
	output *block
}

func (p page) isTask() bool { return filepath.Base(filepath.Dir(p.path)) == "tasks" }

// command matches a command up to the first line end that no here-document, quote, backslash or pipe carries it over.
const command = `(?:<<'END'\n(?s:.*?)\nEND|'[^']*'|"[^"]*"|\s#[^\n]*|\\\n|\|\n|[^\n])+`

var prompted = regexp.MustCompile(`(?m)^\$ (` + command + `)\n`)

// commands returns what a reader would type.
func (b *block) commands() string {
	if b.language != "console" {
		return b.text
	}
	var script strings.Builder
	for _, match := range prompted.FindAllStringSubmatch(b.text, -1) {
		script.WriteString(match[1] + "\n")
	}
	return script.String()
}

// shown returns what a transcript says that its commands print.
func (b *block) shown() string { return prompted.ReplaceAllString(b.text, "") }

// expect lets "…" stand for any part of a line.
func expect(t *testing.T, got, shown string) {
	t.Helper()
	pattern := regexp.MustCompile("^" + strings.ReplaceAll(regexp.QuoteMeta(shown), "…", ".*") + "$")
	if got = strings.ReplaceAll(got, "\r\n", "\n"); !pattern.MatchString(got) {
		t.Errorf("got\n%s\nbut the page shows\n%s", got, shown)
	}
}

func readPages(t *testing.T) (pages []page) {
	t.Helper()
	for _, pattern := range []string{"*.md", "docs/*.md", "docs/tasks/*.md"} {
		paths, err := filepath.Glob(engine.Path(pattern))
		must.Pass(t, err)
		for _, path := range paths {
			pages = append(pages, readPage(t, path))
		}
	}
	if len(pages) == 0 {
		t.Fatal("found no pages")
	}
	return pages
}

func readPage(t *testing.T, path string) page {
	t.Helper()
	text, err := os.ReadFile(path)
	must.Pass(t, err)
	p := page{path: path}
	var (
		open, last *block
		prose      strings.Builder
	)
	for i, line := range strings.Split(string(text), "\n") {
		switch language, isFence := strings.CutPrefix(strings.TrimSpace(line), "```"); {
		case isFence && open != nil:
			open, last = nil, open
		case isFence:
			open = &block{line: i + 1, language: language}
			if p.blocks = append(p.blocks, open); language == "csv" && last != nil {
				last.output = open
			}
		case open != nil:
			open.text += line + "\n"
		case line != "":
			last = nil
			prose.WriteString(line + "\n")
		}
	}
	if open != nil {
		t.Errorf("%s:%d: the block has no end", path, open.line)
	}
	p.prose = prose.String()
	return p
}
