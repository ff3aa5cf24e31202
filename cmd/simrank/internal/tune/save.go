package tune

import (
	"bytes"
	"errors"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"go.yaml.in/yaml/v3"

	"github.com/simrank/simrank/schema"
)

// Setting is a flag, with a value for each time that it is given.
type Setting struct {
	Flag   string
	Values []string
}

// SettingsFile is a file for --config.
type SettingsFile struct {
	path     string
	document yaml.Node
}

// OpenSettings reads the file if it exists, so that its other settings and its comments are kept.
// A new one starts as a copy of base, unless that is empty.
func OpenSettings(path, base string) (*SettingsFile, error) {
	f := &SettingsFile{path: path}
	text, err := os.ReadFile(path)
	if errors.Is(err, fs.ErrNotExist) {
		_, err = os.Stat(filepath.Dir(path))
		if err == nil && base != "" {
			text, err = os.ReadFile(base)
		}
	}
	if err != nil {
		return nil, schema.UsageErrorf("--save: %w", err)
	}
	decoder := yaml.NewDecoder(bytes.NewReader(text))
	err = decoder.Decode(&f.document)
	if errors.Is(err, io.EOF) {
		f.document = yaml.Node{Kind: yaml.DocumentNode, HeadComment: string(text), Content: []*yaml.Node{{Kind: yaml.MappingNode}}}
		return f, nil
	}
	if err != nil || f.document.Content[0].Kind != yaml.MappingNode || !errors.Is(decoder.Decode(new(any)), io.EOF) {
		return nil, schema.UsageErrorf("--save %s exists and is not a file of settings, so it is left as it is: name another", path)
	}
	return f, nil
}

// Save writes the file with these settings in place of any of the same names.
func (f *SettingsFile) Save(settings []Setting) error {
	top := f.document.Content[0]
	for _, s := range settings {
		value := &yaml.Node{Kind: yaml.SequenceNode}
		for _, text := range s.Values {
			value.Content = append(value.Content, scalar(text))
		}
		if len(s.Values) == 1 {
			value = value.Content[0]
		}
		at := 0
		for at < len(top.Content) && strings.ReplaceAll(top.Content[at].Value, "_", "-") != s.Flag {
			at += 2
		}
		if at == len(top.Content) {
			top.Content = append(top.Content, scalar(s.Flag), value)
		}
		if top.Content[at+1].Kind == yaml.MappingNode {
			return schema.UsageErrorf("--save %s has a section %s, where the setting of that name would go: name another file", f.path, s.Flag)
		}
		value.LineComment, value.Anchor = top.Content[at+1].LineComment, top.Content[at+1].Anchor
		top.Content[at+1] = value
	}
	var text bytes.Buffer
	encoder := yaml.NewEncoder(&text)
	encoder.SetIndent(2)
	if err := errors.Join(encoder.Encode(&f.document), encoder.Close()); err != nil {
		return err
	}
	if err := os.WriteFile(f.path, text.Bytes(), 0o666); err != nil {
		return schema.UsageErrorf("--save: %w", err)
	}
	return nil
}

// scalar quotes only what --config would not read back as it is.
func scalar(text string) *yaml.Node {
	node := &yaml.Node{Kind: yaml.ScalarNode, Value: text}
	if slices.Contains([]string{"", "~", "null"}, strings.ToLower(text)) {
		node.Style = yaml.DoubleQuotedStyle
	}
	return node
}
