package program

import (
	"cmp"
	"fmt"
	"slices"
	"strconv"

	"github.com/sparqlgate/sparqlgate/internal/engine"
	"github.com/sparqlgate/sparqlgate/internal/lang/analysis"
	"github.com/sparqlgate/sparqlgate/internal/lang/compose"
	"github.com/sparqlgate/sparqlgate/sparql"
	"github.com/sparqlgate/sparqlgate/sparql/algebra"
	"github.com/sparqlgate/sparqlgate/sparql/rdf"
)

// split orders the rules in strata, and divides their work between the endpoint and the proxy.
func (p *Program) split() (err error) {
	if p.Strata, err = p.liveStrata(); err != nil {
		return err
	}
	push, pieces := pushdown{Program: p}, map[string]*Piece{}
	for _, s := range Flatten(p.Strata) {
		s.Linear = s.Recursive && !s.Naive
		for _, d := range s.Definitions {
			for _, r := range d.Rules {
				columns := variables(r.Head...)
				if r.MakesBlanks() {
					columns.Add(r.Solution...)
				}
				r.Body = push.pattern(p.withLabelsLast(compose.Project(columns.Names(), r.Body)).Where)
				p.cutPieces(r, pieces, columns.Names(), d.Recursive || !r.MakesBlanks())
				p.addVariants(s, d, r, columns.Names())
			}
			for _, r := range cmp.Or(d.Need, &Need{}).Improving {
				r.Body = push.pattern(r.Body)
				p.cutPieces(r, pieces, nil, true)
				r.Full.Select = p.project(nil, r.Body)
				r.Full.Select.Limit, r.Full.Select.HasLimit = 1, true
			}
		}
	}
	for _, w := range p.Witnesses {
		w.Body = push.pattern(w.Body)
		p.cutPieces(&w.Rule, pieces, w.columns(), true)
		w.Full.Select = p.project(w.columns(), w.Body)
		w.Full.Select.Distinct = true
	}
	if p.Goal == nil {
		return nil
	}
	goal := p.Goal.Body.(*algebra.Select)
	if source := push.sourceOfSelect(goal); source != nil {
		p.Goal.Body = p.sendWhole(p.unwrap(goal).(*algebra.Select), source)
	} else {
		p.Goal.Body = algebra.Map(p.withLabelsLast(goal), push.node)
	}
	p.cutPieces(p.Goal, pieces, nil, p.Form == algebra.AskForm)
	p.Goal.Full.Select = p.Goal.Body.(*algebra.Select)
	if s := p.Goal.Full.Select; s.Distinct && p.selectsSet(s) {
		s.Distinct = false
	}
	return nil
}

// selectsSet reports whether s selects all the variables of a join of sets, so that DISTINCT would only cost a copy of the answer.
func (p *Program) selectsSet(s *algebra.Select) bool {
	return !s.Sliced() && analysis.OnlyProjects(s) && analysis.Every(algebra.InScope(s.Where).Names(), algebra.InScope(s).Has) &&
		analysis.Every(operandsOf(s.Where), func(operand algebra.Pattern) bool {
			scans := p.scans(operand)
			return len(scans) == 1 && (scans[0].Call == nil || scans[0].Call.Set && isSet(scans[0].Call.Pattern))
		})
}

// cutter makes the pieces of one rule.
type cutter struct {
	*Program
	// pieces has those of all rules, by their text.
	pieces map[string]*Piece
	base   string
	// uses counts the parts of the rule in which each variable occurs. A piece need not return one that has no other use.
	uses map[string]int
}

// cutPieces puts a call in place of each of the endpoint's leaves in r. The columns are the variables that are read from
// r's solutions, and asSet says that duplicates among those do not matter.
func (p *Program) cutPieces(r *Rule, pieces map[string]*Piece, columns []string, asSet bool) {
	c := cutter{Program: p, pieces: pieces, base: r.Base, uses: map[string]int{}}
	local := c.replaceLeaves(r.Body, false, func(_ *Source, inner algebra.Pattern, _ bool) algebra.Pattern {
		columns = slices.Concat(columns, columnsOf(inner))
		return compose.BGP()
	})
	for _, name := range slices.Concat(columns, algebra.Mentioned(local).Names()) {
		c.uses[name]++
	}
	r.Unrepeatable = isUnrepeatable(r.Body)
	r.Body = c.replaceLeaves(r.Body, asSet, c.call).(algebra.Pattern)
}

