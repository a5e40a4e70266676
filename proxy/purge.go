package proxy

import (
	"fmt"
	"io"
	"mime"
	"net/http"
	"net/url"
	"strconv"

	"github.com/sparqlgate/sparqlgate/internal/gate/dataset"
	"github.com/sparqlgate/sparqlgate/internal/gate/protocol"
	"github.com/sparqlgate/sparqlgate/upstream"
)

// purge drops all answers of some datasets, or those that a key or a text stands for.
func (p *Proxy) purge(w http.ResponseWriter, r *http.Request, chosen []*dataset.Dataset) {
	var keys []uint64
	for _, text := range r.URL.Query()["key"] {
		key, err := strconv.ParseUint(text, 16, 64)
		if err != nil {
			http.Error(w, fmt.Sprintf("%q is not the key of a query or a shape; GET /status has those", excerpt(text)), http.StatusBadRequest)
			return
		}
		keys = append(keys, key)
	}
	type result struct {
		purged dataset.Purged
		told   bool
	}
	field, text, bare := p.purgeText(w, r)
	sum := result{told: true}
	for _, one := range dataset.Each(chosen, func(d *dataset.Dataset) (one result) {
		if keys != nil {
			return result{dataset.OneQuery, d.PurgeKeys(r.Context(), keys...)}
		}
		one.purged, one.told = d.Purge(r.Context(), field, text)
		return one
	}) {
		if sum.told = sum.told && one.told; sum.purged != dataset.Everything {
			sum.purged = one.purged
		}
	}
	if sum.purged == dataset.Everything { // A narrow purge may follow each write, so it must not look at every entry.
		chosen[0].Cache.Sweep()
	}
	w.Header().Set("Sparqlgate-Purged", string(sum.purged))
	reply := map[dataset.Purged]string{
		dataset.Everything: "purged everything", dataset.Touched: "purged what the update touches", dataset.OneQuery: "purged the query",
	}[sum.purged]
	if bare && keys == nil {
		reply = "purged"
	}
	if !sum.told {
		w.WriteHeader(http.StatusAccepted)
		reply += " here; the other replicas will be told when Redis answers"
	}
	_, _ = fmt.Fprintln(w, reply)
}

// purgeText returns the one query or update that a purge has, as a parameter or as its body. The field is "" if it has no
// such text, or several. bare says that it has nothing at all.
func (p *Proxy) purgeText(w http.ResponseWriter, r *http.Request) (field, text string, bare bool) {
	body, err := io.ReadAll(http.MaxBytesReader(w, r.Body, int64(p.cfg.Limits.RequestBytes)))
	if err != nil {
		return "", "", false
	}
	var found [][2]string
	collect := func(encoded string) {
		params, _ := url.ParseQuery(encoded)
		for _, name := range [...]string{protocol.QueryField, protocol.UpdateField} {
			for _, value := range params[name] {
				found = append(found, [2]string{name, value})
			}
		}
	}
	mediaType, _, _ := mime.ParseMediaType(r.Header.Get("Content-Type"))
	if mediaType == upstream.FormType {
		collect(string(body))
	}
	if mediaType == protocol.QueryType {
		found = append(found, [2]string{protocol.QueryField, string(body)})
	} else if len(body) > 0 && found == nil { // curl calls any body a form.
		found = append(found, [2]string{protocol.UpdateField, string(body)})
	}
	if collect(r.URL.RawQuery); len(found) != 1 {
		return "", "", found == nil
	}
	return found[0][0], found[0][1], false
}
