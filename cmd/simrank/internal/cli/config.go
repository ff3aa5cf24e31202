package cli

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"maps"
	"os"
	"slices"
	"strings"

	"go.yaml.in/yaml/v3"

	"github.com/simrank/simrank/schema"
)

const (
	configFlag     = "config"
	maxConfigBytes = 1 << 20
)

// ConfigFlag is --config, which names the YAML file.
func ConfigFlag() Flag {
	return Flag{Name: configFlag, Arg: "FILE", Value: Path(new(string)), Help: "read settings from this YAML file"}
}

// readConfig returns the file's settings for c: the top-level keys, overlaid
// with those under c's name. It checks the keys of the whole file.
func (a *App) readConfig(path string, c *Command) (map[string]setting, error) {
	top, err := readYAML(path)
	if err != nil {
		return nil, schema.UsageErrorf("--config %s: %w", path, err)
	}
	settings, sections, err := a.readSection(path, top, a.Commands, a.commandNames())
	if err != nil {
		return nil, err
	}
	for _, other := range a.Commands {
		own, _, err := a.readSection(path, sections[other.Name], []*Command{other}, nil)
		if err != nil {
			return nil, err
		}
		if other == c {
			maps.Copy(settings, own)
		}
	}
	return settings, nil
}

func readYAML(path string) (*yaml.Node, error) {
	file, err := os.Open(path)
	if err != nil {
		return nil, errors.Unwrap(err)
	}
	text, err := io.ReadAll(io.LimitReader(file, maxConfigBytes+1))
	err = errors.Join(err, file.Close())
	if err != nil {
		return nil, err
	}
	if len(text) > maxConfigBytes {
		return nil, errors.New("the file is larger than 1 MiB")
	}
	var document yaml.Node
	decoder := yaml.NewDecoder(bytes.NewReader(text))
	if err := decoder.Decode(&document); errors.Is(err, io.EOF) {
		return nil, nil
	} else if err != nil {
		return nil, err
	}
	var more any
	if err := decoder.Decode(&more); more != nil || err != nil && !errors.Is(err, io.EOF) {
		return nil, errors.New("the file holds more than one YAML document")
	}
	return document.Content[0], nil
}

// readSection splits a mapping into the flags of commands and the named sections.
func (a *App) readSection(path string, node *yaml.Node, commands []*Command, sectionNames []string) (map[string]setting, map[string]*yaml.Node, error) {
	settings, sections := map[string]setting{}, map[string]*yaml.Node{}
	if node == nil || isNull(node) {
		return settings, sections, nil
	}
	if node.Kind != yaml.MappingNode {
		return nil, nil, schema.UsageErrorf("%s:%d: expected lines of 'flag-name: value'", path, node.Line)
	}
	flags, seen := a.flags(commands...), map[string]bool{}
	for pair := range slices.Chunk(node.Content, 2) {
		name, value := strings.ReplaceAll(pair[0].Value, "_", "-"), followAlias(pair[1])
		place := fmt.Sprintf("%s:%d", path, pair[0].Line)
		i := slices.IndexFunc(flags, func(f Flag) bool { return f.Name == name })
		switch {
		case seen[name]:
			return nil, nil, schema.UsageErrorf("%s: %s is set twice", place, name)
		case name == configFlag:
			return nil, nil, schema.UsageErrorf("%s: one config file cannot name another", place)
		case slices.Contains(sectionNames, name) && (i < 0 || value.Kind == yaml.MappingNode): // a flag may have a command's name
			sections[name] = value
		case i < 0:
			hint := didYouMean(name, "", append(a.flagNames(commands...), sectionNames...))
			return nil, nil, schema.UsageErrorf("%s: unknown key %q%s", place, pair[0].Value, hint)
		case !isNull(value):
			values, err := texts(value, flags[i].Value.repeats)
			if err != nil {
				return nil, nil, schema.UsageErrorf("%s: %s %w", place, name, err)
			}
			if len(values) > 0 {
				settings[name] = setting{place + ": " + name, values}
			}
		}
		seen[name] = true
	}
	return settings, sections, nil
}

// texts keeps values as they were written, so that YAML makes no number of 007
// and no boolean of "no".
func texts(node *yaml.Node, repeats bool) ([]string, error) {
	items, expected := []*yaml.Node{node}, "takes a single value"
	if repeats {
		expected = "takes a value or a list of values"
		if node.Kind == yaml.SequenceNode {
			items = node.Content
		}
	}
	var values []string
	for _, item := range items {
		item = followAlias(item)
		if item.Kind != yaml.ScalarNode {
			return nil, errors.New(expected)
		}
		values = append(values, item.Value)
	}
	return values, nil
}

func followAlias(node *yaml.Node) *yaml.Node {
	if node.Kind == yaml.AliasNode {
		return node.Alias
	}
	return node
}

func isNull(node *yaml.Node) bool { return node.Tag == "!!null" }
