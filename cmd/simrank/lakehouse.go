package main

import (
	"context"
	"errors"
	"io"

	"github.com/simrank/simrank/cmd/simrank/internal/cli"
	"github.com/simrank/simrank/internal/storage/lake"
	"github.com/simrank/simrank/internal/storage/lake/delta"
	"github.com/simrank/simrank/internal/storage/store"
	"github.com/simrank/simrank/internal/storage/transport"
	"github.com/simrank/simrank/schema"
	"github.com/simrank/simrank/sinks/tables"
)

const (
	catalogTokenVariable      = "SIMRANK_CATALOG_TOKEN"
	catalogCredentialVariable = "SIMRANK_CATALOG_CREDENTIAL"
)

type lakehouseSettings struct{ namespace, catalog, tokenFile, credentialFile, delta string }

func (f *flags) lakehouseFlags() cli.Group {
	s := &f.lakehouse
	return cli.Group{Title: "Lakehouse tables", Flags: []cli.Flag{
		{Name: "delta", Arg: "LOCATION", Value: cli.Path(&s.delta),
			Help: "keep Delta tables in this folder or bucket URL equal to the latest generation"},
		{Name: "iceberg", Arg: "NAMESPACE", Value: cli.String(&s.namespace),
			Help: "keep Iceberg tables in this namespace of --catalog equal to the latest generation"},
		{Name: "catalog", Arg: "URI", Value: cli.Path(&s.catalog),
			Help: "the Iceberg catalog: a folder, a bucket URL, glue://, or a REST catalog's URL"},
		{Name: "catalog-token-file", Arg: "FILE", Value: cli.Path(&s.tokenFile),
			Help: "holds a REST catalog's bearer token; or set " + catalogTokenVariable},
		{Name: "catalog-credential-file", Arg: "FILE", Value: cli.Path(&s.credentialFile),
			Help: "holds CLIENT:SECRET for a REST catalog's OAuth; or set " + catalogCredentialVariable},
	}}
}

var errUnusedCatalog = schema.UsageErrorf("--catalog needs --iceberg NAMESPACE, to say where in it the tables go")

// lakehouses keeps the tables that the flags ask for.
type lakehouses struct {
	keepers []*lake.Keeper
	closers []io.Closer
}

// open refuses tables that could not be committed to. Close is due even then.
func (l *lakehouses) open(ctx context.Context, p *program, location string, dir *tables.Dir) error {
	s := p.lakehouse
	switch {
	case s.namespace != "" && s.catalog == "":
		return schema.UsageErrorf("--iceberg needs --catalog: a folder, a bucket URL, glue:// or the URL of a REST catalog")
	case s.namespace == "" && p.call.Typed("catalog") && p.call.Command != "compute":
		return errUnusedCatalog
	case s.namespace == "" && s.delta == "":
		return nil
	}
	out, name, err := store.Open(ctx, "output", location, p.log)
	if err != nil {
		return err
	}
	l.closers = append(l.closers, out)
	output := &lake.Output{Place: lake.Place{Store: out, Name: name}, Dir: dir}
	keep := func(f lake.Format) error {
		k := &lake.Keeper{Output: output, Format: f, Keep: p.store.Keep, Patience: transport.Usual, Log: p.log}
		l.keepers, l.closers = append(l.keepers, k), append(l.closers, f)
		return k.Check(ctx, p.stage.Config.Recommend > 0)
	}
	if s.namespace != "" {
		namespace, err := p.openIceberg(ctx)
		if err == nil {
			err = keep(namespace)
		}
		if err != nil {
			return err
		}
	}
	if s.delta == "" {
		return nil
	}
	folder, name, err := store.Open(ctx, "--delta", s.delta, p.log)
	if err != nil {
		return err
	}
	return keep(delta.Tables{Place: lake.Place{Store: folder, Name: name}})
}

func (l *lakehouses) hooks() (hooks []afterCommit) {
	for _, k := range l.keepers {
		hooks = append(hooks, k.Sync)
	}
	return hooks
}

func (l *lakehouses) Close() (err error) {
	for _, c := range l.closers {
		err = errors.Join(err, c.Close())
	}
	return err
}