// columnsOf lists the variables that a pattern of the endpoint can bind, or may need.
func columnsOf(p algebra.Pattern) []string {
	vars := algebra.InScope(p)
	if service, ok := p.(*algebra.Service); ok && service.Name.Kind == rdf.Variable {
		vars.Add(service.Name.Value)
	}
	return vars.Names()
}

// replaceLeaves replaces the endpoint's leaves. It tells replace whether the duplicates of each do not matter.
func (c cutter) replaceLeaves(n algebra.Node, asSet bool, replace func(*Source, algebra.Pattern, bool) algebra.Pattern) algebra.Node {
	switch n := n.(type) {
	case *algebra.Graph:
		if source, inner := c.asRemote(n); source != nil {
			return replace(source, inner, asSet)
		}
		return n
	case *algebra.Select:
		asSet = !n.Grouped() && analysis.ReadsSet(n, asSet) && !analysis.HasVolatile(n)
	case *algebra.Extend:
		asSet = asSet && !analysis.HasVolatile(n.Expr)
	case *algebra.Exists:
		asSet = true
	}
	return algebra.Map(n, func(child algebra.Node) algebra.Node { return c.replaceLeaves(child, asSet, replace) })
}

// call makes the piece for a leaf, and returns the node that reads it.
func (c cutter) call(source *Source, pattern algebra.Pattern, asSet bool) algebra.Pattern {
	opaque := isOpaque(pattern)
	// A set needs no DISTINCT: its repeated rows are dropped as they arrive.
	if !c.Trusted.Has(engine.DefaultGraphIsSet) && !isSet(pattern) && !opaque {
		pattern = compose.OncePerTriple(pattern, asSet, func() string { return c.freshVar().Value })
	}
	piece := &Piece{
		Source: source, Base: c.base, Pattern: pattern, Columns: columnsOf(pattern), Set: isSet(pattern),
		Unrepeatable: isUnrepeatable(pattern), Opaque: opaque, Selective: isSelective(pattern),
		avoidsFaults: c.Trusted.Has(engine.Operators) && !opaque,
	}
	if piece.Unrepeatable && analysis.Has[*algebra.Select](pattern) && asLabelService(pattern) == nil {
		piece.Opaque = false // No input could get past the sub-select.
	}
	if asSet && !piece.Opaque {
		needed := analysis.Keep(piece.Columns, func(name string) bool { return c.uses[name] > 1 })
		piece.Columns, piece.Distinct, piece.Set = needed, len(needed) < len(piece.Columns), true
	}
	// The evaluator takes from the pattern of a Service node which columns are always bound.
	shape := &algebra.Values{Vars: piece.Columns, Rows: [][]rdf.Term{make([]rdf.Term, len(piece.Columns))}}
	roles, certain := rolesIn(pattern), algebra.Certain(pattern)
	for i, name := range piece.Columns {
		piece.Roles = append(piece.Roles, roles[name])
		if certain.Has(name) && !opaque {
			shape.Rows[0][i] = mark
		}
	}
	if !opaque {
		piece.renumber()
	}
	text := fmt.Sprintf("%t %s", piece.Set, sparql.Append(nil, piece.Query(piece.Select(piece.Pattern))))
	if c.pieces[text] == nil {
		c.pieces[text], c.Pieces = piece, append(c.Pieces, piece)
	}
	name := "urn:sparqlgate:call:" + strconv.Itoa(len(c.calls))
	c.calls[name] = &Call{Piece: c.pieces[text], Vars: shape.Vars, Spelled: pattern}
	return &algebra.Service{Name: rdf.NewIRI(name), Input: shape}
}

// renumber names the variables by their order, columns first, so that equal pieces have one text: within
// this query, and in the cache.
func (pc *Piece) renumber() {
	names := map[string]string{}
	rename := func(name string) string {
		if names[name] == "" {
			names[name] = Column(len(names))
		}
		return names[name]
	}
	pc.Columns = analysis.Each(pc.Columns, rename)
	pc.Pattern = algebra.Rename(pc.Pattern, func(t rdf.Term) rdf.Term {
		if t.Kind == rdf.Variable {
			t.Value = rename(t.Value)
		}
		return t
	})
}

// Column is the name that most pieces give to their column with this index.
func Column(i int) string { return "v" + strconv.Itoa(i) }
