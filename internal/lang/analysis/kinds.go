package analysis

import (
	"regexp"
	"strings"

	"github.com/sparqlgate/sparqlgate/sparql/algebra"
	"github.com/sparqlgate/sparqlgate/sparql/rdf"
)

// Kinds is a set of kinds of term: what a variable or an expression can be.
type Kinds uint8

// The kinds, and two sets of them. An expression that fails is Unbound.
const (
	Unbound Kinds = 1 << rdf.Unbound
	IRI     Kinds = 1 << rdf.IRI
	Blank   Kinds = 1 << rdf.Blank
	Literal Kinds = 1 << rdf.Literal
	Triple  Kinds = 1 << rdf.TripleTerm

	Bound    = IRI | Blank | Literal | Triple
	Anything = Bound | Unbound
)

// KindOf returns the kind of a term that is not a variable.
func KindOf(t rdf.Term) Kinds { return 1 << t.Kind }

// join returns what a variable can be after a join. Where one side leaves it unbound, the other decides.
func (k Kinds) join(other Kinds) Kinds {
	joined := k & other
	if k&Unbound != 0 {
		joined |= other
	}
	if other&Unbound != 0 {
		joined |= k
	}
	return joined
}

// Typing says what each variable can be. One without an entry can be anything.
type Typing map[string]Kinds

// Of returns what a term can be.
func (y Typing) Of(t rdf.Term) Kinds {
	if t.Kind != rdf.Variable {
		return KindOf(t)
	} else if kinds, ok := y[t.Value]; ok {
		return kinds
	}
	return Anything
}

// Result returns what an expression can give.
func (y Typing) Result(e algebra.Expr) Kinds {
	switch e := e.(type) {
	case *algebra.Atom:
		return y.Of(e.Term)
	case *algebra.Exists:
		return Literal
	case *algebra.Aggregate:
		if e.Op == algebra.Count && e.Arg == nil {
			return Literal
		}
	case *algebra.Call:
		switch e.Op {
		case algebra.Bound:
			return Literal
		case algebra.MakeTriple:
			return Triple | Unbound
		case algebra.Subject, algebra.Object:
			return Anything
		case algebra.IRI, algebra.Datatype, algebra.Predicate:
			return IRI | Unbound
		case algebra.BNode, algebra.UUID:
			return IRI | Blank | Unbound
		case algebra.If:
			return y.Result(e.Args[1]) | y.Result(e.Args[2]) | Unbound
		case algebra.Coalesce:
			kinds := Unbound
			for i := 0; i < len(e.Args) && kinds&Unbound != 0; i++ {
				kinds = kinds&Bound | y.Result(e.Args[i])
			}
			return kinds
		default:
			return Literal | Unbound
		}
	}
	return Anything
}

// Assume restricts the entries of y to the solutions that meet a condition.
func (y Typing) Assume(condition algebra.Expr) {
	if t, kinds := KindTest(condition); t.Kind == rdf.Variable && y[t.Value] != 0 {
		y[t.Value] &= kinds
	}
}

// Implies reports whether a condition is a test of kinds that is sure to hold.
func (y Typing) Implies(condition algebra.Expr) bool {
	t, kinds := KindTest(condition)
	return kinds != 0 && y.Of(t)&^kinds == 0
}

var testedKinds = map[algebra.Op]Kinds{algebra.IsIRI: IRI, algebra.IsBlank: Blank, algebra.IsLiteral: Literal, algebra.IsTriple: Triple, algebra.Bound: Bound}

// KindTest reads isIRI, isBlank, isLiteral, isTRIPLE or BOUND of a term, the negation of one, or two joined by ||.
// It returns the term and the kinds for which the condition is true. For any other condition it returns no kinds.
func KindTest(condition algebra.Expr) (rdf.Term, Kinds) {
	if args := Args(condition, algebra.Or); len(args) == 2 {
		t, kinds := KindTest(args[0])
		if other, more := KindTest(args[1]); other == t && kinds != 0 && more != 0 {
			return t, kinds | more
		}
	}
	e, negated := Negated(condition)
	call, ok := e.(*algebra.Call)
	if !ok || testedKinds[call.Op] == 0 {
		return rdf.Term{}, 0
	}
	atom, ok := call.Args[0].(*algebra.Atom)
	switch {
	case !ok:
		return rdf.Term{}, 0
	case !negated:
		return atom.Term, testedKinds[call.Op]
	case call.Op == algebra.Bound:
		return atom.Term, Unbound
	}
	return atom.Term, Bound &^ testedKinds[call.Op]
}

// usualSpellings matches, for each datatype, literals that engines keep as they are.
var usualSpellings = map[string]*regexp.Regexp{
	rdf.XSDInteger:     regexp.MustCompile(`^(0|-?[1-9]\d*)$`),
	rdf.XSDDecimal:     regexp.MustCompile(`^-?(0|[1-9]\d*)\.\d*[1-9]$`),
	rdf.XSDBoolean:     regexp.MustCompile(`^(true|false)$`),
	rdf.XSDDateTime:    regexp.MustCompile(`^\d{4}-\d\d-\d\dT([01]\d|2[0-3]):\d\d:\d\dZ?$`),
	rdf.XSD + "date":   regexp.MustCompile(`^\d{4}-\d\d-\d\d$`),
	rdf.XSD + "gYear":  regexp.MustCompile(`^\d{4}$`),
	rdf.XSD + "anyURI": regexp.MustCompile(`^\S*$`),
}

// HasOneSpelling reports whether an engine that normalises literals leaves t as it is.
func HasOneSpelling(t rdf.Term) bool {
	if t.Kind == rdf.TripleTerm {
		return HasOneSpelling(t.Triple().O)
	}
	if usual := usualSpellings[t.Datatype]; usual != nil {
		return usual.MatchString(t.Value)
	}
	return !strings.HasPrefix(t.Normal().Datatype, rdf.XSD)
}
