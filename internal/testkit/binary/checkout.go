package binary

import (
	"os"
	"os/exec"
	"strings"
	"testing"

	"github.com/sparqlgate/sparqlgate/internal/testkit/engine"
)

// BuildsLikeRelease are the variables with which builds in any folder share the Go tool's cache with those of a release.
var BuildsLikeRelease = []string{"GOFLAGS=-trimpath -buildvcs=true", "CGO_ENABLED=0"}

// Clone returns a new repository that has nothing beside it. Its one commit has the files of this checkout as they are now, and
// depends on nothing else.
func Clone(tb testing.TB) (dir, commit string) {
	tb.Helper()
	engine.Program(tb, "git", "install it")
	engine.Require(tb, DependOnSources())
	dir = tb.TempDir()
	cmd := exec.CommandContext(tb.Context(), "bash", "-e", "-o", "pipefail", "-c", `
		git ls-files -z --cached --others --exclude-standard | grep -zvxFf <(git ls-files --deleted) | tar -c --null -T - | tar -x -C "$1"
		cd "$1" && git init -q -b main && git add -A
		git -c user.name=test -c user.email=test@example.org commit -q -m test && git rev-parse HEAD`, "bash", dir)
	cmd.Dir, cmd.Stderr = engine.Path(), tb.Output()
	cmd.Env = append(os.Environ(), "GIT_CONFIG_GLOBAL=/dev/null", "GIT_AUTHOR_DATE=1700000000 +0000", "GIT_COMMITTER_DATE=1700000000 +0000")
	output, err := cmd.Output()
	engine.Require(tb, err)
	return dir, strings.TrimSpace(string(output))
}
