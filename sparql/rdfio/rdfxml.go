package rdfio

import (
	"cmp"
	"encoding/xml"
	"io"
	"slices"
	"strconv"
	"strings"

	"github.com/sparqlgate/sparqlgate/internal/lang/syntax"
	"github.com/sparqlgate/sparqlgate/sparql/rdf"
)

// xmlParser reads RDF/XML, one of the root's children at a time.
type xmlParser struct {
	*elements
	blanks
	root    xmlScope
	started bool
	// ids has the IRIs of rdf:ID, none of which may come twice.
	ids map[string]bool
	// ready[taken:] are the triples of the last child.
	ready          []rdf.Triple
	taken, nesting int
}

// xmlScope is what an element inherits.
type xmlScope struct {
	base, lang, direction string
	// versioned says that rdf:version stands on it or above, without which what RDF 1.2 adds is ignored.
	versioned bool
}

// tag is a start tag.
type tag struct {
	xmlScope
	iri string
	// own are the attributes of RDF/XML's syntax, by their local names. The others are properties.
	own, properties []attribute
}

type attribute struct{ name, value string }

func (t *tag) get(name string) (value string, found bool) {
	for _, a := range t.own {
		if a.name == name {
			return a.value, true
		}
	}
	return "", false
}

var (
	syntaxAttributes = []string{"ID", "about", "parseType", "resource", "nodeID", "datatype", "annotation", "annotationNodeID"}
	// syntaxNames, like those, name no class and no property.
	syntaxNames = append([]string{"RDF", "aboutEach", "aboutEachPrefix", "bagID"}, syntaxAttributes...)
)

func newXMLParser(in *syntax.Window, base string) *xmlParser {
	return &xmlParser{elements: newElements(in), root: xmlScope{base: base}, ids: map[string]bool{}}
}

func (p *xmlParser) read(quad *rdf.Quad) {
	for p.taken == len(p.ready) {
		p.ready, p.taken = p.ready[:0], 0
		p.step()
	}
	*quad = rdf.Quad{Triple: p.ready[p.taken]}
	p.taken++
}

func (p *xmlParser) step() {
	inRoot, started := len(p.open) > 0, p.started
	start, found := p.next()
	switch p.started = true; {
	case !found && !started:
		p.failf("expected an element such as <rdf:RDF>, but the text ends here")
	case !found && !inRoot:
		syntax.Abort(io.EOF)
	case !found:
	case started && !inRoot:
		p.failf("XML has one root, and this is a second")
	case !inRoot && p.iri(start.Name) == rdf.NS+"RDF":
		p.root = p.tag(start, p.root).xmlScope
	default:
		p.node(p.tag(start, p.root))
	}
}

func (p *xmlParser) add(subject rdf.Term, predicate string, object rdf.Term) {
	p.ready = append(p.ready, rdf.Triple{S: subject, P: rdf.NewIRI(predicate), O: object})
}

func (p *xmlParser) tag(start xml.StartElement, outer xmlScope) tag {
	t := tag{xmlScope: outer, iri: p.iri(start.Name)}
	for _, a := range start.Attr {
		namespace, name := p.attributeNamespace(a), a.Name.Local
		if a.Name.Space == "" && (name == "type" || slices.Contains(syntaxAttributes[:4], name)) { // RDF of 1999 allowed that.
			namespace = rdf.NS
		}
		switch {
		case namespace == xmlNamespace && name == "base":
			t.base = rdf.Resolve(outer.base, a.Value)
		case namespace == xmlNamespace && name == "lang":
			t.lang = a.Value
		case namespace == syntax.ITS && name == "dir":
			t.direction = a.Value
		case namespace == rdf.NS && name == "version":
			t.versioned = true
		case namespace == syntax.ITS && name == "version", strings.HasPrefix(strings.ToLower(cmp.Or(a.Name.Space, name)), "xml"):
		case namespace == rdf.NS && slices.Contains(syntaxAttributes, name):
			t.own = append(t.own, attribute{name, a.Value})
		case namespace == "":
			p.failf("the attribute %.60q is in no namespace, so this is not RDF/XML", spelled(a.Name))
		default:
			p.count(len(namespace))
			p.checkName(namespace+name, "an attribute", "li", "Description")
			t.properties = append(t.properties, attribute{namespace + name, a.Value})
		}
	}
	return t
}

