package views

import (
	"context"
	"crypto/sha256"
	"fmt"
	"io"
	"log/slog"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"sync/atomic"
	"time"

	"github.com/sparqlgate/sparqlgate/sparql/algebra"
)

const (
	queryExtension = ".rq"
	rulesExtension = ".dl"

	// maxBytes bounds all the files of a folder together. A ConfigMap holds at most 1 MiB.
	maxBytes = 16 << 20
)

type file struct {
	path    string
	content []byte
}

func extensionOf(name string) string { return strings.ToLower(filepath.Ext(name)) }

// readFolder reads the view files, in order of name, and lists the other names. It follows links, and skips
// names that start with a dot, which is what a mounted ConfigMap needs.
func readFolder(dir string) (files []file, others []string, err error) {
	entries, err := os.ReadDir(dir)
	if err != nil {
		return nil, nil, fmt.Errorf("the folder of views: %w", err)
	}
	room := int64(maxBytes)
	for _, entry := range entries {
		name := entry.Name()
		if strings.HasPrefix(name, ".") {
			continue
		}
		path := filepath.Join(dir, name)
		if extension := extensionOf(name); extension != queryExtension && extension != rulesExtension {
			others = append(others, path)
			continue
		}
		content, err := readFile(path, room+1)
		if err != nil {
			return nil, nil, err
		}
		if room -= int64(len(content)); room < 0 {
			return nil, nil, fmt.Errorf("%q: the files of views may have %d MiB in all", path, maxBytes>>20)
		}
		files = append(files, file{path, content})
	}
	return files, others, nil
}

func readFile(path string, limit int64) ([]byte, error) {
	// Opening a pipe would wait for ever.
	if info, err := os.Stat(path); err == nil && !info.Mode().IsRegular() {
		return nil, fmt.Errorf("%q is named like a file of views, but is not a regular file", path)
	}
	f, err := os.Open(path)
	if err != nil {
		return nil, err
	}
	defer f.Close()
	return io.ReadAll(io.LimitReader(f, limit))
}

// Folder keeps the latest good Set of a folder. A nil Folder has no views.
type Folder struct {
	dir     string
	check   func(*algebra.Query) error
	current atomic.Pointer[Set]
	// skipped has the paths that Open found and did not read.
	skipped []string
}

// Open loads a folder. check may refuse the views, now or on a reload. It is called with a query over each view
// that no other uses, and so sees every definition.
func Open(dir string, check func(*algebra.Query) error) (*Folder, error) {
	files, skipped, err := readFolder(dir)
	f := &Folder{dir: dir, check: check, skipped: skipped}
	if err == nil {
		err = f.install(files)
	}
	if err != nil {
		return nil, err
	}
	return f, nil
}

// Current returns the views in force. A request must call it only once, so that it sees one version.
func (f *Folder) Current() *Set {
	if f == nil {
		return nil
	}
	return f.current.Load()
}

// Warnings name what Open found in the folder and did not read.
func (f *Folder) Warnings() []string {
	if f == nil {
		return nil
	}
	return warnings(f.skipped, nil)
}

// warnings returns a warning for each skipped path that is not among the known ones, up to a limit.
func warnings(skipped, known []string) (list []string) {
	const maxNamed = 20
	for _, path := range skipped {
		if _, found := slices.BinarySearch(known, path); !found && len(list) < maxNamed {
			list = append(list, fmt.Sprintf("%q is not read: views are the files in that folder whose names end in .rq or .dl", path))
		}
	}
	return list
}

func (f *Folder) install(files []file) error {
	s, err := parse(files, false)
	if err != nil {
		return err
	}
	used := map[string]bool{}
	for _, v := range s.views {
		for _, use := range v.uses {
			used[use.name] = true
		}
	}
	for _, name := range s.Names() {
		if used[name] {
			continue // It is checked with the views that use it.
		}
		q, _ := s.Expand(&algebra.Query{Form: algebra.AskForm, Select: &algebra.Select{Where: &algebra.BGP{}}}, Parameters{Default: []string{name}})
		if err := f.check(q); err != nil {
			return err
		}
	}
	f.current.Store(s)
	return nil
}

// snapshot identifies what one reading of the folder found.
type snapshot struct {
	digest [sha256.Size]byte
	err    string
}

// Watch reloads the folder until ctx ends: at once on a signal, and when the readings at two ticks in a row find the
// same new content. A single reading could see a change that is half written. An error leaves the old views in
// force, and is logged once.
func (f *Folder) Watch(ctx context.Context, signals <-chan os.Signal, ticks <-chan time.Time, log *slog.Logger) {
	tried := snapshot{digest: f.Current().digest}
	for last, known := tried, f.skipped; ; {
		forced := false
		select {
		case <-ctx.Done():
			return
		case <-signals:
			forced = true
		case <-ticks:
		}
		files, skipped, err := readFolder(f.dir)
		for _, text := range warnings(skipped, known) {
			log.WarnContext(ctx, text)
		}
		known = skipped
		now := snapshot{digest: digestOf(files)}
		if err != nil {
			now.err = err.Error()
		}
		settled := now == last && now != tried
		if last = now; !forced && !settled {
			continue
		}
		if tried = now; err == nil {
			err = f.install(files)
		}
		if err != nil {
			log.ErrorContext(ctx, "the views were not reloaded, and the old ones stay in force", "error", err)
		} else {
			log.InfoContext(ctx, "the views were reloaded", "views", len(f.Current().views))
		}
	}
}
