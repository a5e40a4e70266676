package dataset

import (
	"bytes"
	"context"
	"io"
	"net/http"

	"github.com/sparqlgate/sparqlgate/internal/gate/answer"
	"github.com/sparqlgate/sparqlgate/internal/lang/fault"
	"github.com/sparqlgate/sparqlgate/sparql/rdfio"
	"github.com/sparqlgate/sparqlgate/sparql/results"
	"github.com/sparqlgate/sparqlgate/upstream"
)

// jsonLDCost is about how much memory each byte of JSON-LD takes, since that is read whole.
const jsonLDCost = 64

// AsJSON returns the reply with its answer in SPARQL's JSON results format, whatever format the endpoint has chosen. A graph
// becomes rows of three terms. A reply that is no answer, or whose format we do not read, stays as it is.
func (d *Dataset) AsJSON(ctx context.Context, r *Request, reply Reply) Reply {
	if reply.Spelling == nil || reply.Err != nil || reply.Status != http.StatusOK {
		return reply
	}
	resp, _ := reply.Response() // Its error is that of the reply.
	contentType := resp.Header.Get("Content-Type")
	if !answer.Convertible(contentType, reply.Spelling.Graph) || resp.Header.Get("Content-Encoding") != "" {
		return reply
	}
	body, err := d.convertible(ctx, r, &reply, resp)
	if err != nil {
		reply.Close()
		return Reply{Outcome: reply.Outcome, Spelling: reply.Spelling, Err: err}
	}
	rows := d.piped(func(w io.Writer) error {
		defer resp.Body.Close()
		if err := answer.WriteJSON(w, contentType, body); err != nil {
			return fault.New(http.StatusBadGateway, "the answer, of type %q, cannot be read: %w", contentType, err)
		}
		return nil
	})
	header := resp.Header.Clone()
	header.Set("Content-Type", results.JSON.MediaType())
	header.Set("Cache-Control", "no-store")
	header.Del("Etag")
	for _, cookie := range reply.Cookies {
		header.Add("Set-Cookie", cookie)
	}
	converted := holdBack(&upstream.Response{Status: http.StatusOK, Header: header, Body: rows}, nil, reply.Outcome)
	if converted.Spelling = reply.Spelling; converted.Err == nil {
		converted.Entry = reply.Entry
	}
	return converted
}

// convertible returns the body of a reply's response with the client's own columns, once there is the memory to read it.
func (d *Dataset) convertible(ctx context.Context, r *Request, reply *Reply, resp *upstream.Response) (io.Reader, error) {
	if reply.Entry != nil && reply.NeedsRenaming() {
		if err := d.Reserve(ctx, r, 2*int64(len(reply.Entry.Body))); err != nil {
			return nil, err
		}
		renamed, err := reply.AppendRenamed(nil)
		return bytes.NewReader(renamed), err
	}
	if format, ok := rdfio.ForMediaType(resp.Header.Get("Content-Type")); !ok || format != rdfio.JSONLD {
		return resp.Body, nil
	}
	whole, err := io.ReadAll(io.LimitReader(resp.Body, int64(d.mostHeld())+1))
	if err != nil {
		return nil, err
	} else if len(whole) > d.mostHeld() {
		return nil, fault.Limit("JSON-LD to convert", d.mostHeld(), "--cache-max-entry")
	}
	return bytes.NewReader(whole), d.Reserve(ctx, r, jsonLDCost*int64(len(whole)))
}
