package eval

import (
	"cmp"
	"context"
	"crypto/rand"
	"fmt"
	"iter"
	"maps"
	"slices"
	"strconv"
	"strings"

	"github.com/sparqlgate/sparqlgate/internal/lang/compose"
	"github.com/sparqlgate/sparqlgate/internal/lang/evaluator/store"
	"github.com/sparqlgate/sparqlgate/sparql/algebra"
	"github.com/sparqlgate/sparqlgate/sparql/rdf"
)

// Apply returns the store that an update makes of s, which stays as it is and may be read meanwhile. The two share the
// graphs that did not change, so neither may be added to afterwards. Each graph that changes is copied. LOAD fails, since
// nothing is fetched. The budget holds for each operation, and the errors are those of Run.
func Apply(ctx context.Context, s *Store, u *algebra.Update, opts Options) (*Store, error) {
	s.inputs()
	d := &draft{
		Store: &Store{dict: s.dict.Clone(), graph: s.graph, named: maps.Clone(s.named)},
		owned: map[*store.Graph]bool{}, blankStem: "u" + rand.Text()[:12] + "_",
	}
	for _, o := range u.Operations {
		if o.Verb <= algebra.Modify {
			if err := d.modify(ctx, u, o, opts); err != nil {
				return nil, err
			}
		} else if why := d.manage(o); why != "" && !o.Silent {
			return nil, u.Source.Errorf(o.Pos, "%s; with SILENT the update would go on", why)
		}
	}
	return d.Store, nil
}

// draft is a store that nobody else reads yet. It may change only the graphs that it owns.
type draft struct {
	*Store
	owned     map[*store.Graph]bool
	blankStem string
	blanks    int
}

// get returns the graph of that name, which is "" for the default one, or nil.
func (d *draft) get(name string) *store.Graph {
	if name == "" {
		return d.graph
	}
	return d.named[name]
}

// set puts a copy of g in the place of a graph, without the triples of gone. Either may be nil.
func (d *draft) set(name string, g, gone *store.Graph) *store.Graph {
	g = cmp.Or(g, new(store.Graph)).Without(cmp.Or(gone, new(store.Graph)))
	delete(d.owned, d.get(name))
	if d.owned[g], d.indexed = true, false; name == "" {
		d.graph = g
	} else {
		d.named[strings.Clone(name)] = g
	}
	return g
}

func (d *draft) insert(name string, triples *store.Graph) {
	g := d.get(name)
	if !d.owned[g] {
		g = d.set(name, g, nil)
	}
	for _, t := range triples.Triples() {
		g.Add(t[0], t[1], t[2])
	}
	d.indexed = false
}

// manage runs an operation on whole graphs, or says why it cannot.
func (d *draft) manage(o *algebra.Operation) (why string) {
	from, to := o.From.IRI, o.To.IRI
	switch {
	case o.Verb == algebra.Load:
		return "LOAD would fetch a document, which this endpoint never does"
	case o.Verb == algebra.Create && d.get(to) != nil:
		return fmt.Sprintf("the graph <%s> exists already", to)
	case o.Verb == algebra.Create:
		d.set(to, nil, nil)
	case o.Verb == algebra.Clear || o.Verb == algebra.Drop:
		if d.get(to) == nil {
			return fmt.Sprintf("there is no graph <%s>", to)
		}
		if o.To.Named {
			for name := range d.named {
				d.clear(name, o.Verb == algebra.Drop)
			}
		}
		if !o.To.Named || o.To.Default {
			d.clear(to, o.Verb == algebra.Drop)
		}
	case d.get(from) == nil:
		return fmt.Sprintf("there is no graph <%s>", from)
	case from == to:
	case o.Verb == algebra.AddGraph:
		d.insert(to, d.get(from))
	default:
		if d.set(to, d.get(from), nil); o.Verb == algebra.MoveGraph {
			d.clear(from, true)
		}
	}
	return ""
}

func (d *draft) clear(name string, drop bool) {
	if d.set(name, nil, nil); drop {
		delete(d.named, name)
	}
}

// modify finds all of an operation's solutions, and then deletes and inserts what they make of its templates.
func (d *draft) modify(ctx context.Context, u *algebra.Update, o *algebra.Operation, opts Options) error {
	where := compose.Unpack(&algebra.Query{Select: &algebra.Select{Where: o.Pattern()}}, false).Select
	rows := iter.Seq2[[]rdf.Term, error](func(yield func([]rdf.Term, error) bool) { yield(nil, nil) })
	if o.Verb >= algebra.DeleteWhere {
		m := d.machine(ctx, opts, u.Source, o.Base)
		if o.With != "" {
			m.Default = cmp.Or(d.named[o.With], new(store.Graph))
		}
		err := chooseGraphs(m, o.Using)
		if err == nil {
			rows, err = selectRows(m, where, len(where.Columns()), true)
		}
		if err != nil {
			return err
		}
	}
	deleted, inserted := map[string]*store.Graph{}, map[string]*store.Graph{}
	columns, made := where.Columns(), int64(0)
	for row, err := range rows {
		const tripleBytes = 100 // with its indexes
		if made += int64(len(o.Delete) + len(o.Insert)); opts.MaxBytes > 0 && made*tripleBytes > opts.MaxBytes {
			err = &LimitError{Bytes: true, Max: opts.MaxBytes}
		}
		if err = cmp.Or(err, context.Cause(ctx)); err != nil {
			return err
		}
		d.blanks++
		d.fill(deleted, o.Delete, o.With, columns, row)
		d.fill(inserted, o.Insert, o.With, columns, row)
	}
	for name, gone := range deleted {
		if g := d.get(name); g != nil && slices.ContainsFunc(gone.Triples(), func(t store.Triple) bool { return g.Has(t[0], t[1], t[2]) }) {
			d.set(name, g, gone)
		}
	}
	for name, triples := range inserted {
		d.insert(name, triples)
	}
	return nil
}

// fill adds to graphs the well-formed quads that one solution makes of a template.
func (d *draft) fill(graphs map[string]*store.Graph, template []algebra.Quad, with string, columns []string, row []rdf.Term) {
	value := func(t rdf.Term) rdf.Term {
		switch t.Kind {
		case rdf.Blank:
			return rdf.NewBlank(d.blankStem + strconv.Itoa(d.blanks) + "_" + t.Value)
		case rdf.Variable:
			if i := slices.Index(columns, t.Value); i >= 0 {
				return row[i]
			}
		default:
		}
		return t
	}
	for _, q := range template {
		t, name := rdf.Triple{S: value(q.S), P: value(q.P), O: q.O.Map(value)}, with
		switch g := value(q.G); {
		case !t.WellFormed() || g.Kind == rdf.Variable || g.Kind == rdf.Literal || g.Kind == rdf.TripleTerm || g.Kind == rdf.Unbound && q.G.Kind != rdf.Unbound:
			continue
		case g.Kind == rdf.Blank:
			name = g.String()
		case g.Kind == rdf.IRI:
			name = g.Value
		}
		if graphs[name] == nil {
			graphs[name] = new(store.Graph)
		}
		graphs[name].Add(d.dict.Intern(t.S), d.dict.Intern(t.P), d.dict.Intern(t.O))
	}
}
