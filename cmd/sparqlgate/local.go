package main

import (
	"context"
	"time"

	"github.com/sparqlgate/sparqlgate/cache"
	"github.com/sparqlgate/sparqlgate/internal/gate/compute"
	"github.com/sparqlgate/sparqlgate/internal/gate/dataset"
	"github.com/sparqlgate/sparqlgate/internal/gate/protocol"
	"github.com/sparqlgate/sparqlgate/rewrite/canon"
	"github.com/sparqlgate/sparqlgate/upstream"
)

// localDataset returns a dataset for one request from the command line, which caches nothing. The caller closes its
// Upstream.
func localDataset(ctx context.Context, flags endpointFlags, at endpoint, cfg compute.Config, level canon.Level) (*dataset.Dataset, error) {
	client, err := (&upstreamFlags{endpointFlags: flags}).client(at, nil)
	if err != nil {
		return nil, badInput{err}
	}
	store, err := cache.New(ctx, cache.Config{})
	if err != nil {
		return nil, err
	}
	return dataset.New(dataset.Config{
		Upstream: client, Cache: store, Compute: cfg, Complete: flags.Complete, Canon: canon.Options{Level: level, Budget: canon.DefaultBudget},
	})
}

func localRequest(text, accept string, rules bool, local *dataset.Local) *dataset.Request {
	r := &dataset.Request{Request: protocol.RequestOf(upstream.Query(upstream.Caller{}, text, accept, nil)), Now: time.Now(), Local: local}
	r.Rules = rules
	return r
}