// forbid is failf for what the standard forbids, but an engine writes if its data has it.
func (p *xmlParser) forbid(format string, args ...any) {
	if !p.in.Lenient {
		p.failf(format, args...)
	}
}

func (p *xmlParser) checkName(iri, role string, banned ...string) {
	if name, isRDF := strings.CutPrefix(iri, rdf.NS); isRDF && (slices.Contains(syntaxNames, name) || slices.Contains(banned, name)) {
		p.forbid("rdf:%s cannot be the name of %s", name, role)
	}
}

// only fails unless the tag has no syntax attributes but some.
func (p *xmlParser) only(t *tag, where string, allowed ...string) {
	for _, a := range t.own {
		if !slices.Contains(allowed, a.name) {
			p.failf("rdf:%s cannot stand on %s", a.name, where)
		}
	}
}

// term returns the node that one of the syntax attributes names, and is unbound if the tag has none.
func (p *xmlParser) term(t *tag, names ...string) (term rdf.Term) {
	for _, a := range t.own {
		switch {
		case !slices.Contains(names, a.name):
		case term.Kind != rdf.Unbound:
			p.failf("an element can have only one of rdf:%s", strings.Join(names, ", rdf:"))
		case a.name == "ID":
			if term = p.resolve(t, "#"+p.xmlName(a)); p.ids[term.Value] {
				p.failf("rdf:ID=%.60q comes twice", a.value)
			}
			p.ids[term.Value] = true
		case a.name == "nodeID" || a.name == "annotationNodeID":
			term = labelled(p.xmlName(a))
		default:
			term = p.resolve(t, a.value)
		}
	}
	return term
}

func (p *xmlParser) resolve(t *tag, reference string) rdf.Term {
	iri := rdf.Resolve(t.base, reference)
	p.count(len(iri) - len(reference))
	return rdf.NewIRI(iri)
}

func (p *xmlParser) xmlName(a attribute) string {
	if _, local, _ := splitProperty(a.value); local != a.value || local == "" {
		p.forbid("rdf:%s=%.60q is not an XML name", a.name, a.value)
	}
	return a.value
}

// node reads a node element, and returns its subject.
func (p *xmlParser) node(t tag) rdf.Term {
	p.checkName(t.iri, "a node", "li")
	p.only(&t, "a node", "ID", "nodeID", "about")
	subject := p.orBlank(p.term(&t, "ID", "nodeID", "about"))
	if t.iri != rdf.NS+"Description" {
		p.add(subject, rdf.Type, rdf.NewIRI(t.iri))
	}
	p.addAttributes(subject, &t)
	p.properties(subject, t.xmlScope)
	return subject
}

func (p *xmlParser) orBlank(t rdf.Term) rdf.Term {
	if t.Kind == rdf.Unbound {
		return p.newBlank()
	}
	return t
}

func (p *xmlParser) addAttributes(subject rdf.Term, t *tag) {
	for _, a := range t.properties {
		if a.name == rdf.Type {
			p.add(subject, a.name, p.resolve(t, a.value))
		} else {
			p.add(subject, a.name, p.text(a.value, t.xmlScope))
		}
	}
}

func (p *xmlParser) text(value string, in xmlScope) rdf.Term {
	if in.lang == "" {
		return rdf.NewString(value)
	} else if in.versioned && in.direction != "" {
		in.lang += "--" + in.direction
	}
	if err := syntax.CheckLang(in.lang); err != nil {
		p.forbid("%v", err)
	}
	return rdf.NewLangString(value, in.lang)
}

