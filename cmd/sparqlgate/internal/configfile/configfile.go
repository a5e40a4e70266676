// Package configfile reads a YAML file whose keys are the names of flags, with a list of datasets that have keys of their
// own. Each value is parsed as its flag would parse it. Of this module it imports only sparql/source.
package configfile

import (
	"errors"
	"fmt"
	"io"
	"maps"
	"path/filepath"
	"reflect"
	"slices"
	"strings"

	"github.com/agnivade/levenshtein"
	"github.com/alecthomas/kong"
	"go.yaml.in/yaml/v4"

	"github.com/sparqlgate/sparqlgate/sparql/source"
)

const (
	datasetsKey = "datasets"
	maxBytes    = 4 << 20
	// maxKeys bounds the keys that are read, since aliases can multiply them.
	maxKeys = 200_000
)

// Schema says what a file may hold.
type Schema struct {
	// Flags are the keys at the top, and PerDataset names those that a dataset may have too.
	Flags      map[string]*kong.Flag
	PerDataset []string
	// Check may refuse a value, or an item of a list, that its flag would take.
	Check func(flag *kong.Flag, value string) error
}

// Section is the top of a file, or one of its datasets.
type Section struct {
	// Values has each flag's value, of the flag's own type.
	Values map[string]reflect.Value
	file   string
	start  *yaml.Node
	keys   map[string]*yaml.Node
}

// Errorf returns an error at a key of the section or, if it has no such key, at its start.
func (s *Section) Errorf(key, format string, args ...any) error {
	if at := s.keys[key]; at != nil {
		return errorAt(s.file, at, format, args...)
	}
	return errorAt(s.file, s.start, format, args...)
}

// errorAt quotes no line, since one may hold a secret.
func errorAt(file string, at *yaml.Node, format string, args ...any) error {
	return &source.Error{File: file, Line: at.Line, Column: at.Column, Message: fmt.Sprintf(format, args...)}
}

// File is a file that has been read.
type File struct {
	Top      *Section
	Datasets []*Section
}

type reader struct {
	Schema
	File
	name string
	keys int
}

// Read reads a file. The paths in it are relative to its folder.
func Read(text *source.Text, schema Schema) (*File, error) {
	if len(text.Body) > maxBytes {
		return nil, &source.Error{File: text.Name, Message: fmt.Sprintf("a configuration may have %d MiB", maxBytes>>20)}
	}
	var document, more yaml.Node
	decoder := yaml.NewDecoder(strings.NewReader(text.Body))
	err := decoder.Decode(&document)
	if err == nil {
		err = decoder.Decode(&more)
	}
	switch {
	case err == nil && more.Content[0].Tag != "!!null":
		return nil, errorAt(text.Name, &more, "a second document starts here; a configuration is one")
	case err != nil && !errors.Is(err, io.EOF):
		return nil, &source.Error{File: text.Name, Message: strings.TrimPrefix(err.Error(), "yaml: ") + unseenCause(text.Body)}
	}
	r, root := &reader{Schema: schema, name: text.Name}, &yaml.Node{Kind: yaml.MappingNode}
	if len(document.Content) > 0 && document.Content[0].Tag != "!!null" {
		root = document.Content[0]
	}
	r.Top, err = r.section(root, true)
	return &r.File, err
}

// unseenCause names what may have broken a file without showing in an editor.
func unseenCause(text string) string {
	switch {
	case strings.Contains(text, "\n\t"):
		return "; indent with blanks, not tabs"
	case strings.Contains(text, ":\u00a0"):
		return "; a colon is followed by a no-break space, which must be a blank"
	}
	return ""
}

func resolved(n *yaml.Node) *yaml.Node {
	if n.Kind == yaml.AliasNode {
		return n.Alias
	}
	return n
}

// items returns those of a list, or else the node itself.
func items(n *yaml.Node) []*yaml.Node {
	if n = resolved(n); n.Kind == yaml.SequenceNode {
		return n.Content
	}
	return []*yaml.Node{n}
}

func (r *reader) section(n *yaml.Node, top bool) (*Section, error) {
	s := &Section{Values: map[string]reflect.Value{}, file: r.name, start: n, keys: map[string]*yaml.Node{}}
	// Mappings that are merged in with << come after the section's own keys, which outweigh theirs.
	for pending, own := []*yaml.Node{n}, true; len(pending) > 0; pending, own = pending[1:], false {
		mapping := resolved(pending[0])
		if mapping.Kind != yaml.MappingNode {
			return nil, errorAt(r.name, mapping, "expected keys with their values, such as cache-ttl: 1h")
		}
		for pair := range slices.Chunk(mapping.Content, 2) {
			var err error
			key, value := pair[0], resolved(pair[1])
			switch r.keys++; {
			case r.keys > maxKeys:
				err = errorAt(r.name, key, "a configuration may have %d keys, counting those that are merged in", maxKeys)
			case key.Tag == "!!merge":
				pending = append(pending, items(value)...)
			case s.keys[key.Value] == nil:
				s.keys[key.Value] = key
				err = r.set(s, key, value, top)
			case own:
				err = errorAt(r.name, key, "%s is already given in line %d", key.Value, s.keys[key.Value].Line)
			}
			if err != nil {
				return nil, err
			}
		}
	}
	return s, nil
}

