package proxy

import (
	"bytes"
	"errors"
	"net/http"
	"slices"
	"strconv"
	"time"

	"github.com/valyala/fasthttp"

	"github.com/sparqlgate/sparqlgate/internal/gate/compute"
	"github.com/sparqlgate/sparqlgate/internal/gate/dataset"
	"github.com/sparqlgate/sparqlgate/internal/gate/mount"
	"github.com/sparqlgate/sparqlgate/internal/gate/outcome"
	"github.com/sparqlgate/sparqlgate/internal/lang/fault"
	"github.com/sparqlgate/sparqlgate/proxy/internal/console"
	"github.com/sparqlgate/sparqlgate/upstream"
)

const (
	explainRoute = "/explain"
	// datasetParam chooses a dataset for /explain and /purge.
	datasetParam = "dataset"
	// convertHeader asks for the answer as JSON results, which spares the console a reader for each format.
	convertHeader = "Sparqlgate-As-Json"
)

// handle gives a request to the dataset whose prefix it has, or else to the proxy's own routes.
func (p *Proxy) handle(c *fasthttp.RequestCtx) {
	path, err := mount.Clean(c.URI().PathOriginal())
	own, isOwn := bytes.CutPrefix(path, []byte(mount.Reserved))
	isOwn = isOwn && (len(own) == 0 || own[0] == '/')
	r, found := p.acquire(c, path)
	defer p.release(r)
	defer func() {
		if cause := recover(); cause != nil {
			c.Response.Reset()
			p.refuse(r, r.dataset.Panicked(cause))
		}
	}()
	if p.draining.Load() {
		c.SetConnectionClose()
	}
	switch conn := r.body.conn; {
	case conn != nil && conn.excess:
		c.SetConnectionClose()
		p.refuse(r, fault.New(http.StatusServiceUnavailable,
			"the proxy has %d connections open (--max-connections); try again later", p.cfg.Limits.Connections))
	case err != nil:
		p.refuse(r, err)
	case isOwn:
		p.serveOwn(r, own)
	case !found:
		p.serveOwn(r, path)
	default:
		p.serveDataset(r)
	}
}

func (p *Proxy) serveDataset(r *request) {
	d := r.dataset
	if r.preflight(d.Mount.Subtree) {
		return
	}
	p.startTrace(r, d.Mount.Prefix)
	var reply dataset.Reply
	if err := r.read(d.Mount.Subtree, &p.cfg.Limits); err != nil {
		reply = dataset.Refusal(err)
	} else {
		reply = d.Answer(r.traced, &r.Request)
	}
	if r.Empty {
		reply = d.Challenge(r.traced, &r.Request, reply)
	}
	if len(r.http.Request.Header.Peek(convertHeader)) > 0 {
		reply = d.AsJSON(r.traced, &r.Request, reply)
	}
	r.HoldBack()
	p.write(r, &reply)
}

func (p *Proxy) refuse(r *request, err error) {
	reply := dataset.Refusal(err)
	p.write(r, &reply)
}

// serveOwn serves explain and the console. The path is that below the reserved prefix, or one that no dataset has.
func (p *Proxy) serveOwn(r *request, path []byte) {
	switch c := r.http; {
	case string(path) == explainRoute:
		p.serveExplain(r)
	case p.console != nil && len(path) == 0: // The page names its files relatively.
		c.Response.Header.Set("Location", mount.Reserved[1:]+"/")
		c.SetStatusCode(http.StatusFound)
	case p.console == nil || !p.console.Serve(c, string(path)):
		writeText(c, http.StatusNotFound, "nothing is here; the SPARQL endpoint is "+p.endpoints()[0].Path)
	}
}

func (p *Proxy) endpoints() (list []console.Endpoint) {
	for _, d := range p.datasets.All() {
		list = append(list, console.Endpoint{Dataset: d.Mount.Prefix, Path: d.Mount.QueryPath(), Mounted: d.Mount.Subtree})
	}
	return list
}

// serveExplain explains a query for the path that a parameter names, or else for the first dataset.
func (p *Proxy) serveExplain(r *request) {
	asked := r.http.QueryArgs().Peek(datasetParam)
	if len(asked) == 0 {
		asked = []byte(p.endpoints()[0].Path)
	}
	path, err := mount.Clean(asked)
	if found := p.route(r, path); err == nil && !found {
		err = fault.New(http.StatusNotFound, "no dataset is served at %q", excerpt(string(path)))
	} else if err == nil && r.dataset.Mount.Subtree && r.dataset.Mount.Route(http.MethodPost, r.Path) != mount.Ordinary {
		err = fault.New(http.StatusBadRequest, "%q takes no queries", excerpt(string(path)))
	}
	if r.preflight(false) {
		return
	}
	if p.startTrace(r, explainRoute); err == nil {
		err = r.read(false, &p.cfg.Limits)
	}
	if err != nil {
		p.refuse(r, err)
		return
	}
	inquiry, err := inquiryOf(r.Params)
	r.Params = slices.DeleteFunc(r.Params, func(p upstream.Param) bool {
		return p.Name == datasetParam || p.Name == whyParam || p.Name == rowParam || p.Name == analyzeParam
	})
	var explanation *compute.Explanation
	if err == nil {
		explanation, err = r.dataset.Explain(r.traced, &r.Request, inquiry)
	}
	if err != nil {
		p.refuse(r, err)
		return
	}
	p.write(r, &dataset.Reply{
		Outcome: outcome.Bypassed(outcome.Description), Status: http.StatusOK,
		Header: http.Header{"Content-Type": {"application/json"}}, Body: explanation.JSON(),
	})
}

const whyParam, rowParam, analyzeParam = "why", "row", "analyze"

func inquiryOf(params []upstream.Param) (inquiry dataset.Inquiry, err error) {
	for _, p := range params {
		switch {
		case p.Name == rowParam:
			inquiry.Row = p.Value
		case p.Value == "false":
		case p.Name == analyzeParam:
			inquiry.Analyze = true
		case p.Name == whyParam && (p.Value == "" || p.Value == "true"):
			inquiry.Why = compute.DefaultWhyRows
		case p.Name == whyParam:
			if inquiry.Why, err = strconv.Atoi(p.Value); err != nil || inquiry.Why < 1 || inquiry.Why > compute.MaxWhyRows {
				return inquiry, fault.New(http.StatusBadRequest, "the parameter why takes a number of rows from 1 to %d, or no value", compute.MaxWhyRows)
			}
		}
	}
	if inquiry.Row != "" {
		inquiry.Why = max(1, inquiry.Why)
	}
	return inquiry, nil
}

// handleUnreadable answers what fasthttp could not read as a request. Left alone, it says 400 to all of it.
func (p *Proxy) handleUnreadable(c *fasthttp.RequestCtx, err error) {
	if _, overflow := errors.AsType[*fasthttp.ErrSmallBuffer](err); overflow {
		err = fault.New(http.StatusRequestHeaderFieldsTooLarge,
			"the URL and headers are larger than %d bytes (--max-header); send the query by POST", p.cfg.Limits.HeaderBytes)
	} else {
		err = errUnreadable(err, p.cfg.Limits.ReadTimeout)
	}
	r, _ := p.acquire(c, nil)
	defer p.release(r)
	r.start = time.Now()
	r.body.conn.unread.Store(true)
	p.refuse(r, err)
}
