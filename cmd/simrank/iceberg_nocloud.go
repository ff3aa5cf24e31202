//go:build nocloud

package main

import (
	"context"
	"io"

	"github.com/simrank/simrank/internal/storage/lake"
	"github.com/simrank/simrank/schema"
)

var errNoIceberg = schema.UsageErrorf("this build has no Iceberg: build it without the tag nocloud")

func (*program) openIceberg(context.Context) (lake.Format, error) { return nil, errNoIceberg }

func (*program) readIceberg(context.Context, string, bool, io.Writer) error { return errNoIceberg }
