// Package style tests the rules of CONTRIBUTING.md that no linter knows.
package style
