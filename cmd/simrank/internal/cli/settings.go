package cli

import (
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/simrank/simrank/schema"
)

// Call is one use of a command. The flags' values are already in their variables.
type Call struct {
	Command  string
	Args     []string
	Warnings []string // for the log, once there is one

	given map[string]bool
	typed map[string][]string
	env   map[string]string
}

// Given reports whether the user set the flag, in any of the three ways.
func (c *Call) Given(flag string) bool { return c.given[flag] }

// Typed reports whether the flag was on the command line. The environment and
// the file may serve other commands too, so only a typed flag can be out of place.
func (c *Call) Typed(flag string) bool { return len(c.typed[flag]) > 0 }

// Getenv is the value of an environment variable, or "".
func (c *Call) Getenv(name string) string { return c.env[name] }

// setting is the text of a flag's value, and where it was found.
type setting struct {
	origin string
	values []string
}

func (a *App) envName(flag string) string {
	return strings.ToUpper(strings.ReplaceAll(a.Name+"_"+flag, "-", "_"))
}

func (a *App) resolve(c *Command, typed map[string][]string, environ []string) (*Call, error) {
	call := &Call{Command: c.Name, given: map[string]bool{}, typed: typed, env: map[string]string{}}
	for _, entry := range environ {
		name, value, _ := strings.Cut(entry, "=")
		call.env[name] = value
	}
	call.Warnings = a.misspeltVariables(call.env)

	var file map[string]setting
	if s, ok := a.find(call, nil, configFlag); ok {
		var err error
		file, err = a.readConfig(s.values[len(s.values)-1], c)
		if err != nil {
			return nil, err
		}
	}
	// The common flags come first, since they say how to report the others' errors.
	flags := a.flags(c)
	own := len(flags) - len(a.Common.Flags)
	for _, f := range slices.Concat(flags[own:], flags[:own]) {
		s, given := a.find(call, file, f.Name)
		call.given[f.Name] = given
		if f.Required && (!given || slices.Contains(s.values, "")) && !a.waived(call, file, f) {
			return nil, schema.UsageErrorf("missing --%s %s (usage: %s)", f.Name, f.Arg, a.usage(c))
		}
		if !given && f.Default != "" {
			s = setting{"the default of --" + f.Name, []string{f.Default}}
		}
		if err := s.store(f); err != nil {
			return nil, err
		}
	}
	return call, nil
}

// find applies the order of precedence: flag, environment, file.
func (a *App) find(call *Call, file map[string]setting, flag string) (setting, bool) {
	if call.Typed(flag) {
		return setting{"--" + flag, call.typed[flag]}, true
	}
	if name := a.envName(flag); call.env[name] != "" {
		return setting{name, []string{call.env[name]}}, true
	}
	s, ok := file[flag]
	return s, ok
}

func (a *App) waived(call *Call, file map[string]setting, f Flag) bool {
	if f.Unless == "" {
		return false
	}
	_, given := a.find(call, file, f.Unless)
	return given
}

func (s setting) store(f Flag) error {
	for _, text := range s.values {
		// "--out --once" is a forgotten value, not a folder.
		if strings.HasPrefix(s.origin, "--") && len(text) > 2 && strings.HasPrefix(text, "--") {
			name, _, _ := strings.Cut(text, "=")
			return schema.UsageErrorf("%s needs a value, but %q follows it", s.origin, name)
		}
		if err := f.Value.set(text); err != nil {
			return schema.UsageErrorf("%s: %w", s.origin, err)
		}
	}
	return nil
}

// misspeltVariables only warns, and only of near misses, because Kubernetes
// sets variables such as SIMRANK_PORT for a Service of that name.
func (a *App) misspeltVariables(env map[string]string) []string {
	var known, warnings []string
	for _, name := range a.flagNames(a.Commands...) {
		known = append(known, a.envName(name))
	}
	for _, name := range slices.Sorted(maps.Keys(env)) {
		if !strings.HasPrefix(name, a.envName("")) || slices.Contains(known, name) {
			continue
		}
		if i := slices.IndexFunc(known, func(k string) bool { return distance(name, k) == 1 }); i >= 0 {
			warnings = append(warnings, fmt.Sprintf("%s is not a setting; did you mean %s?", name, known[i]))
		}
	}
	return warnings
}
