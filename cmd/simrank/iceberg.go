//go:build !nocloud

package main

import (
	"context"
	"io"

	"github.com/simrank/simrank/internal/storage/lake"
	"github.com/simrank/simrank/internal/storage/lake/iceberg"
)

func (p *program) icebergConfig() iceberg.Config {
	return iceberg.Config{
		Catalog: p.lakehouse.catalog, Log: p.log,
		Token: p.call.Getenv(catalogTokenVariable), Credential: p.call.Getenv(catalogCredentialVariable),
	}
}

func (p *program) openIceberg(ctx context.Context) (lake.Format, error) {
	return iceberg.Open(ctx, p.icebergConfig(), p.lakehouse.namespace)
}

func (p *program) readIceberg(ctx context.Context, input string, named bool, w io.Writer) error {
	if named {
		return iceberg.ReadNamed(ctx, p.icebergConfig(), input, w)
	}
	return iceberg.ReadAt(ctx, p.icebergConfig(), input, w)
}
