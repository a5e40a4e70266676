// Package prepare turns the text of a query into what the cache and the fetch need: it parses, lowers and canonicalises
// the text, and makes its keys. It imports cache, upstream, rewrite, the packages under sparql and internal/lang, and its
// siblings activity, compute, footprint, outcome, protocol, trust and views.
package prepare

import (
	"bytes"
	"context"
	"errors"
	"net/http"
	"slices"
	"strings"
	"unicode"

	"go.opentelemetry.io/otel/attribute"

	"github.com/sparqlgate/sparqlgate/cache"
	"github.com/sparqlgate/sparqlgate/internal/engine"
	"github.com/sparqlgate/sparqlgate/internal/gate/compute"
	"github.com/sparqlgate/sparqlgate/internal/gate/outcome"
	"github.com/sparqlgate/sparqlgate/internal/gate/protocol"
	"github.com/sparqlgate/sparqlgate/internal/gate/trust"
	"github.com/sparqlgate/sparqlgate/internal/gate/views"
	"github.com/sparqlgate/sparqlgate/internal/lang/fault"
	"github.com/sparqlgate/sparqlgate/internal/lang/memory"
	"github.com/sparqlgate/sparqlgate/internal/lang/telemetry"
	"github.com/sparqlgate/sparqlgate/rewrite/canon"
	"github.com/sparqlgate/sparqlgate/rewrite/datalog"
	"github.com/sparqlgate/sparqlgate/sparql"
	"github.com/sparqlgate/sparqlgate/sparql/algebra"
	"github.com/sparqlgate/sparqlgate/sparql/source"
	"github.com/sparqlgate/sparqlgate/upstream"
)

// Settings shape what is made of a text. They are digested whole into the key of a known spelling, so they must hold
// no pointer and no function.
type Settings struct {
	// Dataset stands for the endpoint, and for who the proxy is there.
	Dataset cache.Key
	// Prefixes are the namespaces of the prefixes that the endpoint predefines.
	Prefixes map[string]string
	Canon    canon.Options
	ReadOnly bool
	Profile  upstream.Profile
}

// Preparer reads texts under one set of settings and views. It does not change, and its digest covers all that it holds.
type Preparer struct {
	settings Settings
	views    *views.Set
	computer *compute.Computer
	digest   cache.Key
}

// New returns a Preparer. The views may be nil.
func New(settings Settings, set *views.Set, computer *compute.Computer) *Preparer {
	return &Preparer{settings, set, computer, digestOf(settings, set.Digest(), computer.Modes())}
}

// Current reports whether the Preparer is for this profile and these views.
func (p *Preparer) Current(profile *upstream.Profile, set *views.Set) bool {
	return p != nil && p.views == set && p.settings.Profile == *profile
}

// Parsed is what came of parsing a text.
type Parsed struct {
	Query  *algebra.Query
	Update *algebra.Update
	Err    error
}

// Text is an operation that is being read.
type Text struct {
	*protocol.Operation
	// Parsed is set by a caller that has parsed the text itself.
	Parsed *Parsed
	// AskPrefix asks the endpoint for the namespace of an undeclared prefix.
	AskPrefix func(name string) (string, error)

	// Waiting, if it is set, returns a context that ends when the client goes. That has a cost, so only planning asks.
	Waiting func() context.Context

	// Needed says that the caller cannot do without a tree, however large.
	Needed bool
	// Memory is charged with the tree. It may be nil.
	Memory *memory.Account

	asked map[string]string
	// unsettled says that the endpoint could not be asked, or memory was short, so that the text may yet be read otherwise.
	unsettled bool
	cost      int64
	// outline is that of scanned.
	outline *sparql.Outline
	scanned string
}

// Analysis is all that is made of a new text.
type Analysis struct {
	*Spelling
	// Lasting says that the text will always have this Spelling, which may therefore be remembered.
	Lasting bool
	// Task and Form are set if the text was parsed, and else SyntaxErr.
	Task      *compute.Task
	Form      canon.Form
	SyntaxErr error
}