// properties reads the children of the open element.
func (p *xmlParser) properties(subject rdf.Term, in xmlScope) {
	items := 0
	for start, found := p.next(); found; start, found = p.next() {
		t := p.tag(start, in)
		if p.checkName(t.iri, "a property", "Description"); t.iri == rdf.NS+"li" {
			items++
			t.iri = rdf.NS + "_" + strconv.Itoa(items)
		}
		statement, reifier := p.term(&t, "ID"), p.term(&t, "annotation", "annotationNodeID")
		t.own = slices.DeleteFunc(t.own, func(a attribute) bool { return a.name == "ID" || strings.HasPrefix(a.name, "annotation") })
		object := p.object(&t)
		if object.Kind == rdf.Unbound {
			continue
		}
		if p.add(subject, t.iri, object); reifier.Kind != rdf.Unbound {
			p.add(reifier, rdf.Reifies, rdf.NewTripleTerm(p.ready[len(p.ready)-1]))
		}
		if statement.Kind != rdf.Unbound {
			p.add(statement, rdf.Type, rdf.NewIRI(rdf.NS+"Statement"))
			p.add(statement, rdf.NS+"subject", subject)
			p.add(statement, rdf.NS+"predicate", rdf.NewIRI(t.iri))
			p.add(statement, rdf.NS+"object", object)
		}
	}
}

// object reads the content of a property element.
func (p *xmlParser) object(t *tag) rdf.Term {
	if parseType, found := t.get("parseType"); found {
		if p.only(t, "a property with rdf:parseType", "parseType"); len(t.properties) > 0 {
			p.failf("a property with rdf:parseType cannot have properties as attributes")
		}
		return p.parsed(parseType, t.xmlScope)
	}
	start, text, hasNode := p.child()
	if _, typed := t.get("datatype"); !hasNode && len(t.properties) == 0 && (typed || len(t.own) == 0) {
		if p.only(t, "a literal", "datatype"); typed {
			return rdf.NewLiteral(text, p.term(t, "datatype").Value)
		}
		return p.text(text, t.xmlScope)
	}
	if p.refuseText(text); !hasNode {
		p.only(t, "an empty property", "resource", "nodeID")
		object := p.orBlank(p.term(t, "resource", "nodeID"))
		p.addAttributes(object, t)
		return object
	}
	object := p.node(p.tag(start, t.xmlScope))
	if _, more := p.next(); more || len(t.own)+len(t.properties) > 0 {
		p.failf("a property that holds a node can have no other, and no attributes that describe one")
	}
	return object
}

// parsed reads content of some rdf:parseType. It returns no term for content that is to be ignored.
func (p *xmlParser) parsed(parseType string, in xmlScope) rdf.Term {
	switch parseType {
	case "Resource":
		object := p.newBlank()
		p.properties(object, in)
		return object
	case "Collection":
		list, items := rdf.NewIRI(rdf.Nil), p.nodes(in)
		for _, item := range slices.Backward(items) {
			cell := p.newBlank()
			p.add(cell, rdf.First, item)
			p.add(cell, rdf.Rest, list)
			list = cell
		}
		return list
	case "Triple":
		return p.tripleTerm(in)
	}
	var text strings.Builder
	p.literal(&text, map[string]string{})
	return rdf.NewLiteral(text.String(), rdf.NS+"XMLLiteral")
}

func (p *xmlParser) nodes(in xmlScope) (nodes []rdf.Term) {
	for start, found := p.next(); found; start, found = p.next() {
		nodes = append(nodes, p.node(p.tag(start, in)))
	}
	return nodes
}

func (p *xmlParser) tripleTerm(in xmlScope) (term rdf.Term) {
	if p.nesting++; p.nesting > syntax.MaxNesting {
		p.failf("triples nest deeper than the limit of %d", syntax.MaxNesting)
	}
	first := len(p.ready)
	if p.nodes(in); in.versioned && len(p.ready) != first+1 {
		p.failf(`rdf:parseType="Triple" must hold one triple, and this has %d`, len(p.ready)-first)
	} else if in.versioned {
		term = rdf.NewTripleTerm(p.ready[first])
	}
	p.ready, p.nesting = p.ready[:first], p.nesting-1
	return term
}
