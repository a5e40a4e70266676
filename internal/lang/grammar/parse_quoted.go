package grammar

import (
	"strings"

	"github.com/sparqlgate/sparqlgate/internal/lang/analysis"
	"github.com/sparqlgate/sparqlgate/internal/lang/grammar/lex"
	"github.com/sparqlgate/sparqlgate/internal/lang/syntax"
	"github.com/sparqlgate/sparqlgate/sparql/algebra"
	"github.com/sparqlgate/sparqlgate/sparql/rdf"
	"github.com/sparqlgate/sparqlgate/sparql/source"
)

// This file reads what SPARQL 1.2 says about triples: triple terms, reified triples and annotations.

// atRun reports whether some punctuation starts here. The lexer leaves that of SPARQL 1.2 in pieces, since in an older
// text "<<" may be a comparison with an IRI.
func (p *parser) atRun(run string) bool {
	return p.Kind == lex.Symbol && p.End <= p.Start+len(run) && strings.HasPrefix(p.source.Body[p.Start:], run)
}

// quoted reads a triple term. With mayReify it also reads "<< s p o ~ reifier >>", and returns the reifier.
func (p *parser) quoted(mayReify bool) rdf.Term {
	pos, opener, closer := p.pos(), "<<(", ")>>"
	if mayReify = mayReify && !p.atRun(opener); mayReify {
		opener, closer = "<<", ">>"
	}
	if p.nesting++; p.nesting > syntax.MaxNesting {
		p.failAt(pos, "triples nest deeper than the limit of %d", syntax.MaxNesting)
	}
	p.open(opener)
	subject := p.part(mayReify)
	predicate, _ := p.verb(false)
	term := p.tripleTerm(rdf.Triple{S: subject, P: predicate, O: p.part(mayReify)})
	if p.nesting--; mayReify {
		term = p.reify(term, pos)
	}
	p.close(closer)
	return term
}

// tripleTerm counts the copy that a triple term makes of its parts.
func (p *parser) tripleTerm(t rdf.Triple) rdf.Term {
	term := rdf.NewTripleTerm(t)
	if p.sparql12 = true; !p.withinExpansion(term.Value) {
		p.failAt(p.pos(), "triple terms and prefixes add more than %d bytes to this text", maxExpansion)
	}
	return term
}

// part reads the subject or the object of a quoted triple.
func (p *parser) part(mayReify bool) rdf.Term {
	switch {
	case p.atRun("<<"):
		return p.quoted(mayReify)
	case p.accept("["):
		p.expect("]")
		return p.freshBlank()
	case p.Is("("):
		p.failAt(p.pos(), "a collection cannot stand inside << >>")
	}
	return p.node(false)
}

// reify reads any "~" and the name after it, and pushes the triple by which that reifies a triple term.
func (p *parser) reify(term rdf.Term, pos source.Pos) (reifier rdf.Term) {
	if p.accept("~") && (p.atIRI() || p.Kind == lex.Variable || p.Kind == lex.Blank || p.Is("[")) {
		reifier = p.part(false)
	} else {
		reifier = p.freshBlank()
	}
	p.triples = push(p.triples, algebra.Triple{S: reifier, P: rdf.NewIRI(rdf.Reifies), O: term, Pos: pos})
	return reifier
}

// annotations reads the reifiers and the blocks that follow a triple.
func (p *parser) annotations(t algebra.Triple, paths bool) {
	if t.Path != nil {
		p.failAt(p.pos(), "a property path cannot be annotated")
	}
	for p.Is("~") || p.atRun("{|") {
		reifier := p.reify(p.tripleTerm(rdf.Triple{S: t.S, P: t.P, O: t.O}), p.pos())
		if p.atRun("{|") {
			p.open("{|")
			p.properties(reifier, paths)
			p.close("|}")
		}
	}
}

func (p *parser) constantTriple() rdf.Term {
	pos, term := p.pos(), p.quoted(false)
	if term.Holds(rdf.Blank) || !term.Triple().WellFormed() {
		p.failAt(pos, "here a triple term can have only IRIs, and as its object a literal or another triple term")
	}
	return term
}

// tripleExpression returns the expression that a triple term, or a part of one, stands for.
func (p *parser) tripleExpression(t rdf.Term, pos source.Pos) algebra.Expr {
	if parts := t.Triple(); t.Kind == rdf.Blank || t.Kind == rdf.TripleTerm && parts.S.Kind != rdf.IRI && parts.S.Kind != rdf.Variable {
		p.failAt(pos, "in an expression a triple term cannot have a blank node, and its subject must be an IRI or a variable")
	} else if analysis.IsOpen(t) {
		args := []algebra.Expr{p.tripleExpression(parts.S, pos), p.tripleExpression(parts.P, pos), p.tripleExpression(parts.O, pos)}
		return &algebra.Call{Op: algebra.MakeTriple, Args: args, Pos: pos}
	}
	return &algebra.Atom{Term: t, Pos: pos}
}