// Analyse reads a text whose SpellingKey is id. An error refuses the request.
func (p *Preparer) Analyse(ctx context.Context, t *Text, id cache.Key) (a Analysis, err error) {
	a.Spelling = &Spelling{ID: id, Digest: id, MostRows: -1}
	text, recoded := decoded(string(t.Text))
	var q *algebra.Query
	q, a.SyntaxErr = p.parse(ctx, t, text)
	if refused, ok := errors.AsType[refusal](a.SyntaxErr); ok {
		return a, refused.error
	} else if a.SyntaxErr == nil {
		if a.Task, err = p.lower(ctx, t, q); err != nil {
			return a, err
		}
		a.Form, a.Computed = p.canonicalise(ctx, t, a.Task.Question), a.Task.Computed
	}
	// The engine gets the client's bytes, and may not read them as we do.
	if a.Task == nil || !a.Computed && (recoded || t.Charset != "" && t.Charset != protocol.UTF8 && !isASCII(text)) {
		err = p.readTokens(&a, t, text)
	} else {
		p.readTree(&a, t, text)
	}
	if !a.Computed && protocol.Values(t.Params, "callback") != nil {
		a.Uncached = outcome.JSONP
	}
	a.Lasting = t.Parsed == nil && !t.unsettled && !a.Updates
	return a, err
}

// Lower returns the task for a text whose spelling is known. Trees are too large to be remembered with their spellings.
func (p *Preparer) Lower(ctx context.Context, t *Text) (*compute.Task, error) {
	text, _ := decoded(string(t.Text))
	q, err := p.parse(ctx, t, text)
	if err != nil {
		return nil, err
	}
	return p.lower(ctx, t, q)
}

// RefuseViews refuses an update that names a view.
func (p *Preparer) RefuseViews(t *Text) error {
	if p.views == nil && !bytes.Contains(t.Text, []byte("sparqlgate:")) && len(t.Params) == 0 {
		return nil
	}
	return compute.RefuseViews(p.views, p.scan(t, string(t.Text)).IRIs, t.Params)
}

func (p *Preparer) parse(ctx context.Context, t *Text, text string) (*algebra.Query, error) {
	_, span := telemetry.Start(ctx, "parse")
	defer span.End()
	if t.Parsed != nil {
		return t.Parsed.Query, t.Parsed.Err
	} else if err := p.admit(ctx, t, text); err != nil {
		return nil, err
	} else if !t.Rules {
		q, err := sparql.Parse(text, sparql.Options{Prefix: p.prefixes(t)})
		if err == nil {
			p.doubtVersion(q.SPARQL12, &q.Ambiguous)
		}
		return q, err
	}
	rules, err := datalog.Parse("", text)
	if err != nil {
		return nil, err
	}
	return rules.Query()
}

// doubtVersion makes a text in SPARQL 1.2 ambiguous, unless the engine is known to speak that.
func (p *Preparer) doubtVersion(sparql12 bool, ambiguous *string) {
	if sparql12 && !p.settings.Profile.Shown.Has(engine.SPARQL12) {
		*ambiguous = "SPARQL 1.2, which this endpoint has not shown that it speaks"
	}
}

func (p *Preparer) lower(ctx context.Context, t *Text, q *algebra.Query) (*compute.Task, error) {
	if q.Extended() && t.Waiting != nil {
		ctx = t.Waiting()
	}
	return p.computer.Prepare(ctx, compute.Request{Query: q, Rules: t.Rules, Params: t.Params, Views: p.views, Profile: &p.settings.Profile, Bytes: t.cost})
}

func (p *Preparer) canonicalise(ctx context.Context, t *Text, q *algebra.Query) canon.Form {
	_, span := telemetry.Start(ctx, "canonicalise")
	defer span.End()
	opts := trust.Canon(p.settings.Canon, &p.settings.Profile)
	if slices.ContainsFunc(t.Params, protocol.BindsVariable) {
		opts.Level = canon.Parse
	}
	form := canon.Canonicalise(q, opts)
	if span.IsRecording() {
		span.SetAttributes(attribute.Stringer("sparqlgate.canon.level", form.Level))
	}
	return form
}

