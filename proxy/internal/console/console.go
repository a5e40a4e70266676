package console

import (
	"bytes"
	"encoding/json"
	"net/http"
	"path"
	"strings"

	"github.com/valyala/fasthttp"
)

// Console serves the query console.
type Console struct {
	assets    map[string]asset
	endpoints func() []Endpoint
}

// Endpoint is a dataset's prefix, with a path that is likely to take queries. If it is mounted, others below it may too.
type Endpoint struct {
	Dataset string `json:"dataset"`
	Path    string `json:"path"`
	Mounted bool   `json:"mounted,omitempty"`
}

// New returns a console whose examples are for the demo's data, or else for any endpoint. It offers the datasets that
// endpoints returns.
func New(demo bool, endpoints func() []Endpoint) *Console {
	folder := "examples/generic"
	if demo {
		folder = "examples/demo"
	}
	var examples []example
	for name, body := range embedded(folder) {
		examples = append(examples, readExample(name, string(body)))
	}
	list, _ := json.Marshal(examples) // Strings always can be.
	assets := site("console.html")
	assets[assetPath+"examples.json"] = newAsset("examples.json", list)
	return &Console{assets, endpoints}
}

// Serve answers a request for the console or one of its files, and reports whether the request was one.
// A query sent to / is not: its client has the wrong URL, and needs an error rather than a page.
func (c *Console) Serve(ctx *fasthttp.RequestCtx, path string) bool {
	a, ok := c.assets[path]
	if path == assetPath+"endpoints.json" {
		list, _ := json.Marshal(c.endpoints()) // Strings always can be.
		a, ok = newAsset(path, list), true
	}
	if !ok || !ctx.IsGet() && !ctx.IsHead() || ctx.QueryArgs().Has("query") || ctx.QueryArgs().Has("update") {
		return false
	}
	a.describe(ctx.Response.Header.Set)
	if bytes.Contains(ctx.Request.Header.Peek("If-None-Match"), []byte(a.etag)) {
		ctx.SetStatusCode(http.StatusNotModified)
	} else {
		ctx.Response.SetBodyRaw(a.body)
	}
	return true
}

type example struct {
	Title    string `json:"title"`
	About    string `json:"about"`
	Language string `json:"language"`
	Text     string `json:"text"`
}

// readExample reads a file that opens with a comment, whose first line is the title, and an empty line.
func readExample(name, file string) example {
	comment, text, _ := strings.Cut(strings.ReplaceAll(file, "\r\n", "\n"), "\n\n")
	title, about, _ := strings.Cut(strings.TrimPrefix(comment, "# "), "\n# ")
	e := example{Title: title, About: strings.ReplaceAll(about, "\n# ", " "), Language: "sparql", Text: strings.TrimSpace(text)}
	if path.Ext(name) == ".dl" {
		e.Language = "rules"
	}
	return e
}
