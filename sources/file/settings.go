package file

import (
	"cmp"
	"log/slog"
	"os"
	"slices"
	"strings"

	"github.com/simrank/simrank/schema"
	"github.com/simrank/simrank/sources/file/internal/stream"
	"github.com/simrank/simrank/sources/file/internal/table"
	"github.com/simrank/simrank/sources/internal/jsonpath"
	"github.com/simrank/simrank/sources/internal/value"
)

// settings is a checked Config, in which auto is always empty.
type settings struct {
	Config
	encoding stream.Encoding
	table    table.Options
	flags    []string // what the mapping says for each position of a row
}

func newSettings(c Config) (*settings, error) {
	for _, flag := range []*string{&c.Format, &c.Header, &c.Comment} {
		if *flag == "auto" {
			*flag = ""
		}
	}
	formats := []string{"csv", "tsv", "edgelist", "jsonl", "mtx", "arrow", "parquet", table.Adjacency, table.Baskets}
	if c.Format == "json" || c.Format == "ndjson" {
		c.Format = "jsonl"
	}
	if c.Format != "" && !slices.Contains(formats, c.Format) {
		return nil, schema.UsageErrorf("--format %q: for files it must be auto, %s", c.Format, strings.Join(formats, ", "))
	}
	if c.Header != "" && c.Header != "yes" && c.Header != "no" {
		return nil, schema.UsageErrorf("--header %q: it must be auto, yes or no", c.Header)
	}
	if c.Format == table.Baskets && c.AllowEmpty {
		return nil, schema.UsageErrorf("--format baskets numbers its baskets from 1, so appended ones would merge with the old; " +
			"start each row with its basket's id, and give --format adjacency")
	}
	if c.Stdin == nil {
		c.Stdin = os.Stdin
	}
	c.Logger = cmp.Or(c.Logger, slog.New(slog.DiscardHandler))
	s := &settings{Config: c, table: table.Options{Format: c.Format, Header: c.Header, Comment: c.Comment}}
	rules, err := value.NewRules(c.Mapping)
	if err == nil {
		m := c.Mapping
		s.flags = append([]string{m.Src, m.Dst, m.Weight, m.Time, m.Op}, rules.Paths[value.FirstFilter:]...)
		s.table.Wanted = jsonpath.Outer(s.flags)
	}
	if err == nil {
		s.table.Separator, err = table.ParseSeparator(c.Separator)
	}
	if err == nil {
		s.encoding, err = stream.ParseEncoding(c.Encoding)
	}
	return s, err
}
