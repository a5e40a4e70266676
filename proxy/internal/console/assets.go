// Package console holds the two web pages that are built into the binary: the query console of the public
// listener, and the status page of the admin listener. Both are plain modules under web/, served as they
// are. It imports nothing from this module.
package console

import (
	"crypto/sha256"
	"embed"
	"fmt"
	"iter"
	"path"
)

//go:embed web/*.html web/*.css web/*.js web/*.svg examples
var files embed.FS

// assetPath is where both listeners serve the files that the pages load. The pages name it relatively, so
// they also work behind a reverse proxy that adds a prefix.
const assetPath = "/console/"

// policy lets a page run our own modules and ask its own origin, and nothing else. Trusted Types with no
// policy make the browser refuse innerHTML and its kin, so a stranger's text cannot become markup by a slip.
const policy = "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self'; connect-src 'self'; " +
	"base-uri 'none'; form-action 'none'; frame-ancestors 'none'; require-trusted-types-for 'script'; trusted-types 'none'"

const jsonType = "application/json"

// asset is a file that is ready to send.
type asset struct {
	contentType, etag string
	body              []byte
}

func newAsset(name string, body []byte) asset {
	// The system's table of types, which package mime reads, is wrong about .js on some machines.
	contentType := map[string]string{
		".html": "text/html; charset=utf-8", ".css": "text/css; charset=utf-8", ".js": "text/javascript; charset=utf-8",
		".svg": "image/svg+xml", ".json": jsonType,
	}[path.Ext(name)]
	digest := sha256.Sum256(body)
	return asset{contentType: contentType, etag: fmt.Sprintf(`"%x"`, digest[:12]), body: body}
}

// describe sets the headers that go with the asset.
func (a asset) describe(set func(name, value string)) {
	set("Content-Type", a.contentType)
	set("ETag", a.etag)
	// The names carry no version, so a browser has to ask whether the binary has changed.
	set("Cache-Control", "no-cache")
	set("Content-Security-Policy", policy)
	set("X-Content-Type-Options", "nosniff")
	set("Referrer-Policy", "no-referrer")
}

// site maps paths to assets: the named page at /, and all that is not a page under assetPath.
func site(page string) map[string]asset {
	assets := map[string]asset{}
	for name, body := range embedded("web") {
		switch {
		case name == page:
			assets["/"] = newAsset(name, body)
		case path.Ext(name) != ".html":
			assets[assetPath+name] = newAsset(name, body)
		}
	}
	return assets
}

// embedded yields the files of a folder in the order of their names.
func embedded(folder string) iter.Seq2[string, []byte] {
	return func(yield func(string, []byte) bool) {
		entries, _ := files.ReadDir(folder) // The compiler has checked that what is embedded can be read.
		for _, entry := range entries {
			body, _ := files.ReadFile(path.Join(folder, entry.Name()))
			if !yield(entry.Name(), body) {
				return
			}
		}
	}
}
