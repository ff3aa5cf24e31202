//go:build !nocloud

package main

import (
	"context"
	"io"

	"github.com/simrank/simrank/internal/kafka/credential"
	"github.com/simrank/simrank/internal/storage/lake"
	"github.com/simrank/simrank/internal/storage/lake/iceberg"
)

func (p *program) icebergConfig() (c iceberg.Config, err error) {
	secret := func(flag, file, variable string) (string, error) {
		if file == "" {
			return p.call.Getenv(variable), nil
		}
		return credential.Secret{File: file, Flag: flag, Variable: variable}.Read()
	}
	c.Catalog, c.Log = p.lakehouse.catalog, p.log
	c.Token, err = secret("--catalog-token-file", p.lakehouse.tokenFile, catalogTokenVariable)
	if err == nil {
		c.Credential, err = secret("--catalog-credential-file", p.lakehouse.credentialFile, catalogCredentialVariable)
	}
	return c, err
}

func (p *program) openIceberg(ctx context.Context) (lake.Format, error) {
	c, err := p.icebergConfig()
	if err != nil {
		return nil, err
	}
	return iceberg.Open(ctx, c, p.lakehouse.namespace)
}

func (p *program) readIceberg(ctx context.Context, input string, named bool, w io.Writer) error {
	c, err := p.icebergConfig()
	switch {
	case err != nil:
		return err
	case named:
		return iceberg.ReadNamed(ctx, c, input, w)
	}
	return iceberg.ReadAt(ctx, c, input, w)
}
