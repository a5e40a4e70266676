package main

import (
	"errors"
	"fmt"
	"maps"
	"os"
	"slices"

	"github.com/alecthomas/kong"

	"github.com/sparqlgate/sparqlgate/cache"
	"github.com/sparqlgate/sparqlgate/cmd/sparqlgate/internal/configfile"
	"github.com/sparqlgate/sparqlgate/internal/gate/mount"
	"github.com/sparqlgate/sparqlgate/internal/gate/protocol"
	"github.com/sparqlgate/sparqlgate/upstream"
)

const maxDatasets = 1000

// settings are the flags, the variables and the configuration file, put together.
type settings struct {
	shared   sharedFlags
	datasets []datasetSettings
}

// datasetSettings describe one dataset, which has a URL or else data of its own.
type datasetSettings struct {
	mount *mount.Mount
	url   string
	data  []string
	demo  bool
	flags datasetFlags
}

// invocation is what the command line and the variables say, which no reload changes.
type invocation struct {
	serveCommand
	demo bool
	// given names the flags that either has set.
	given map[string]bool
}

func invocationOf(c serveCommand, command *kong.Context) *invocation {
	in := &invocation{serveCommand: c, given: map[string]bool{}}
	for _, flag := range command.Flags() {
		_, inEnvironment := os.LookupEnv(variableOf(flag.Name))
		in.given[flag.Name] = inEnvironment || timesGiven(command, flag.Name) > 0
	}
	return in
}

// flagsOf returns the flags whose values are the fields of a struct.
func flagsOf(fields any) map[string]*kong.Flag {
	flags := map[string]*kong.Flag{}
	for _, flag := range kong.Must(fields, flagDefaults(), kong.NoDefaultHelp()).Model.Flags {
		flags[flag.Name] = flag
	}
	return flags
}

// rivals pairs the flags that say one thing in two ways. To set either replaces both.
var rivals = map[string]string{"upstream": "data", "data": "upstream", "upstream-auth": "upstream-auth-file", "upstream-auth-file": "upstream-auth"}

// sourceKeys are the flags that make a dataset.
var sourceKeys = []string{"mount", "upstream", "data"}

// settings reads the configuration file, if there is one. A flag or a variable outweighs a dataset's key, and that one at
// the top of the file.
func (in *invocation) settings(std *streams) (s settings, err error) {
	merged := in.serveCommand
	flags, file := flagsOf(&merged), &configfile.File{Top: &configfile.Section{}}
	if delete(flags, "config"); in.Flags.Config != "" {
		text, err := std.readText(in.Flags.Config)
		if err != nil {
			return s, err
		}
		perDataset := slices.AppendSeq(slices.Clone(sourceKeys), maps.Keys(flagsOf(&datasetFlags{})))
		if file, err = configfile.Read(text, configfile.Schema{Flags: flags, PerDataset: perDataset, Check: checkValue}); err != nil {
			return s, err
		}
	}
	if err := apply(file.Top, flags, in.given); err != nil {
		return s, err
	}
	top, forEntries := merged, maps.Clone(in.given)
	if s.shared = top.Flags.Shared; len(top.Data) > 0 && top.Upstream != "" {
		return s, errNoSource
	}
	if s.datasets, err = top.datasets(in.demo); err != nil {
		return s, err
	}
	for _, key := range sourceKeys {
		delete(forEntries, key)
	}
	described := map[string]bool{}
	for _, entry := range file.Datasets {
		merged = top
		merged.Upstream, merged.Data, merged.Flags.Mount = "", nil, nil
		if err := apply(entry, flags, forEntries); err != nil {
			return s, err
		}
		if err := in.add(&s, &merged, entry, described); err != nil {
			return s, err
		}
	}
	return s, s.check()
}

// apply sets flags to a section's values, but for those that are given.
func apply(section *configfile.Section, flags map[string]*kong.Flag, given map[string]bool) error {
	for name, value := range section.Values {
		rival := rivals[name]
		if _, both := section.Values[rival]; both {
			return section.Errorf(max(name, rival), "%s and %s cannot go together", min(name, rival), max(name, rival))
		}
		if given[name] || given[rival] {
			continue
		}
		if flags[name].Target.Set(value); rival != "" {
			flags[rival].Target.SetZero()
		}
	}
	return nil
}

