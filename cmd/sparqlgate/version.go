package main

import (
	"cmp"
	_ "embed"
	"fmt"
	"regexp"
	"runtime"
	"runtime/debug"
	"strings"
)

// release is set by the builds of a release: -ldflags "-X main.release=1.2.3".
var release string

// nextRelease is the version that this source leads up to, or has.
//
//go:embed VERSION
var nextRelease string

// pseudoVersion matches the version that the Go tool gives to a commit without a tag.
var pseudoVersion = regexp.MustCompile(`\d{14}-([0-9a-f]{12})`)

func buildInfo() *debug.BuildInfo {
	info, _ := debug.ReadBuildInfo()
	return cmp.Or(info, &debug.BuildInfo{})
}

// version is that of the release, or of the tag that was built. Any other build is marked as one for development.
func version() string {
	if tag, ok := strings.CutPrefix(buildInfo().Main.Version, "v"); ok && !pseudoVersion.MatchString(tag) {
		return cmp.Or(release, tag)
	}
	return cmp.Or(release, strings.TrimSpace(nextRelease)+"-dev")
}

// describeBuild is the line that --version prints.
func describeBuild() string {
	info, settings := buildInfo(), map[string]string{}
	for _, setting := range info.Settings {
		settings[setting.Key] = setting.Value
	}
	line := fmt.Sprintf("sparqlgate %s %s, %s/%s", version(), runtime.Version(), runtime.GOOS, runtime.GOARCH)
	// "go install MODULE@VERSION" builds no checkout. A pseudo-version then names the commit, and a tag only its checksum.
	if match := pseudoVersion.FindStringSubmatch(info.Main.Version); settings["vcs.revision"] != "" {
		line += fmt.Sprintf(", commit %.12s, %s", settings["vcs.revision"], settings["vcs.time"])
	} else if match != nil {
		line += ", commit " + match[1]
	} else if info.Main.Sum != "" {
		line += ", commit of the tag " + info.Main.Version + ", " + info.Main.Sum
	}
	if settings["vcs.modified"] == "true" {
		line += ", modified"
	}
	return line
}
