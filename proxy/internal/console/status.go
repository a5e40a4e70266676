package console

import (
	"net/http"
	"strings"
	"sync"
)

var statusSite = sync.OnceValue(func() map[string]asset { return site("status.html") })

// ServeStatusPage sends the page, with that status. It holds no figures, and asks for the token if they need one.
func ServeStatusPage(w http.ResponseWriter, status int) { send(w, statusSite()["/"], status) }

// MountStatusFiles adds the files that the status page loads.
func MountStatusFiles(mux *http.ServeMux) {
	mux.HandleFunc("GET "+assetPath, func(w http.ResponseWriter, r *http.Request) {
		switch a, ok := statusSite()[r.URL.Path]; {
		case !ok:
			http.NotFound(w, r)
		case strings.Contains(r.Header.Get("If-None-Match"), a.etag):
			send(w, a, http.StatusNotModified)
		default:
			send(w, a, http.StatusOK)
		}
	})
}

func send(w http.ResponseWriter, a asset, status int) {
	a.describe(w.Header().Set)
	w.WriteHeader(status)
	_, _ = w.Write(a.body) // With a 304, net/http drops it.
}
