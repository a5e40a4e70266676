package recursion

import (
	"cmp"
	"context"
	"math"
	"slices"

	"github.com/sparqlgate/sparqlgate/internal/lang/analysis"
	"github.com/sparqlgate/sparqlgate/internal/lang/evaluator/store"
	"github.com/sparqlgate/sparqlgate/internal/lang/rule"
	"github.com/sparqlgate/sparqlgate/recursion/internal/program"
	"github.com/sparqlgate/sparqlgate/sparql/algebra"
	"github.com/sparqlgate/sparqlgate/sparql/rdf"
)

// prover finds derivations once the relations are known, so that computing those records nothing. It goes back from the
// answer a level at a time, and notes every way in which each fact follows.
type prover struct {
	*run
	claims []claim
	// numbers finds a claim: by its shape, and then by the number of its row among those of that shape.
	numbers map[shape]*numbering
	ways    []way
	// links counts the premises of all ways.
	links int
}

// shape is what claims share if they differ only in their rows. A triple or a quad of the endpoint has no relation.
type shape struct {
	*program.Relation
	width int
	path  *algebra.Path
}

type numbering struct {
	rows   *store.RowSet
	claims []int32
}

// claim is a fact that is to be derived.
type claim struct {
	shape
	row int32
	// best is the way with the least depth. It is -1 if none is known, and depth is then 0 for a fact that is given.
	best, depth int32
}

func (c *claim) isGiven() bool { return c.Relation == nil || c.path != nil }

// way is one instance of a rule.
type way struct {
	at         rule.Place
	conclusion int32
	premises   []int32
}

// why returns derivations of least depth for the first rows, or triples, of the answer.
func (r *run) why(ctx context.Context, rows int) ([]*rule.Derivation, error) {
	p, of := &prover{run: r, numbers: map[shape]*numbering{}}, r.program.Rows
	var roots []int32
	cells := r.collected
	if of == nil {
		of = r.program.Output.Relations[0]
		cells = r.db.Relations[of.Name].Cells()
	}
	for ; len(cells) > 0 && len(roots) < rows; cells = cells[of.Arity:] {
		row := cells[:of.Arity]
		if only := r.hooks.WhyOnly; only == nil || only(analysis.Each(row, r.db.Dict.Term)) {
			roots = analysis.AppendNew(roots, p.claim(shape{Relation: of, width: of.Arity}, row))
		}
	}
	r.search = p
	// A derivation lies within as many levels as it is deep, so no later level can better one of that depth.
	for level, from, ranked := int32(1), 0, 0; from < len(p.claims); level++ {
		to := len(p.claims)
		if err := p.expand(ctx, from, to); err != nil {
			return nil, err
		}
		if from = to; len(p.ways) > ranked+ranked/4 {
			p.rank()
			if ranked = len(p.ways); analysis.Every(roots, func(c int32) bool { return p.claims[c].depth <= level }) {
				break
			}
		}
	}
	p.rank()
	built := map[int32]*rule.Derivation{}
	return analysis.Each(roots, func(c int32) *rule.Derivation { return p.derivation(c, built) }), nil
}

func (p *prover) found() int { return 0 }

func (p *prover) bytes() int64 {
	const claimBytes, linkBytes = 64, 16 // with the tables that find and rank them
	return store.Held(p.claims) + store.Held(p.ways) + int64(len(p.claims)*claimBytes+p.links*linkBytes)
}

// claim returns the number of a claim, which it adds if it is new.
func (p *prover) claim(s shape, row []store.ID) int32 {
	n := p.numbers[s]
	if n == nil {
		n = &numbering{rows: store.NewRowSet(s.width)}
		p.numbers[s] = n
	}
	number, isNew := n.rows.Add(row)
	if isNew {
		n.claims, p.claims = append(n.claims, int32(len(p.claims))), append(p.claims, claim{shape: s, row: int32(number)})
	}
	return n.claims[number]
}

func (p *prover) rowOf(c *claim) []store.ID { return p.numbers[c.shape].rows.Row(int(c.row)) }

