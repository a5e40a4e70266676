package dataset

import (
	"bytes"
	"io"
	"net/http"
	"sync"

	"github.com/sparqlgate/sparqlgate/cache"
	"github.com/sparqlgate/sparqlgate/internal/gate/answer"
	"github.com/sparqlgate/sparqlgate/internal/gate/outcome"
	"github.com/sparqlgate/sparqlgate/internal/gate/prepare"
	"github.com/sparqlgate/sparqlgate/internal/lang/fault"
	"github.com/sparqlgate/sparqlgate/sparql/eval"
	"github.com/sparqlgate/sparqlgate/upstream"
)

// Reply is what a request gets: an error of ours, an entry, or a relayed response.
type Reply struct {
	outcome.Outcome
	Err    error
	Status int

	// Spelling is set for a query. An Entry may have to be renamed for it, and if it was Known, it is likely to come yet again.
	Entry    *cache.Entry
	Spelling *prepare.Spelling
	Known    bool
	// Cookies came with the entry's fetch, and are for this client alone.
	Cookies []string

	// A relayed response has its beginning in Body and, if there is more, the rest in Rest. It takes the place of an Entry.
	Header http.Header
	Body   []byte
	Rest   io.ReadCloser

	// A local caller gets Evaluated in place of a body that we would write. Caps are the sizes at which the endpoint may
	// have ended its own answer without a sign.
	Evaluated *eval.Result
	Caps      []int

	// job is set for a piece that memory did not hold.
	job *job
}

// Refusal is the reply to a request that is not served.
func Refusal(err error) Reply { return Reply{Outcome: outcome.Bypassed(outcome.Refused), Err: err} }

// StatusCode is the status that the client sees.
func (r *Reply) StatusCode() int {
	if r.Err == nil {
		return r.Status
	}
	return fault.StatusOf(r.Err)
}

// Then calls done once the reply has no more need of its source.
func (r *Reply) Then(done func()) {
	if rest := r.Rest; rest == nil {
		done()
	} else {
		r.Rest = closing(rest, func() {
			_ = rest.Close()
			done()
		})
	}
}

// Close lets go of the reply's source.
func (r *Reply) Close() {
	if r.Rest != nil {
		_ = r.Rest.Close()
	}
}

type readCloser struct {
	io.Reader
	close func()
}

// closing returns r with a Close that calls done, once.
func closing(r io.Reader, done func()) io.ReadCloser { return readCloser{r, sync.OnceFunc(done)} }

func (r readCloser) Close() error {
	r.close()
	return nil
}

// discard reads on for as long as the answer could still become an entry.
func (r *Reply) discard(limit int) {
	if r.Rest != nil {
		_, _ = io.CopyN(io.Discard, r.Rest, int64(limit)+1) // Whatever fails, the old entry stays.
	}
}

// Response returns the reply in the form of an endpoint's, without renaming it. Closing its Body closes the reply.
func (r *Reply) Response() (*upstream.Response, error) {
	if r.Err != nil {
		return nil, r.Err
	}
	header, body := r.Header, r.Body
	if r.Entry != nil {
		header, body = http.Header{"Content-Type": {r.Entry.ContentType}}, r.Entry.Body
		for _, field := range r.Entry.Header {
			header.Add(field.Name, field.Value)
		}
	}
	resp := &upstream.Response{
		Status: r.Status, Header: header, Body: io.NopCloser(bytes.NewReader(body)), Length: int64(len(body)),
		Unframed: r.Detail == outcome.Unframed,
	}
	if r.Rest != nil {
		resp.Body, resp.Length = closing(io.MultiReader(resp.Body, r.Rest), r.Close), 0
	}
	return resp, nil
}

// NeedsRenaming reports whether the entry was stored with other columns than the client's.
func (r *Reply) NeedsRenaming() bool {
	return r.Entry.Marks != nil && r.Entry.Layout != r.Spelling.Layout
}

// AppendRenamed appends the entry's body with the client's columns, which it pairs with the stored ones by way of their
// canonical names.
func (r *Reply) AppendRenamed(dst []byte) ([]byte, error) {
	stored := make(map[string]string, len(r.Entry.Columns))
	for _, column := range r.Entry.Columns {
		stored[column.Name] = column.Value
	}
	delete(stored, "") // A column that is never bound has no canonical name.
	columns := make([]answer.Column, len(r.Spelling.Columns))
	for i, column := range r.Spelling.Columns {
		columns[i] = answer.Column{Name: column.Value, From: stored[column.Name]}
	}
	return answer.Rename(dst, r.Entry.Body, r.Entry.Marks, columns)
}
