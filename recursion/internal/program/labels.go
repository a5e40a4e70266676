package program

import (
	"slices"

	"github.com/sparqlgate/sparqlgate/internal/lang/analysis"
	"github.com/sparqlgate/sparqlgate/internal/lang/compose"
	"github.com/sparqlgate/sparqlgate/internal/lang/vendorsyntax"
	"github.com/sparqlgate/sparqlgate/sparql/algebra"
	"github.com/sparqlgate/sparqlgate/sparql/rdf"
)

// asLabelService returns the call of Wikidata's label service that p is, within a sub-select or not, or nil.
func asLabelService(p algebra.Pattern) *algebra.Service {
	if s, ok := p.(*algebra.Select); ok {
		p = s.Where
	}
	if s, ok := p.(*algebra.Service); ok && s.Name == rdf.NewIRI(vendorsyntax.LabelService) {
		return s
	}
	return nil
}

// withLabelsLast makes each call of the label service in s an OPTIONAL after all that it may label.
func (p *Program) withLabelsLast(s *algebra.Select) *algebra.Select {
	rest, services := p.liftLabels(s.Where)
	if len(services) == 0 {
		return s
	}
	return compose.WithWhere(s, p.attachLabels(rest, services, s))
}

// liftLabels takes the label services out of the mandatory part of a pattern, as far up as nothing reads
// their variables but a filter.
func (p *Program) liftLabels(pattern algebra.Pattern) (rest algebra.Pattern, services []algebra.Pattern) {
	if source, inner := p.asRemote(pattern); source != nil && asLabelService(inner) != nil {
		return compose.BGP(), []algebra.Pattern{pattern}
	}
	if join, ok := pattern.(*algebra.Join); ok {
		operands := slices.Clone(join.Operands)
		for i, operand := range operands {
			var found []algebra.Pattern
			operands[i], found = p.liftLabels(operand)
			services = append(services, found...)
		}
		return algebra.NewJoin(operands...), services
	}
	if analysis.Mandatory(pattern) == nil {
		return pattern, nil
	}
	rest, services = p.liftLabels(analysis.Mandatory(pattern))
	if bind, ok := pattern.(*algebra.Extend); ok {
		if named := algebra.InScope(algebra.NewJoin(services...)); slices.ContainsFunc(algebra.Mentioned(bind.Expr).Names(), named.Has) {
			return withInput(pattern, p.attachLabels(rest, services, &algebra.Select{Where: compose.BGP()})), nil
		}
	}
	return withInput(pattern, rest), services
}

// attachLabels adds the services to input, below its filters. One that names no variable binds the labels that s uses.
func (p *Program) attachLabels(input algebra.Pattern, services []algebra.Pattern, s *algebra.Select) algebra.Pattern {
	if filter, ok := input.(*algebra.Filter); ok {
		return withInput(filter, p.attachLabels(filter.Input, services, s))
	}
	for _, leaf := range services {
		source, service := p.asRemote(leaf)
		if algebra.InScope(service).Len() == 0 {
			columns := labelColumns(algebra.Mentioned(s), algebra.InScope(input))
			if len(columns) == 0 {
				continue
			}
			leaf = source.leaf(compose.Project(columns, service))
		}
		input = &algebra.LeftJoin{Left: input, Right: leaf}
	}
	return input
}

// labelColumns returns the variables that the service would bind, and those that they are named after.
func labelColumns(used, bound *algebra.VarSet) []string {
	var columns algebra.VarSet
	for _, name := range used.Names() {
		for _, subject := range vendorsyntax.Labelled(name) {
			if bound.Has(subject) && !bound.Has(name) {
				columns.Add(subject, name)
			}
		}
	}
	return columns.Names()
}
