package upstream

// Profile says what an engine may be trusted with. Its zero value trusts the engine with nothing.
type Profile struct {
	Name string
	// MaxRows is the row cap: a number of rows, NoRowCap or UnknownRowCap.
	MaxRows int
	// MaxConstructTriples is where a CONSTRUCT is known to be cut with no sign, or 0.
	MaxConstructTriples int
	// MaxValuesRows is how many rows of VALUES one query may carry.
	MaxValuesRows int
	Blanks        BlankIdentity
	StarOrder     StarOrder
	// HasBNode says that BNODE() works.
	HasBNode bool
	// CountsDuplicates says that every solution comes as many times as the standard has it.
	CountsDuplicates bool
	// KeepsScopes says that no binding or filter is passed into a pattern where that changes the answer.
	KeepsScopes bool
	// GroupsLeft says that a - b + c is read as (a - b) + c.
	GroupsLeft bool
	// Erratic says that the engine bends the rules for types, errors and scopes, and refuses or miscounts
	// transitive paths, so that it can be trusted only in a narrow fragment.
	Erratic bool
	// MergesAsBag says that CountsDuplicates fails for triple patterns only where several graphs make up the
	// default graph.
	MergesAsBag bool
	// ExactLiterals says that literals are stored and matched as terms, so that 1.50 is not 1.5.
	ExactLiterals bool
	// ExactDoubles says that answers give all the digits of a double, without the help of STR.
	ExactDoubles bool
	// NumericBooleans says that answers give true as 1, and false as 0.
	NumericBooleans bool
	// WritesTSV says that answers in TSV spell terms as the standard has it.
	WritesTSV bool
	// NoDefaultPrefixes says that a query must declare each prefix, so that asking for one is futile.
	NoDefaultPrefixes bool
	// NeedsForms says that the engine does not answer a direct POST, so that a form is sent instead.
	NeedsForms bool
}

// The values of Profile.MaxRows that are not a number of rows.
const (
	UnknownRowCap = 0
	NoRowCap      = -1
)

// BlankIdentity says how a blank node can be recognised from one response to the next.
type BlankIdentity uint8

const (
	// BlanksLocal means that a label says nothing outside its response.
	BlanksLocal BlankIdentity = iota
	// BlanksStable means that a node has the same label in every response, but no query can name it.
	BlanksStable
	// BlanksByLabel means that labels are stable, and that BNODE("label") is the node.
	BlanksByLabel
	// BlanksByString means that labels are local, but STR(?b) gives "_:id", and <_:id> is the node.
	BlanksByString
)

// StarOrder is the order of the columns of SELECT *.
type StarOrder uint8

// The orders that engines use.
const (
	StarUnknown StarOrder = iota
	StarByAppearance
	StarByName
)

// The names of the profiles. Embedded is our own evaluator.
const (
	Generic  = "generic"
	Jena     = "jena"
	Oxigraph = "oxigraph"
	Virtuoso = "virtuoso"
	Embedded = "embedded"
)

// ProfileOf returns an engine's profile, or the cautious generic one for any other name.
func ProfileOf(engine string) Profile {
	switch engine {
	case Jena:
		return Profile{
			Name: Jena, MaxRows: NoRowCap, MaxValuesRows: 20_000, Blanks: BlanksByString, StarOrder: StarByAppearance,
			HasBNode: true, CountsDuplicates: true, ExactLiterals: true, ExactDoubles: true, NoDefaultPrefixes: true, WritesTSV: true, GroupsLeft: true,
		}
	case Oxigraph:
		// It drops the duplicates of p|q, and counts a triple in two FROM graphs twice.
		return Profile{
			Name: Oxigraph, MaxRows: NoRowCap, MaxValuesRows: 20_000, Blanks: BlanksByLabel, StarOrder: StarByName,
			HasBNode: true, MergesAsBag: true, ExactDoubles: true, NoDefaultPrefixes: true, WritesTSV: true,
		}
	case Virtuoso:
		return Profile{
			Name: Virtuoso, MaxConstructTriples: 10_001, MaxValuesRows: 4000, Blanks: BlanksStable,
			StarOrder: StarByAppearance, NeedsForms: true, GroupsLeft: true, Erratic: true, NumericBooleans: true,
		}
	case Embedded:
		return Profile{
			Name: Embedded, MaxRows: NoRowCap, MaxValuesRows: 20_000, Blanks: BlanksStable, StarOrder: StarByAppearance,
			HasBNode: true, CountsDuplicates: true, ExactLiterals: true, ExactDoubles: true, NoDefaultPrefixes: true, WritesTSV: true,
			KeepsScopes: true, GroupsLeft: true,
		}
	}
	return Profile{Name: Generic, MaxValuesRows: 500}
}
