package proxy

import (
	"bytes"
	"encoding/hex"
	"fmt"
	"net/http"
	"strconv"
	"time"

	"github.com/sparqlgate/sparqlgate/cache"
	"github.com/sparqlgate/sparqlgate/internal/gate/dataset"
	"github.com/sparqlgate/sparqlgate/internal/gate/outcome"
	"github.com/sparqlgate/sparqlgate/internal/gate/prepare"
)

// variant is an entry's body as one client wants it. Its key covers all that it is made from, so it can
// never be out of date.
type variant struct {
	key     cache.Key
	renamed bool
	coding  coding
}

func variantFor(r *request, reply *dataset.Reply) variant {
	entry, v := reply.Entry, variant{renamed: reply.NeedsRenaming()}
	if len(entry.Body) >= minCompressBytes {
		v.coding = preferredCoding(r.http.Request.Header.Peek("Accept-Encoding"))
	}
	switch copy(v.key[:], entry.Tag[:]); {
	case v.renamed:
		v.key = prepare.Derive(v.key, v.coding.String(), entry.Layout[:], reply.Spelling.Layout[:])
	case v.coding != identity:
		v.key = prepare.Derive(v.key, v.coding.String())
	}
	return v
}

func (p *Proxy) writeEntry(r *request, reply *dataset.Reply) error {
	c, entry, v := r.http, reply.Entry, variantFor(r, reply)
	header := &c.Response.Header
	etag := append(hex.AppendEncode(append(r.Scratch[:0], '"'), v.key[:len(cache.Tag{})]), '"')
	if !c.IsPost() && matches(c.Request.Header.PeekAll("If-None-Match"), etag) {
		reply.Status = http.StatusNotModified
	} else {
		if err := p.setBody(r, reply, v); err != nil {
			return err
		}
		header.SetContentType(entry.ContentType)
		if v.coding != identity {
			header.SetContentEncoding(v.coding.String())
		}
	}
	c.SetStatusCode(reply.Status)
	header.AddBytesV("ETag", etag)
	if age := max(0, r.Now.Sub(entry.Born)/time.Second); age > 0 || reply.Result >= outcome.Hit {
		r.Scratch = strconv.AppendInt(etag[:0], int64(age), 10)
		header.AddBytesV("Age", r.Scratch)
	}
	for _, field := range entry.Header {
		header.Add(field.Name, field.Value)
	}
	for _, cookie := range reply.Cookies {
		header.Add("Set-Cookie", cookie)
	}
	return nil
}

// matches compares weakly, as If-None-Match does. Our tags hold no quote and no comma.
func matches(conditions [][]byte, etag []byte) bool {
	for _, condition := range conditions {
		if string(condition) == "*" || bytes.Contains(condition, etag) {
			return true
		}
	}
	return false
}

// setBody keeps a variant only if it is likely to be wanted again. Otherwise a stream of new spellings
// would fill the memory with copies of one answer.
func (p *Proxy) setBody(r *request, reply *dataset.Reply, v variant) error {
	c, store, body := r.http, r.dataset.Cache, reply.Entry.Body
	if !v.renamed && v.coding == identity {
		c.Response.SetBodyRaw(body)
		return nil
	}
	if kept, ok := store.Recall(v.key).([]byte); ok {
		c.Response.SetBodyRaw(kept)
		return nil
	}
	if len(body) > maxKeptBytes {
		if err := r.reserve(2 * int64(len(body))); err != nil {
			return err
		}
	}
	if v.renamed {
		var err error
		// The response's own buffer is pooled by fasthttp.
		body, err = reply.AppendRenamed(c.Response.SwapBody(nil)[:0])
		if err != nil {
			return fmt.Errorf("renaming the columns of a stored answer: %w", err)
		}
	}
	body = p.compressors.compress(v.coding, body)
	if (reply.Known || !v.renamed) && reply.Result != outcome.Bypass && len(body) <= store.MaxEntryBytes() {
		kept := bytes.Clone(body)
		store.Remember(v.key, kept, cap(kept))
	}
	if len(body) > maxKeptBytes { // The connection would hold on to the buffer while it is idle.
		c.Response.SetBodyRaw(body)
	} else {
		c.Response.SwapBody(body)
	}
	return nil
}
