package dataset

import (
	"context"
	"slices"

	"github.com/sparqlgate/sparqlgate/cache"
	"github.com/sparqlgate/sparqlgate/internal/gate/answer"
	"github.com/sparqlgate/sparqlgate/internal/gate/footprint"
	"github.com/sparqlgate/sparqlgate/internal/gate/outcome"
	"github.com/sparqlgate/sparqlgate/internal/gate/prepare"
	"github.com/sparqlgate/sparqlgate/sparql"
	"github.com/sparqlgate/sparqlgate/sparql/algebra"
)

// allData is the surrogate key that every write has.
var allData = footprint.Everything("").ReadKeys()

// pieceKey is the surrogate key of all pieces. Whatever drops one query drops them too, or it would be computed from them again.
const pieceKey = 1

// depend narrows the job's generation to what its answer depends on. That is worked out at a spelling's first miss.
func (j *job) depend(ctx context.Context) {
	on := j.Dependence.Load()
	if on == nil {
		on = j.dependence(ctx)
		j.Dependence.Store(on)
	}
	if j.gen = j.gen.Reading(on.Keys); on.Describes {
		j.gen = j.gen.Reading(on.Keys.Union(allData)) // until the answer shows better
	}
}

func (j *job) dependence(ctx context.Context) *prepare.Dependence {
	var q *algebra.Query
	names := []uint64{j.OwnKey()}
	if j.Shape != nil {
		names = append(names, j.Shape.Key)
	}
	if j.piece {
		if names[0] = pieceKey; j.d.Touched {
			q, _ = sparql.Parse(j.out.Text, sparql.Options{})
		}
	} else if j.Unread { // Its other spellings are not known, so it goes with any query.
		return &prepare.Dependence{Keys: cache.NewSurrogates(j.OwnKey(), pieceKey).Union(allData)}
	} else if task, err := j.lowered(ctx); err == nil {
		q, names = task.Query, append(names, j.preparer.QueryKey(task.Question))
	} else if j.Kind != outcome.UnparsedText { // Memory is short.
		names = append(names, pieceKey)
	}
	if !j.d.Touched {
		return &prepare.Dependence{Keys: cache.NewSurrogates(names...).Union(allData)}
	}
	reads := j.preparer.Reads(j.d.text(ctx, j.request()), q)
	return &prepare.Dependence{
		Keys: cache.NewSurrogates(names...).Union(reads.ReadKeys()), Describes: !reads.All() && q.Form == algebra.DescribeForm,
	}
}

// generationOf returns the generation to store the job's answer in.
func (j *job) generationOf(entry *cache.Entry) cache.Generation {
	if on := j.Dependence.Load(); on.Describes {
		if graph, err := answer.Decode(entry.ContentType, entry.Body); err == nil {
			return j.gen.Reading(on.Keys.Union(footprint.Describes(slices.Concat(graph.Rows...)).ReadKeys()))
		}
	}
	return j.gen
}
