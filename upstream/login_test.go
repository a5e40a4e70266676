package upstream

import (
	"encoding/base64"
	"net/http"
	"strings"
	"sync"
	"sync/atomic"
	"testing"

	"github.com/sparqlgate/sparqlgate/internal/testkit/relay"
)

func TestOwnPasswordAnswersDigest(t *testing.T) {
	for password, want := range map[string]int{"se:cret": http.StatusOK, "wrong": http.StatusUnauthorized} {
		var inClear atomic.Int32
		guard := relay.RequireDigest("gate", "se:cret", http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
			_, _ = w.Write([]byte(r.FormValue("query")))
		}))
		c := clientOf(t, Config{Authorization: "Basic " + base64.StdEncoding.EncodeToString([]byte("gate:"+password))}, func(w http.ResponseWriter, r *http.Request) {
			if strings.HasPrefix(r.Header.Get("Authorization"), "Basic") {
				inClear.Add(1)
			}
			guard.ServeHTTP(w, r)
		})
		ask := func() {
			if status, text := drain(c.Send(t.Context(), askFrom("192.0.2.1"))); status != want || want == http.StatusOK && text != "ASK {}" {
				t.Errorf("with %s: %d %q", password, status, text)
			}
		}
		ask()
		var all sync.WaitGroup
		for range 8 {
			all.Go(func() {
				for range 10 {
					ask()
				}
			})
		}
		all.Wait()
		if status, _ := drain(c.Send(t.Context(), &Request{Field: "update", Writes: true})); status != http.StatusUnauthorized || inClear.Load() != 1 {
			t.Errorf("a write got %d, and %d requests had the password in clear", status, inClear.Load())
		}
	}
}
