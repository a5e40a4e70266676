// Package vendorsyntax knows the IRIs that some engine reads as an instruction, where the standard sees
// only data. A pattern that has one cannot be reordered, split or evaluated by anyone but that engine.
// The package imports only algebra and rdf.
package vendorsyntax

import (
	"strings"

	"github.com/sparqlgate/sparqlgate/sparql/algebra"
	"github.com/sparqlgate/sparqlgate/sparql/rdf"
)

// Directive reports whether an engine may read this IRI as a property function, a query hint or a
// built-in service. These depend on the order of patterns, or on the names of variables.
func Directive(iri string) bool {
	scheme, rest, _ := strings.Cut(iri, ":")
	switch scheme {
	case "http", "https":
	case "bif", "sql", "java":
		return true
	default:
		return strings.HasPrefix(iri, "tag:stardog:api:")
	}
	host, path, _ := strings.Cut(strings.TrimPrefix(rest, "//"), "/")
	switch host {
	case "www.bigdata.com", "jena.apache.org", "jena.hpl.hp.com", "www.ontotext.com",
		"franz.com", "marklogic.com", "spinrdf.org", "cambridgesemantics.com":
		return true
	case "www.w3.org":
		return path == "2000/01/rdf-schema#member"
	case "wikiba.se":
		name, ok := strings.CutPrefix(path, "ontology#")
		return ok && (name == "label" || name == "mwapi" || name == "around" || name == "box")
	case "aws.amazon.com":
		return strings.HasPrefix(path, "neptune/vocab/")
	case "www.openrdf.org", "rdf4j.org":
		return strings.HasPrefix(path, "contrib/")
	case "qlever.cs.uni-freiburg.de", "qlever.dev":
		return !strings.HasPrefix(path, "api/")
	case "www.opengis.net":
		name, ok := strings.CutPrefix(path, "ont/geosparql#")
		return ok && GeoRelation(name)
	}
	return false
}

// InTriple returns the directive that makes a triple pattern an instruction, or "". It may be the
// predicate, a link of the path, or the subject, which is where a hint names its scope.
func InTriple(t *algebra.Triple) string {
	switch {
	case t.Path != nil:
		if iri := inPath(t.Path); iri != "" {
			return iri
		}
	case t.P.Kind == rdf.IRI && Directive(t.P.Value):
		return t.P.Value
	}
	if t.S.Kind == rdf.IRI && Directive(t.S.Value) {
		return t.S.Value
	}
	return ""
}

// PropertyFunction is InTriple without rdfs:member, which is a relation like any other wherever it is computed.
func PropertyFunction(t algebra.Triple) string {
	if iri := InTriple(&t); iri != "http://www.w3.org/2000/01/rdf-schema#member" {
		return iri
	}
	return ""
}

func inPath(p *algebra.Path) string {
	if p.Op == algebra.Link && Directive(p.IRI) {
		return p.IRI
	}
	for _, arg := range p.Args {
		if iri := inPath(arg); iri != "" {
			return iri
		}
	}
	return ""
}

// GeoRelation reports whether a local name is in one of GeoSPARQL's three families of topological
// relations, which are both functions and property functions.
func GeoRelation(name string) bool {
	return strings.HasPrefix(name, "sf") || strings.HasPrefix(name, "eh") || strings.HasPrefix(name, "rcc8")
}

// LabelService is Wikidata's, and is no join. It runs after the rest of its query, and unless its own triple
// patterns say what to look up, it binds the selected variables that are named after others.
const LabelService = "http://wikiba.se/ontology#label"

// Labelled returns the variables that the label service may take a variable to be named after.
func Labelled(variable string) (subjects []string) {
	for _, suffix := range []string{"AltLabel", "Label", "Description"} {
		if subject, ok := strings.CutSuffix(variable, suffix); ok {
			subjects = append(subjects, subject)
		}
	}
	return subjects
}

// Random reports whether naming this IRI, as a service or a predicate, makes an answer random.
func Random(iri string) bool { return iri == "http://www.bigdata.com/rdf#sample" }
