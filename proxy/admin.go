package proxy

import (
	"crypto/sha256"
	"crypto/subtle"
	"encoding/json"
	"fmt"
	"net/http"
	"net/netip"
	"net/url"
	"slices"
	"strconv"
	"strings"

	"github.com/sparqlgate/sparqlgate/internal/gate/dataset"
	"github.com/sparqlgate/sparqlgate/internal/lang/fault"
	"github.com/sparqlgate/sparqlgate/internal/lang/syntax"
	"github.com/sparqlgate/sparqlgate/proxy/internal/console"
)

// AdminConfig says who may use the admin routes.
type AdminConfig struct {
	// Token, if there is one, must come as a bearer token to purge or to see the status.
	Token string
	// Exposed says that the listener is not on loopback, so that without a token nobody may do either.
	Exposed bool
	// Metrics serves /metrics.
	Metrics http.Handler
}

// Admin returns the routes for operators, which belong on a listener of their own. The probes depend on
// neither the endpoint nor Redis: restarting the proxy would cure an outage of neither.
func (p *Proxy) Admin(cfg AdminConfig) http.Handler {
	mux := http.NewServeMux()
	mux.HandleFunc("GET /healthz", func(w http.ResponseWriter, _ *http.Request) { _, _ = fmt.Fprintln(w, "ok") })
	mux.HandleFunc("GET /readyz", func(w http.ResponseWriter, _ *http.Request) {
		if p.draining.Load() {
			http.Error(w, "draining", http.StatusServiceUnavailable)
			return
		}
		_, _ = fmt.Fprintln(w, "ok")
	})
	if cfg.Metrics != nil {
		mux.Handle("GET /metrics", cfg.Metrics)
	}
	guarded := func(pattern string, serve http.HandlerFunc) {
		mux.HandleFunc(pattern, func(w http.ResponseWriter, r *http.Request) {
			why := cfg.refuse(r)
			if why == nil {
				serve(w, r)
				return
			}
			if why.Status == http.StatusUnauthorized {
				w.Header().Set("WWW-Authenticate", "Bearer")
			}
			if why.Status == http.StatusUnauthorized && r.URL.Path == "/" {
				console.ServeStatusPage(w, why.Status)
			} else {
				http.Error(w, why.Error(), why.Status)
			}
		})
	}
	guarded("GET /{$}", func(w http.ResponseWriter, _ *http.Request) { console.ServeStatusPage(w, http.StatusOK) })
	guarded("GET /status", p.serveStatus)
	guarded("POST /check", p.forDatasets(p.serveCheck))
	guarded("POST /purge", p.forDatasets(p.purge))
	guarded("GET /views", func(w http.ResponseWriter, _ *http.Request) {
		writeJSON(w, map[string]any{"views": slices.Concat(dataset.Each(p.datasets.All(), (*dataset.Dataset).Views)...)})
	})
	console.MountStatusFiles(mux)
	// Any web page could otherwise post to a listener on its visitor's loopback.
	return http.NewCrossOriginProtection().Handler(mux)
}

// refuse says why a request may neither purge nor see the status, or returns nil.
func (cfg *AdminConfig) refuse(r *http.Request) *fault.Error {
	switch {
	case cfg.Token != "" && !bears(r, cfg.Token):
		return fault.New(http.StatusUnauthorized, "send the admin token as Authorization: Bearer TOKEN")
	case cfg.Token != "":
		return nil
	case cfg.Exposed:
		return fault.New(http.StatusForbidden, "the admin listener is not on loopback, so this needs --admin-token")
	}
	// A web page can point its own name at loopback, and then passes for the same origin.
	host := (&url.URL{Host: r.Host}).Hostname()
	if _, err := netip.ParseAddr(host); err != nil && !strings.EqualFold(host, "localhost") {
		return fault.New(http.StatusForbidden, "without --admin-token, address the admin listener as localhost or by its IP address")
	}
	return nil
}

// bears compares digests, so that its time shows neither the token nor its length.
func bears(r *http.Request, token string) bool {
	scheme, given, _ := strings.Cut(r.Header.Get("Authorization"), " ")
	got, want := sha256.Sum256([]byte(given)), sha256.Sum256([]byte(token))
	return subtle.ConstantTimeCompare(got[:], want[:]) == 1 && strings.EqualFold(scheme, "Bearer")
}

// forDatasets gives a route the datasets that a parameter names, or else all.
func (p *Proxy) forDatasets(serve func(http.ResponseWriter, *http.Request, []*dataset.Dataset)) http.HandlerFunc {
	return func(w http.ResponseWriter, r *http.Request) {
		all := p.datasets.All()
		var chosen []*dataset.Dataset
		for _, prefix := range r.URL.Query()[datasetParam] {
			i := slices.IndexFunc(all, func(d *dataset.Dataset) bool { return d.Mount.Prefix == prefix || d.Mount.Prefix+"/" == prefix })
			if i < 0 {
				http.Error(w, fmt.Sprintf("no dataset has the prefix %q; the first has %s", excerpt(prefix), all[0].Mount.Prefix), http.StatusNotFound)
				return
			}
			chosen = append(chosen, all[i])
		}
		if chosen == nil {
			chosen = all
		}
		serve(w, r, chosen)
	}
}

func writeJSON(w http.ResponseWriter, value any) {
	w.Header().Set("Content-Type", "application/json")
	w.Header().Set("Cache-Control", "no-store")
	w.Header().Set("X-Content-Type-Options", "nosniff")
	text, _ := json.Marshal(value) // It holds only strings, finite numbers and times.
	text = append(syntax.PrintableJSON(text), '\n')
	w.Header().Set("Content-Length", strconv.Itoa(len(text)))
	_, _ = w.Write(text)
}
