package main

import (
	"cmp"
	"context"
	"fmt"
	"log/slog"

	"github.com/alecthomas/kong"

	"github.com/sparqlgate/sparqlgate/cache"
	"github.com/sparqlgate/sparqlgate/cmd/sparqlgate/internal/exporters"
	"github.com/sparqlgate/sparqlgate/sparql/source"
)

type checkCommand struct {
	Serve serveCommand `embed:""`
	File  string       `arg:"" optional:"" help:"The configuration file, as --config would name it."`
}

// Run makes all that serve would, but dials nothing and does not listen.
func (c *checkCommand) Run(ctx context.Context, std *streams, command *kong.Context) error {
	c.Serve.Flags.Config = cmp.Or(c.File, c.Serve.Flags.Config)
	srv := &server{invocation: invocationOf(c.Serve, command), std: std, checking: true, log: exporters.NewLogger(std.err, "text", slog.LevelWarn)}
	defer srv.datasets.Close()
	if err := srv.check(ctx); err != nil {
		return badInput{err}
	}
	for _, d := range srv.datasets.All() {
		access := map[bool]string{true: ", read-only"}[d.ReadOnly]
		_, _ = fmt.Fprintln(std.out, source.Printable(fmt.Sprintf("%s: %s%s", d.Mount.Prefix, d.Upstream, access)))
	}
	_, err := fmt.Fprintln(std.out, "the configuration is valid")
	return err
}

func (srv *server) check(ctx context.Context) error {
	s, err := srv.settings(srv.std)
	if err != nil {
		return err
	}
	srv.started = s.shared
	listener := &s.shared.Listener
	cfg, err := s.shared.cacheConfig()
	if err == nil && cfg.Redis.URL != "" {
		err = cfg.Redis.Check()
	}
	if err == nil && listener.AdminListen != "off" {
		err = checkAddress("--admin-listen", listener.AdminListen)
	}
	if err = cmp.Or(err, checkAddress("--listen", listener.Listen)); err != nil {
		return err
	}
	if srv.storage, err = cache.New(ctx, cache.Config{}); err != nil {
		return err
	}
	defer srv.storage.Close()
	return srv.load(ctx, &s)
}
