package relay

import (
	"crypto/md5"
	"crypto/rand"
	"fmt"
	"net/http"
	"regexp"
	"strconv"
	"strings"
	"sync"
)

var digestParam = regexp.MustCompile(`(\w+)=(?:"([^"]*)"|([^, ]*))`)

// RequireDigest guards a handler as strictly as RFC 7616 allows, which Virtuoso does not: a login must name the very URL of
// its request, and the counts of a nonce must rise.
func RequireDigest(user, password string, next http.Handler) http.Handler {
	var mu sync.Mutex
	counts := map[string]int64{}
	hash := func(parts ...string) string { return fmt.Sprintf("%x", md5.Sum([]byte(strings.Join(parts, ":")))) }
	admits := func(w http.ResponseWriter, r *http.Request) bool {
		given := map[string]string{}
		for _, match := range digestParam.FindAllStringSubmatch(r.Header.Get("Authorization"), -1) {
			given[match[1]] = match[2] + match[3]
		}
		count, _ := strconv.ParseInt(given["nc"], 16, 64)
		right := hash(hash(user, "data", password), given["nonce"], given["nc"], given["cnonce"], "auth", hash(r.Method, r.RequestURI))
		mu.Lock()
		defer mu.Unlock()
		if last, issued := counts[given["nonce"]]; issued && count > last && given["response"] == right {
			counts[given["nonce"]] = count
			return true
		}
		nonce := rand.Text()
		counts[nonce] = 0
		w.Header().Set("WWW-Authenticate", `Digest realm="data", qop="auth", nonce="`+nonce+`"`)
		return false
	}
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if admits(w, r) {
			next.ServeHTTP(w, r)
		} else {
			w.WriteHeader(http.StatusUnauthorized)
		}
	})
}