// add adds the dataset of an entry in the file. If a flag has made one with that prefix, it takes the entry's settings.
func (in *invocation) add(s *settings, merged *serveCommand, entry *configfile.Section, described map[string]bool) error {
	made, err := merged.datasets(false)
	if err != nil || len(made) != 1 {
		return entry.Errorf("", "a dataset needs one mount, or else upstream or data")
	}
	d := made[0]
	if _, ok := entry.Values["upstream-update"]; ok && d.mount.Subtree {
		return entry.Errorf("upstream-update", "upstream-update is for upstream; under a mount, updates go to the path that the client uses")
	}
	byFlag := in.given["mount"] && d.mount.Subtree || (in.demo || in.given["upstream"] || in.given["data"]) && !d.mount.Subtree
	switch i := slices.IndexFunc(s.datasets, func(other datasetSettings) bool { return other.mount.Prefix == d.mount.Prefix }); {
	case i < 0:
		s.datasets = append(s.datasets, d)
	case byFlag && !described[d.mount.Prefix]:
		s.datasets[i].flags = d.flags
	default:
		return entry.Errorf("", "another dataset is already served at %s", d.mount.Prefix)
	}
	described[d.mount.Prefix] = true
	return nil
}

// datasets returns those that the flags make, with that at /sparql first.
func (c *serveCommand) datasets(demo bool) (list []datasetSettings, _ error) {
	flags := c.Flags.Dataset
	switch {
	case demo:
		list = append(list, datasetSettings{mount: mount.ForEndpoint(), demo: true, flags: flags})
	case c.Upstream != "" || len(c.Data) > 0:
		list = append(list, datasetSettings{mount: mount.ForEndpoint(), url: c.Upstream, data: c.Data, flags: flags})
	}
	for _, text := range c.Flags.Mount {
		at, url, err := mount.Parse(text)
		if err != nil {
			return nil, fmt.Errorf("--mount: %w", err)
		}
		list = append(list, datasetSettings{mount: at, url: url, flags: flags})
	}
	return list, nil
}

var errNoSource = errors.New("serve needs either --upstream URL or --data FILE, or else --mount PREFIX=URL")

// check looks at the datasets together, and gives each Mount what its flags say.
func (s *settings) check() error {
	if len(s.datasets) == 0 {
		return errNoSource
	} else if len(s.datasets) > maxDatasets {
		return fmt.Errorf("a proxy may have %d datasets", maxDatasets)
	}
	hasEndpoint := slices.ContainsFunc(s.datasets, func(d datasetSettings) bool { return !d.mount.Subtree })
	hasData := slices.ContainsFunc(s.datasets, func(d datasetSettings) bool { return d.url == "" })
	seen := map[string]bool{}
	for i := range s.datasets {
		switch d := &s.datasets[i]; {
		case seen[d.mount.Prefix]:
			return fmt.Errorf("two datasets are served at %s; give each a prefix of its own", d.mount.Prefix)
		case d.flags.Access.Writable && !hasData:
			return errors.New("--writable needs --data; whether an endpoint takes updates is up to it, and to --read-only")
		case !d.mount.Subtree:
			d.mount = mount.ForEndpoint(d.url, d.flags.Upstream.UpstreamUpdate)
		case d.flags.Upstream.UpstreamUpdate != "" && !hasEndpoint:
			return errors.New("--upstream-update needs --upstream; under a mount, updates go to the path that the client uses")
		default:
			d.mount.Admin, d.flags.Upstream.UpstreamUpdate = d.flags.Access.MountAdmin, ""
		}
		seen[s.datasets[i].mount.Prefix] = true
	}
	return nil
}

// checkValue finds, while its line is known, what would otherwise be found wrong with a value only when it is used.
func checkValue(flag *kong.Flag, value string) (err error) {
	switch flag.Name {
	case "mount":
		_, _, err = mount.Parse(value)
	case "upstream", "upstream-update":
		var client *upstream.Client
		if client, err = upstream.New(upstream.Config{URL: value}); err == nil {
			client.Close()
		}
	case "listen", "admin-listen":
		if value != "off" || flag.Name == "listen" {
			err = checkAddress("it", value)
		}
	case "redis":
		err = cache.RedisConfig{URL: value, Password: "may be in a file"}.Check()
	case "cors-origin":
		if value != "none" {
			err = protocol.CheckOrigin(value)
		}
	case "forward-header":
		_, err = protocol.NewForwarding([]string{value})
	case "access-log":
	default:
		if configfile.NamesFile(flag) {
			_, err = os.Stat(value)
		}
	}
	return err
}
