package program

import (
	"slices"

	"github.com/sparqlgate/sparqlgate/internal/lang/analysis"
	"github.com/sparqlgate/sparqlgate/sparql/algebra"
	"github.com/sparqlgate/sparqlgate/sparql/rdf"
)

// record is a head whose triples all have one blank node, as in [] :word ?w ; :synset ?s. No reader can name that node,
// so the magic set holds the objects of one of the triples, the key.
type record struct {
	head []Atom
	key  algebra.Triple
}

// recordKeys lists the triples of a rule's head that can be the key of a record.
func recordKeys(d *Definition, r *Rule) (keys []algebra.Triple) {
	if !r.MakesBlanks() || !analysis.Every(r.Head, func(a Atom) bool { return a.IsGraph }) {
		return nil
	}
	triples, certain := analysis.Each(r.Head, Atom.triple), algebra.Certain(r.Body)
	for _, key := range triples {
		if key.S.Kind == rdf.Blank && key.P.Kind == rdf.IRI && key.O.Kind == rdf.Variable && certain.Has(key.O.Value) &&
			analysis.Every(triples, func(t algebra.Triple) bool { return t.S == key.S || t.O == key.S }) && isFunctional(d, key) {
			keys = append(keys, key)
		}
	}
	return keys[:min(len(keys), maxKeys)]
}

// isFunctional reports whether no other triple of a head has the key's property, so that a node has only one key.
func isFunctional(d *Definition, key algebra.Triple) bool {
	return analysis.Every(d.Rules, func(r *Rule) bool {
		return analysis.Every(r.Head, func(a Atom) bool {
			return !a.IsGraph || !mayEqual(a.Args[1], key.P) || slices.Equal(a.Args, d.atom(key).Args)
		})
	})
}

// guardRecord guards a rule by the key of its record, and reports whether it has one.
func (w *rewriting) guardRecord(r *Rule) bool {
	if w.key < 0 {
		return false
	}
	keys := recordKeys(w.target, r)
	if len(keys) == 0 {
		return false
	}
	key, guarded := keys[min(w.key, len(keys)-1)], *r
	guarded.Body = w.guard(r.Body, key.O, true)
	w.guarded, w.records = append(w.guarded, &guarded), append(w.records, record{r.Head, key})
	return true
}

// recordMatch says that an atom can match a triple of a record. It has the atom's term for the record's blank node, and
// the property of the record's key.
type recordMatch struct{ node, property rdf.Term }

func (w *rewriting) recordMatches(a Atom) (matches []recordMatch) {
	for _, rec := range w.records {
		for _, head := range rec.head {
			if !mayUnify(head, a) {
				continue
			}
			m := recordMatch{a.Args[subject], rec.key.P}
			if head.Args[subject] != rec.key.S {
				m.node = a.Args[object]
			}
			matches = analysis.AppendNew(matches, m)
		}
	}
	return matches
}

// askForRecords asks for the key of each record that a can match, and reports whether all are known. For that, a or a
// premise must read the key of the same node.
func (w *rewriting) askForRecords(a Atom, known []premise) bool {
	known = append(slices.Clip(known), premise{atom: a})
	return analysis.Every(w.recordMatches(a), func(m recordMatch) bool {
		return slices.ContainsFunc(known, func(p premise) bool {
			args := p.atom.Args
			return p.atom.Relation == a.Relation && args[subject] == m.node && args[1] == m.property && w.askFor(args[object], known)
		})
	})
}

// entriesOf returns the terms by which an atom of the target can be looked up. A record is there only if its key is
// asked for, so it is reached by its key, and its other triples by its node.
func (w *rewriting) entriesOf(a Atom) []rdf.Term {
	switch matches := w.recordMatches(a); {
	case len(matches) == 0:
		return []rdf.Term{w.keyOf(a)}
	case len(matches) > 1 || unifiesWithAny(a, w.plain):
		return nil
	case a.Args[1] == matches[0].property:
		return a.Args[object:]
	default:
		return []rdf.Term{matches[0].node}
	}
}
