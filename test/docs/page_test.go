package docs

import (
	"os"
	"path/filepath"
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

func readPages(t *testing.T) (pages []page) {
	t.Helper()
	for _, pattern := range []string{"*.md", "docs/*.md"} {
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
