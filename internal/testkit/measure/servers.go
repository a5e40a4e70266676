package measure

import (
	"context"

	"github.com/sparqlgate/sparqlgate/internal/testkit/binary"
	"github.com/sparqlgate/sparqlgate/internal/testkit/engine"
)

// Engine starts an engine that holds some files, set up for a benchmark.
func Engine(ctx context.Context, kind engine.Kind, files ...string) *engine.Engine {
	e, err := engine.Launch(ctx, kind, engine.Options{Files: files, Benchmark: true})
	Must(err)
	return e
}

// Uncached starts a proxy with its cache off, so that every request does the work.
func Uncached(ctx context.Context, upstream string, args ...string) *binary.Proxy {
	p, err := binary.Launch(ctx, binary.Options{Args: append([]string{"--upstream", upstream, "--cache-ttl", "0"}, args...)})
	Must(err)
	return p
}
