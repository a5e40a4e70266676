package dataset

import (
	"context"
	"errors"
	"fmt"
	"io"
	"net/http"
	"time"

	"go.opentelemetry.io/otel/trace"
)

// maxBackgroundTime bounds a fetch that has no client to give up on it.
const maxBackgroundTime = 10 * time.Minute

// inBackground runs work that no client waits for, in a trace of its own that is linked to its cause.
func (d *Dataset) inBackground(cause context.Context, name string, work func(context.Context)) {
	link := trace.LinkFromContext(cause)
	d.goSafely(func(error) {}, func() {
		ctx, cancel := context.WithTimeout(d.life, maxBackgroundTime)
		defer cancel()
		ctx, span := d.Tracer.Root(ctx, name, trace.WithLinks(link))
		defer span.End()
		work(ctx)
	})
}

// takeSpareSlot waits until work of low priority may use the endpoint: within its share of the slots, and while no request
// waits for one. It returns nil if ctx ends first.
func (d *Dataset) takeSpareSlot(ctx context.Context) (release func()) {
	select {
	case d.spareSlots <- struct{}{}:
	case <-ctx.Done():
		return nil
	}
	for d.Upstream.Queued() > 0 && ctx.Err() == nil {
		time.Sleep(20 * time.Millisecond)
	}
	return func() { <-d.spareSlots }
}

// refetch puts a fresh answer to a request into the cache, unless that has one.
func (d *Dataset) refetch(ctx context.Context, r *Request) Reply {
	r.CacheControl.MinFresh = 0
	fresh := d.Answer(ctx, r)
	defer fresh.Close()
	fresh.discard(d.Cache.MaxEntryBytes())
	return fresh
}

// askAfresh returns the whole answer to a request, of which no part comes from the cache or goes there.
func (d *Dataset) askAfresh(ctx context.Context, r *Request) (contentType string, body []byte, _ error) {
	r.CacheControl.NoStore = true
	reply := d.Answer(ctx, r)
	resp, err := reply.Response()
	if err != nil {
		return "", nil, err
	}
	defer reply.Close()
	switch body, err = io.ReadAll(io.LimitReader(resp.Body, int64(d.mostHeld())+1)); {
	case err != nil:
	case resp.Status != http.StatusOK:
		err = fmt.Errorf("the endpoint answers %d: %.200s", resp.Status, body)
	case len(body) > d.mostHeld():
		err = errors.New("the answer is larger than --cache-max-entry")
	case isPartial(resp):
		err = errors.New("the answer is partial")
	}
	return resp.Header.Get("Content-Type"), body, err
}
