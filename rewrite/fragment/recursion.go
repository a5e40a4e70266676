package fragment

import (
	"slices"

	"github.com/sparqlgate/sparqlgate/internal/lang/analysis"
	"github.com/sparqlgate/sparqlgate/internal/lang/dataset"
	"github.com/sparqlgate/sparqlgate/sparql/algebra"
	"github.com/sparqlgate/sparqlgate/sparql/rdf"
)

// recursion sums up the graphs of a query that read themselves.
type recursion struct {
	found, unsafe, nonLinear bool
	// endless says why one of them may grow for ever.
	endless string
}

func recursionIn(d *dataset.Dataset) (r recursion) {
	seen := map[*dataset.Graph]bool{}
	for queue := slices.Concat(d.Named, d.Default); len(queue) > 0; queue = queue[1:] {
		g := queue[0]
		if seen[g] {
			continue
		}
		seen[g] = true
		queue = append(append(queue, g.Reads.Named...), g.Reads.Default...)
		if g.Recursive() {
			r.add(g)
		}
	}
	return r
}

func (r *recursion) add(g *dataset.Graph) {
	c := &counter{target: g, through: map[*dataset.Graph]reading{}}
	own := c.body(g, g.Body.Select)
	if own.triples == 0 {
		return
	}
	r.found, r.unsafe, r.nonLinear = true, r.unsafe || own.unsafe, r.nonLinear || own.triples > 1
	switch name := "<" + g.Name + ">"; {
	case g.Definition.MaxRounds > 0:
	case own.unsafe:
		r.endless = name + " is read where more triples can take solutions away, which is refused without MAXRECURSION"
	case c.makesNewTerms():
		r.endless = name + " can feed on values or blank nodes that it made itself; if it always does, the round limit stops it"
	}
}

// reading says how a pattern reads the recursive graph: how often, and whether in a place that is not monotone.
type reading struct {
	// triples is how many of the graph's triples one solution can need: 0, 1 or several.
	triples int
	unsafe  bool
}

const several = 2

func (a reading) and(b reading) reading {
	return reading{min(a.triples+b.triples, several), a.unsafe || b.unsafe}
}

func (a reading) or(b reading) reading {
	return reading{max(a.triples, b.triples), a.unsafe || b.unsafe}
}

// counter finds out how patterns read one graph, directly or through the graphs that its body defines.
type counter struct {
	target  *dataset.Graph
	through map[*dataset.Graph]reading
}

// graphs returns the reading of a triple pattern over the merge of these graphs.
func (c *counter) graphs(graphs ...*dataset.Graph) (r reading) {
	for _, g := range graphs {
		known, ok := c.through[g]
		if g == c.target {
			known.triples = 1
		} else if g != nil && !ok {
			c.through[g] = reading{}
			if known = c.body(g, g.Body.Select); known.triples > 0 && g.Recursive() {
				known.triples = several
			}
			c.through[g] = known
		}
		r = r.or(known)
	}
	return r
}

func (c *counter) body(g *dataset.Graph, n algebra.Node) reading {
	return c.node(n, g.Reads, c.graphs(g.Reads.Default...))
}

// node returns the reading of n, given that of one triple pattern over the active graph.
func (c *counter) node(n algebra.Node, d *dataset.Dataset, active reading) (r reading) {
	switch n := n.(type) {
	case *algebra.BGP:
		for _, t := range n.Triples {
			r = r.and(active)
			if t.Path != nil && t.Path.Uses(algebra.Sequence, algebra.ZeroOrMore, algebra.OneOrMore) {
				r = r.and(active)
			}
		}
		return r
	case *algebra.Graph:
		if n.Name.Kind == rdf.Variable {
			return c.node(n.Input, d, c.graphs(d.Named...))
		}
		return c.node(n.Input, d, c.graphs(d.Find(n.Name.Value)))
	case *algebra.Service:
		return r
	case *algebra.Filter:
		d = d.Under(n)
	}
	_, isUnion := n.(*algebra.Union)
	for i, child := range analysis.Children(n) {
		part := c.node(child, d, active)
		if part.unsafe = part.unsafe || part.triples > 0 && analysis.NonMonotone(n, i, child) != ""; isUnion {
			r = r.or(part)
		} else {
			r = r.and(part)
		}
	}
	return r
}

// makesNewTerms reports whether the graph can get ever more terms.
func (c *counter) makesNewTerms() bool {
	for g, r := range c.through {
		if r.triples > 0 && (algebra.Any(g.Body, computes) || makesBlanks(g.Body) || makesBlanks(c.target.Body)) {
			return true
		}
	}
	body := c.target.Body
	steps := []algebra.Pattern{body.Select.Where}
	if union, ok := body.Select.Where.(*algebra.Union); ok {
		steps = union.Branches
	}
	return slices.ContainsFunc(steps, func(step algebra.Pattern) bool {
		return c.body(c.target, step).triples > 0 && (algebra.Any(step, computes) || seesOwnBlanks(body.Template, step))
	})
}

// computes reports whether n binds a variable to what may be a new term.
func computes(n algebra.Node) bool {
	switch n := n.(type) {
	case *algebra.Extend:
		return !isChoice(n.Expr)
	case *algebra.Select:
		return slices.ContainsFunc(slices.Concat(n.Project, n.GroupBy), func(b algebra.Binding) bool { return b.Expr != nil && !isChoice(b.Expr) })
	}
	return false
}

// isChoice reports whether e gives a boolean, or one of the terms that it is given.
func isChoice(e algebra.Expr) bool {
	switch e := e.(type) {
	case *algebra.Atom, *algebra.Exists:
		return true
	case *algebra.Call:
		if e.Op == algebra.If || e.Op == algebra.Coalesce {
			return analysis.Every(e.Args, isChoice)
		}
		return analysis.IsTest(e.Op)
	}
	return false
}

// seesOwnBlanks reports whether a solution of a step can hold a blank node of the template. If none can, there
// are finitely many distinct solutions, and so finitely many nodes.
func seesOwnBlanks(template []algebra.Triple, step algebra.Pattern) bool {
	var holders algebra.VarSet
	for _, t := range analysis.Triples(step) {
		for _, made := range template {
			if !analysis.HasBlank(made) || t.P.Kind == rdf.IRI && made.P.Kind == rdf.IRI && t.P != made.P {
				continue
			}
			if made.S.Kind == rdf.Blank || t.Path != nil {
				holders.Add(analysis.Variables(t.S)...)
			}
			if made.O.Kind == rdf.Blank || t.Path != nil {
				holders.Add(analysis.Variables(t.O)...)
			}
		}
	}
	return slices.ContainsFunc(algebra.InScope(step).Names(), holders.Has) ||
		analysis.Some(step, func(e *algebra.Atom) bool { return e.Term.Kind == rdf.Variable && holders.Has(e.Term.Value) })
}
