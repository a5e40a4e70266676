package main

import (
	"fmt"
	"os"
	"regexp"
	"slices"
	"strings"

	"github.com/alecthomas/kong"

	"github.com/sparqlgate/sparqlgate/cmd/sparqlgate/internal/configfile"
)

const variablePrefix = "SPARQLGATE"

func variableOf(flag string) string {
	return variablePrefix + "_" + strings.ToUpper(strings.ReplaceAll(flag, "-", "_"))
}

func timesGiven(command *kong.Context, flag string) (times int) {
	for _, step := range command.Path {
		if step.Flag != nil && step.Flag.Name == flag {
			times++
		}
	}
	return times
}

// serviceLink matches the variables that Kubernetes adds for a Service whose name starts with sparqlgate.
var serviceLink = regexp.MustCompile(`^\w*(_SERVICE_(HOST|PORT(_\w+)?)=|_PORT_\d+_(TCP|UDP|SCTP)(_PROTO|_PORT|_ADDR)?=|_PORT=(tcp|udp|sctp)://)`)

// ignored words what the user has set to no effect. It quotes no value, since one may be a secret.
func ignored(command *kong.Context) (warnings []string) {
	if timesGiven(command, "upstream") > 1 {
		warnings = append(warnings, "--upstream is given more than once, and only the last counts; serve has --mount for further datasets")
	}
	var known []string
	for _, subcommand := range command.Model.Children {
		for _, flag := range subcommand.Flags {
			known = append(known, flag.Envs...)
		}
	}
	for _, pair := range os.Environ() {
		if name, _, _ := strings.Cut(pair, "="); strings.HasPrefix(name, variablePrefix+"_") && !slices.Contains(known, name) && !serviceLink.MatchString(pair) {
			warnings = append(warnings, fmt.Sprintf("the variable %s stands for no flag, and is ignored; the nearest is %s", name, configfile.Nearest(name, known)))
		}
	}
	return warnings
}
