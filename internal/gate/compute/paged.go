package compute

import (
	"context"
	"net/http"
	"regexp"

	"github.com/sparqlgate/sparqlgate/internal/lang/fault"
	"github.com/sparqlgate/sparqlgate/sparql/rdf"
)

var sliceComplaint = regexp.MustCompile(`^Virtuoso \w+ Error SR35[23]:`)

// BlamesSlice reports whether an endpoint's error says that it will not sort as far as a LIMIT or an OFFSET reaches.
func BlamesSlice(message []byte) bool { return sliceComplaint.Match(message) }

// Paged returns the task that fetches the whole answer to a standard SELECT or CONSTRUCT, which the endpoint has cut. With
// ownSlice, all the rows of a SELECT are fetched, and its LIMIT and OFFSET are applied here.
func Paged(plain *Task, ownSlice bool) (t *Task, err error) {
	if why := plain.Query.Ambiguous; why != "" {
		return nil, fault.New(http.StatusBadRequest, "engines differ on how to read %s", why)
	}
	t = &Task{Query: plain.Query, Computed: true, asked: plain.asked, paged: true, ownSlice: ownSlice}
	t.Params, err = passedOn(t.asked.Params, datasetOf(t.asked.Params))
	return t, err
}

func (j *job) paged(ctx context.Context) (*Answer, error) {
	if j.metrics.queries.Count(ctx, wayComplete); !j.task.ownSlice {
		return j.proved(ctx, j.task.Query)
	}
	q, slice := *j.task.Query, j.task.Query.Select
	q.Select = new(*slice)
	q.Select.Offset, q.Select.HasLimit = 0, false
	answer, err := j.proved(ctx, &q)
	if err != nil {
		return nil, err
	}
	all := answer.Result.Rows
	answer.Result.Rows = func(yield func([]rdf.Term, error) bool) {
		i := -slice.Offset
		for row, err := range all {
			if slice.HasLimit && i >= slice.Limit || (i >= 0 || err != nil) && !yield(row, err) {
				return
			}
			i++
		}
	}
	return answer, nil
}