// expand finds the ways for a range of claims.
func (p *prover) expand(ctx context.Context, from, to int) error {
	wanted := map[*program.Relation]store.Relation{}
	for i := from; i < to; i++ {
		if c := &p.claims[i]; !c.isGiven() && p.program.Wanted[c.Relation] != nil {
			if wanted[c.Relation] == nil {
				wanted[c.Relation] = store.NewTable(c.width)
				p.set(p.program.Wanted[c.Relation].Name, wanted[c.Relation])
			}
			wanted[c.Relation].Insert(p.rowOf(c))
		}
	}
	for _, w := range p.program.Witnesses {
		if facts := wanted[w.Head[0].Relation]; facts != nil {
			cells, err := p.collect(ctx, w.Full.Select, w.Base)
			if err != nil {
				return err
			}
			p.addWays(w, facts, cells)
		}
	}
	return p.checkLimits()
}

// addWays notes those solutions of a witness that give one of some facts.
func (p *prover) addWays(w *program.Witness, facts store.Relation, cells []store.ID) {
	columns, pools := w.Full.Select.Columns(), map[int32]int{}
	for solution := range slices.Chunk(cells, len(columns)) {
		value := func(t rdf.Term) store.ID {
			if t.Kind == rdf.Variable {
				return solution[slices.Index(columns, t.Value)]
			}
			return p.db.Dict.Intern(t)
		}
		row := analysis.Each(w.Head[0].Args, value)
		if !facts.Contains(row) {
			continue
		}
		found := way{conclusion: p.claim(shape{Relation: w.Head[0].Relation, width: len(row)}, row), at: rule.Place{Text: w.Text}}
		for _, premise := range w.Premises {
			if premise.When == "" || value(rdf.NewVariable(premise.When)) != 0 {
				found.premises = append(found.premises, p.claim(shape{premise.Relation, len(premise.Args), premise.Path}, analysis.Each(premise.Args, value)))
				found.at.Pos = cmp.Or(found.at.Pos, premise.Pos)
			}
		}
		p.links += len(found.premises)
		if i, pooled := pools[found.conclusion]; pooled {
			p.ways[i].premises, p.ways[i].at.Pos = append(p.ways[i].premises, found.premises...), cmp.Or(p.ways[i].at.Pos, found.at.Pos)
			continue
		} else if w.Pooled {
			pools[found.conclusion] = len(p.ways)
		}
		p.ways = append(p.ways, found)
	}
}

// rank gives each claim its way of least depth, breadth first from the facts that are given.
func (p *prover) rank() {
	open, uses := make([]int, len(p.ways)), make([][]int32, len(p.claims))
	var queue []int32
	for i := range p.claims {
		c := &p.claims[i]
		if c.best, c.depth = -1, math.MaxInt32; c.isGiven() {
			c.depth, queue = 0, append(queue, int32(i))
		}
	}
	conclude := func(number, depth int32) {
		if conclusion := p.ways[number].conclusion; p.claims[conclusion].best < 0 {
			p.claims[conclusion].best, p.claims[conclusion].depth, queue = number, depth, append(queue, conclusion)
		}
	}
	for i, w := range p.ways {
		if open[i] = len(w.premises); open[i] == 0 {
			conclude(int32(i), 0)
		}
		for _, premise := range w.premises {
			uses[premise] = append(uses[premise], int32(i))
		}
	}
	for ; len(queue) > 0; queue = queue[1:] {
		for _, number := range uses[queue[0]] {
			if open[number]--; open[number] == 0 {
				conclude(number, p.claims[queue[0]].depth+1)
			}
		}
	}
	// An aggregate's value may rest on itself, and so have no finite derivation. Any way will do for it.
	for i, w := range p.ways {
		if c := &p.claims[w.conclusion]; c.best < 0 {
			c.best = int32(i)
		}
	}
}

// derivation builds that of a claim. A fact that rests on itself has no premises the second time.
func (p *prover) derivation(number int32, built map[int32]*rule.Derivation) *rule.Derivation {
	c := &p.claims[number]
	if built[number] != nil {
		return built[number]
	}
	d := rule.Derivation{Fact: c.Fact(analysis.Each(p.rowOf(c), p.db.Dict.Term))}
	if d.Fact.Path = c.path; c.Relation != nil && c.Relation == p.program.Rows {
		d.Columns = append([]string{}, p.program.Columns...)
	}
	if built[number] = new(d); c.best >= 0 {
		seen := map[int32]bool{}
		for _, premise := range p.ways[c.best].premises {
			if !seen[premise] {
				seen[premise], d.Premises = true, append(d.Premises, p.derivation(premise, built))
			}
		}
		d.Rule = p.ways[c.best].at
	}
	built[number] = &d
	return &d
}
