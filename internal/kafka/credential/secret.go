// Package credential loads what brokers and schema registries ask of a client:
// secrets, certificates and OAuth tokens. Its errors name the flag at fault, and
// never quote a secret.
package credential

import (
	"os"
	"strings"

	"github.com/simrank/simrank/schema"
)

// Secret is a password or a token. Its file is read again at each use, so it can
// be rotated under a running process.
type Secret struct {
	Value          string // used when there is no File
	File           string
	Flag, Variable string // where a user gives the file, and the value
}

// Given reports whether there is anything to read.
func (s Secret) Given() bool { return s.Value != "" || s.File != "" }

// Read returns the secret, which is never empty.
func (s Secret) Read() (string, error) {
	if !s.Given() {
		return "", schema.UsageErrorf("a secret is needed, from %s or %s", s.Flag, s.Variable)
	}
	if s.File == "" {
		return s.Value, nil
	}
	text, err := os.ReadFile(s.File)
	if err != nil {
		return "", schema.UsageErrorf("%s: %w", s.Flag, err)
	}
	value := strings.TrimRight(string(text), "\r\n")
	if value == "" {
		return "", schema.UsageErrorf("%s: %s is empty", s.Flag, s.File)
	}
	return value, nil
}