func (r *reader) set(s *Section, key, value *yaml.Node, top bool) (err error) {
	switch flag := r.Flags[key.Value]; {
	case top && key.Value == datasetsKey:
		return r.datasets(value)
	case flag == nil && top:
		return errorAt(r.name, key, "unknown key %.80q; the nearest is %s", key.Value, Nearest(key.Value, append(slices.Collect(maps.Keys(r.Flags)), datasetsKey)))
	case flag == nil:
		return errorAt(r.name, key, "unknown key %.80q; the nearest is %s", key.Value, Nearest(key.Value, r.PerDataset))
	case !top && !slices.Contains(r.PerDataset, key.Value):
		return errorAt(r.name, key, "%s holds for all datasets; move it to the top level", key.Value)
	default:
		s.Values[key.Value], err = r.value(flag, value)
		return err
	}
}

func (r *reader) datasets(list *yaml.Node) error {
	if list.Kind != yaml.SequenceNode && list.Tag != "!!null" {
		return errorAt(r.name, list, "%s is a list; start each one with a dash, as in - mount: /ds=URL", datasetsKey)
	}
	for _, item := range list.Content {
		s, err := r.section(item, false)
		if err != nil {
			return err
		}
		r.Datasets = append(r.Datasets, s)
	}
	return nil
}

// value parses a scalar, or a list of them as if the flag were repeated.
func (r *reader) value(flag *kong.Flag, n *yaml.Node) (reflect.Value, error) {
	target := reflect.New(flag.Target.Type()).Elem()
	if n.Kind == yaml.SequenceNode && !flag.IsSlice() {
		return target, errorAt(r.name, n, "%s takes one value, not a list", flag.Name)
	}
	for _, item := range items(n) {
		if item = resolved(item); item.Kind != yaml.ScalarNode || item.Tag == "!!null" {
			return target, errorAt(r.name, item, "%s needs a plain value: %s", flag.Name, flag.Help)
		}
		if err := r.parse(flag, item.Value, target); err != nil {
			return target, errorAt(r.name, item, "%s: %v", flag.Name, err)
		}
	}
	return target, nil
}

// NamesFile reports whether a flag's value is the path of a file or a folder.
func NamesFile(flag *kong.Flag) bool { return flag.PlaceHolder == "FILE" || flag.PlaceHolder == "DIR" }

func (r *reader) parse(flag *kong.Flag, text string, target reflect.Value) error {
	if NamesFile(flag) && text != "" && text != "-" && !filepath.IsAbs(text) {
		text = filepath.Join(filepath.Dir(r.name), text)
	}
	if flag.Enum != "" && !flag.EnumMap()[text] {
		return fmt.Errorf("expected one of %s, but got %.80q; the nearest is %s", strings.Join(flag.EnumSlice(), ", "), text, Nearest(text, flag.EnumSlice()))
	}
	if target.Kind() == reflect.Pointer {
		target.Set(reflect.New(target.Type().Elem()))
	}
	err := flag.Mapper.Decode(&kong.DecodeContext{Value: flag.Value, Scan: kong.Scan().PushTyped(text, kong.FlagValueToken)}, target)
	if err != nil || text == "" {
		return err
	}
	values := []string{text}
	if flag.IsSlice() {
		values = kong.SplitEscaped(text, flag.Tag.Sep)
	}
	for _, value := range values {
		err = errors.Join(err, r.Check(flag, value))
	}
	return err
}

// Nearest returns the name that a misspelt one most likely stands for: one that has it as a part, or the fewest edits away.
func Nearest(misspelt string, names []string) string {
	misspelt = strings.ToLower(misspelt[:min(len(misspelt), 80)])
	distance := func(name string) int {
		edits := levenshtein.ComputeDistance(misspelt, strings.ToLower(name))
		if len(misspelt) >= 3 && strings.Contains(strings.ToLower(name), misspelt) {
			return min(edits, 2)*100 + edits
		}
		return edits * 101
	}
	return slices.MinFunc(slices.Sorted(slices.Values(names)), func(a, b string) int { return distance(a) - distance(b) })
}
