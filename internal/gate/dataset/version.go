package dataset

import (
	"context"
	"errors"
	"strconv"
	"time"

	"github.com/sparqlgate/sparqlgate/cache"
	"github.com/sparqlgate/sparqlgate/internal/gate/answer"
	"github.com/sparqlgate/sparqlgate/sparql/source"
)

// WatchVersion invalidates the dataset whenever the answer to its VersionQuery changes, until it is closed. The first
// answer invalidates too, since nothing shows what came before it, so the call waits a short time for that.
func (d *Dataset) WatchVersion() {
	if d.VersionQuery == "" {
		return
	}
	version, asked := d.Cache.Version(cache.TagOf(d.VersionQuery, nil)), make(chan struct{}, 1)
	d.goSafely(func(error) {}, func() {
		var failed error
		for tick := time.Tick(d.VersionInterval); d.life.Err() == nil; {
			err := d.checkVersion(version)
			if err != nil && failed == nil && d.life.Err() == nil {
				d.Log.Warn("the version query fails, so writes that go around the proxy are not noticed", "error", source.Printable(err.Error()))
			}
			select {
			case asked <- struct{}{}:
			default:
			}
			select {
			case <-tick:
			case <-d.life.Done():
			}
			failed = err
		}
	})
	select {
	case <-asked:
	case <-time.After(2 * time.Second):
	}
}

func (d *Dataset) checkVersion(version *cache.Version) error {
	ctx, cancel := context.WithTimeout(d.life, maxBackgroundTime)
	defer cancel()
	last, ours := version.TakeTurn(ctx, d.VersionInterval)
	if !ours {
		return nil
	}
	now, err := d.askVersion(ctx)
	switch {
	case err != nil:
		d.Stats.VersionFailures.Add(1)
		return err
	case now == last:
	case last == "":
		d.Cache.Invalidate(ctx, 0)
	default:
		d.Invalidate(ctx, "a new answer to the version query", 0)
	}
	version.Set(ctx, now)
	return nil
}

// askVersion returns a digest of the version query's answer. Below a mount it tries the paths that usually take queries.
func (d *Dataset) askVersion(ctx context.Context) (digest string, failures error) {
	for _, path := range d.queryPaths() {
		contentType, body, err := d.askAfresh(ctx, ownRequest(d.VersionQuery, "application/sparql-results+json, text/turtle;q=0.9", path))
		if err == nil {
			var table *answer.Table
			if table, err = answer.Decode(contentType, body); err == nil {
				return strconv.FormatUint(table.Digest(), 16), nil
			}
		}
		failures = errors.Join(failures, err)
	}
	return "", failures
}
