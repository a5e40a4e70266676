package main

import (
	"fmt"
	"io"

	"github.com/sparqlgate/sparqlgate/rewrite/datalog"
	"github.com/sparqlgate/sparqlgate/rewrite/fragment"
	"github.com/sparqlgate/sparqlgate/rewrite/unfold"
	"github.com/sparqlgate/sparqlgate/sparql"
	"github.com/sparqlgate/sparqlgate/sparql/algebra"
)

type rewriteCommand struct {
	To string `help:"What to write: sparql, datalog, tgd, opt-free, safe-filters or optional-minus." enum:"sparql,datalog,tgd,opt-free,safe-filters,optional-minus" default:"sparql"`
	prefixFlags
	File string `arg:"" optional:"" help:"The file that holds the query or, if it ends in .dl, the rules. Default: standard input."`
}

func (c *rewriteCommand) Run(std *streams) error {
	opts, err := c.parseOptions(std)
	if err != nil {
		return err
	}
	q, rules, err := std.readQueryOrRules(c.File, opts)
	if err != nil {
		return err
	}
	out, err := c.translate(q, rules, std.err)
	if err != nil {
		return err
	}
	_, err = io.WriteString(std.out, out)
	return err
}

func (c *rewriteCommand) translate(q *algebra.Query, rules *datalog.Program, notes io.Writer) (string, error) {
	var err error
	switch c.To {
	case "sparql":
		return standardText(q, rules != nil, notes)
	case "datalog":
		if rules == nil {
			if rules, err = datalog.FromQuery(q); err == nil && len(q.Select.OrderBy) > 0 {
				_, _ = fmt.Fprintln(notes, "sparqlgate: note: rules give their rows in no order, so ORDER BY is left out")
			}
		}
	case "tgd":
		rules, err = datalog.Mapping(q)
	default:
		forms := map[string]func(*algebra.Query) (*algebra.Query, error){
			"opt-free": fragment.OptFree, "safe-filters": fragment.SafeFilters, "optional-minus": fragment.OptionalMinus,
		}
		if q, err = forms[c.To](q); err != nil {
			return "", err
		}
		return sparql.Print(q), nil
	}
	if err != nil {
		return "", err
	}
	return rules.String(), nil
}

// standardText writes a query without extensions. Rules that need them keep them, with a note that says why.
func standardText(q *algebra.Query, fromRules bool, notes io.Writer) (string, error) {
	if !q.Extended() {
		return sparql.Print(q), nil
	}
	if !fromRules {
		unfolded, err := unfold.Unfold(q, unfold.Options{})
		if err != nil {
			return "", err
		}
		return sparql.Print(unfolded), nil
	}
	for _, d := range q.With {
		why := "has blank nodes that are read again, or is too large to repeat, so it needs WITH"
		if d.Recursive {
			why = "is recursive, so it needs WITH RECURSIVE"
		}
		_, _ = fmt.Fprintf(notes, "sparqlgate: note: %v\n", q.Source.Errorf(d.Pos, "this %s, which is not standard SPARQL", why))
	}
	return sparql.Print(q), nil
}