// readTree fills in the spelling of a parsed text.
func (p *Preparer) readTree(a *Analysis, t *Text, text string) {
	q, profile := a.Task.Query, &p.settings.Profile
	a.UnknownView = a.Task.UnknownView
	a.Kind, a.Graph, a.MostRows = kindOf(a.Task, t.Rules), protocol.MakesGraph(q.Form), mostRows(q)
	switch form := &a.Form; {
	case form.Uncacheable != "":
		a.Uncached = outcome.Impure
	case form.Level == canon.Exact:
		a.Fallback = outcome.ExactText
	case form.Held == canon.OverBudget:
		a.Fallback = outcome.CanonBudget
	case form.Held != "":
		a.Fallback = outcome.CanonHeld
	}
	if a.Form.Level != canon.Exact {
		a.Digest = a.Form.Digest
		a.setColumns(q, a.Form.Columns, profile.StarOrder)
	}

	// Queries with one canonical form have one answer only if they agree on what follows. The engine's name is part of
	// it, because what was held equal before the engine was recognised may not be so on it.
	var traits []byte
	switch {
	case a.Computed: // What we compute is whole. The endpoint's answer to the same query may be cut without a sign.
		digest := p.views.Digest()
		traits = digest[:]
		for _, view := range a.Task.Views {
			traits = appendPart(traits, view.Name)
		}
	case !profile.Shown.Has(engine.UTF8) && !isASCII(text):
		// Servlet containers may read a POST as Latin-1 unless it names a charset, and so answer another query.
		traits = append([]byte{byte(t.Form)}, t.Charset...)
	}
	a.Digest = Derive(a.Digest, "traits", []byte(profile.Name), traits)

	if p.settings.ReadOnly && (a.Form.Uncacheable != "" || q.Ambiguous != "") {
		if a.Computed { // The endpoint gets what we print, not the text.
			text = sparql.Print(q)
		}
		a.Unproven = trust.Unproven(p.scan(t, text), p.settings.Canon.Pure)
	}
}

// readTokens fills in the spelling of a text that is forwarded unread. Its exact bytes are its key, and it is cached only
// if its tokens show a deterministic read.
func (p *Preparer) readTokens(a *Analysis, t *Text, text string) error {
	outline := p.scan(t, text)
	if a.SyntaxErr != nil && (t.Rules || outline.Extended) {
		return a.SyntaxErr
	} else if a.SyntaxErr != nil && !outline.Update && p.computer.Entails(t.Params) {
		return fault.New(http.StatusBadRequest, "inference needs standard SPARQL, and infer=false turns it off: %w", a.SyntaxErr)
	}
	a.Unread = errors.Is(a.SyntaxErr, errUnread)
	a.Kind, a.Updates, a.Graph = outcome.UnparsedText, outline.Update, protocol.MakesGraph(outline.Form)
	switch a.Unproven = trust.Unproven(outline, p.settings.Canon.Pure); {
	case !strings.HasSuffix(string(t.Text), text):
		a.Uncached, a.Unproven = outcome.Unparsed, "it is not in UTF-8"
	case trust.Random(outline):
		a.Uncached = outcome.Impure
	case a.Unproven != "":
		a.Uncached = outcome.Unparsed
	default:
		a.Fallback = outcome.ExactText
	}
	return compute.RefuseViews(p.views, outline.IRIs, t.Params)
}

// decoded undoes the byte-order mark of a query file that was posted as it was saved.
func decoded(text string) (plain string, recoded bool) {
	if plain, ok := strings.CutPrefix(text, "\uFEFF"); ok {
		return plain, true
	}
	if strings.HasPrefix(text, "\xFF\xFE") || strings.HasPrefix(text, "\xFE\xFF") {
		if plain, err := source.Decode("", []byte(text)); err == nil {
			return plain, true
		}
	}
	return text, false
}

func isASCII(text string) bool {
	return !strings.ContainsFunc(text, func(r rune) bool { return r > unicode.MaxASCII })
}
