package remote

import (
	"slices"

	"github.com/sparqlgate/sparqlgate/internal/engine"
	"github.com/sparqlgate/sparqlgate/internal/lang/analysis"
	"github.com/sparqlgate/sparqlgate/internal/lang/evaluator/exec"
	"github.com/sparqlgate/sparqlgate/internal/lang/evaluator/store"
	"github.com/sparqlgate/sparqlgate/internal/lang/evaluator/xsd"
	"github.com/sparqlgate/sparqlgate/sparql/algebra"
)

// Reviewer returns what makes an expression mean in the proxy what it means at the endpoint. Engines give values to many
// calls that the standard fails, so the endpoint is asked for every call on which it has not been shown to agree with our
// evaluator. If it cannot be asked, our own value stands and unasked is called.
func (ts *Tables) Reviewer(mayAsk bool, unasked func()) exec.Reviewer {
	if ts.trusted.Has(engine.StandardExpressions) {
		return nil
	}
	general := ts.trusted.Has(engine.Expressions)
	var ids []store.ID
	return func(call exec.Call, own xsd.Value) (xsd.Value, bool) {
		if agreed(call, own) && (general || own.Kind != xsd.Error) {
			return own, false
		}
		if !mayAsk || !general && !anyEngineAnswers(call) || slices.ContainsFunc(call.Args, ts.cannotName) {
			unasked()
			return own, false
		}
		ids = ids[:0]
		for _, arg := range call.Args {
			ids = append(ids, ts.Dict.Intern(arg.Term()))
		}
		result := ts.Dict.Value(ts.apply(signature{op: call.Op, iri: call.Cast, arity: len(ids)}, ids))
		if call.Op == algebra.Regex {
			result = result.Truth().Value() // Virtuoso gives a number.
		}
		return result, true
	}
}

func (ts *Tables) cannotName(v xsd.Value) bool {
	if v.Kind == xsd.Blank {
		return !ts.Engine.NamedBlanks || !ts.blanks.ids[ts.Dict.Intern(v.Term())]
	}
	return !ts.canWrite(v.Term())
}

func isComparison(op algebra.Op) bool { return op >= algebra.Equal && op <= algebra.GreaterOrEqual }

func isTemporal(v xsd.Value) bool { return v.Kind >= xsd.DateTime && v.Kind <= xsd.Duration }

func isResource(v xsd.Value) bool { return !v.Kind.IsLiteral() }

func all(values []xsd.Value, kinds ...xsd.Kind) bool {
	return analysis.Every(values, func(v xsd.Value) bool { return slices.Contains(kinds, v.Kind) })
}

// agreed reports whether the engines that are trusted with expressions give a call the value, or the error, that we do.
func agreed(call exec.Call, own xsd.Value) bool {
	args := call.Args
	switch op := call.Op; {
	case op.SPARQL12():
	case op == algebra.If, op == algebra.Not:
		return false
	case isComparison(op):
		return args[0].Kind != args[1].Kind && (!isTemporal(args[0]) || !isTemporal(args[1]))
	case op >= algebra.Add && op <= algebra.UnaryMinus:
		return !slices.ContainsFunc(args, isTemporal) && !all(args, xsd.String)
	case own.Kind == xsd.Error:
		return slices.ContainsFunc(args, isResource) && op != algebra.Str && op != algebra.IRI && op != algebra.LangMatches && call.Cast == ""
	case op == algebra.SubStr:
		return all(args[1:], xsd.Integer) && args[1].Float64() >= 1 && args[len(args)-1].Float64() >= 0
	}
	return true
}

// anyEngineAnswers reports whether even Virtuoso gives a call on the terms of a VALUES the value that it gives for
// stored terms. For most calls it does not: it drops language tags there, and orders unlike types in another way.
func anyEngineAnswers(call exec.Call) bool {
	switch call.Op {
	case algebra.Regex:
		return all(call.Args[:1], xsd.IRI, xsd.String, xsd.LangString) && all(call.Args[1:], xsd.String)
	case algebra.Replace:
		return all(call.Args, xsd.String)
	}
	return isComparison(call.Op) && all(call.Args, xsd.Date, xsd.DateTime)
}
