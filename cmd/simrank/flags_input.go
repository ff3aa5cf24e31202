package main

import "github.com/simrank/simrank/cmd/simrank/internal/cli"

func (f *flags) fieldFlags() cli.Group {
	m := &f.mapping
	return cli.Group{Title: "Fields (a column name or number, or a path such as user.id or items[*].sku)", Flags: []cli.Flag{
		{Name: "src", Arg: "FIELD", Value: cli.String(&m.Src), Help: "the node that refers"},
		{Name: "dst", Arg: "FIELD", Value: cli.String(&m.Dst), Help: "the node that is referred to"},
		{Name: "weight", Arg: "FIELD", Value: cli.String(&m.Weight), Help: "the edge's weight; weights count only when this is given"},
		{Name: "time", Arg: "FIELD", Value: cli.String(&m.Time), Help: "the event's time"},
		{Name: "op", Arg: "FIELD", Value: cli.String(&m.Op), Help: "whether the event adds or removes"},
		{Name: "time-unit", Arg: "UNIT", Default: "auto", Value: cli.Choice(&m.TimeUnit, "auto", "d", "s", "ms", "us", "ns"),
			Help: "the unit of times that are numbers"},
		{Name: "filter", Arg: "CONDITION", Value: cli.Repeated(&m.Filters),
			Help: "take only events that pass, as in type=buy, type!=view, 'rating>=4' or 'type in (cart, buy)'; may be repeated"},
		{Name: "on-bad-event", Arg: "ACTION", Default: "fail", Value: cli.Choice(&f.onBadEvent, "fail", "skip"),
			Help: "stop at an event that cannot be read, or set it aside as rejected"},
	}}
}

func (f *flags) fileFlags() cli.Group {
	c := &f.files
	return cli.Group{Title: "Files", Flags: []cli.Flag{
		{Name: "format", Arg: "FORMAT", Default: "auto",
			Value: cli.Choice(&c.Format, "auto", "csv", "tsv", "edgelist", "jsonl", "mtx", "arrow", "parquet", "adjacency", "baskets"),
			Help:  "the files' format; in adjacency a row is a node and then its neighbours, and in baskets the items of a basket"},
		{Name: "separator", Arg: "TEXT", Default: "auto", Value: cli.String(&c.Separator),
			Help: "what is between columns: tab, space, or the characters themselves"},
		{Name: "header", Arg: "ANSWER", Default: "auto", Value: cli.Choice(&c.Header, "auto", "yes", "no"),
			Help: "whether the first row names the columns"},
		{Name: "comment", Arg: "TEXT", Default: "auto", Value: cli.String(&c.Comment),
			Help: "what starts a comment line, or none"},
		{Name: "encoding", Arg: "NAME", Default: "auto", Value: cli.String(&c.Encoding),
			Help: "the text encoding, such as utf-8, utf-16le or windows-1252"},
	}}
}
