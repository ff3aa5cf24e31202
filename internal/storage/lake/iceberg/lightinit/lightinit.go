// Package lightinit keeps iceberg-go from slowing the start of every command.
// Import it for that effect alone.
//
// While it is initialised, iceberg-go has substrait-go parse the definitions of
// all Substrait functions. That takes several times as long as the rest of the
// program's start, and serves only to filter rows, which simrank never asks of
// it. Neither library has a switch, so this replaces the loader with one that
// defines nothing. A row filter would then fail with an error.
//
// Go initialises packages in order of import path, as far as imports allow, so
// this one runs before the rest of substrait-go, and so before iceberg-go.
// TestIcebergDoesNotSlowTheStart fails if that, or the loader's name, changes.
package lightinit

import (
	"strings"
	_ "unsafe" // go:linkname

	"github.com/substrait-io/substrait-go/v8/extensions"
)

//go:linkname loadFunctions github.com/substrait-io/substrait-go/v8/extensions.getDefaultCollectionOnce
var loadFunctions func() (*extensions.Collection, error)

func init() {
	empty := new(extensions.Collection)
	// A collection is of no use until it has loaded a file.
	err := empty.Load("none", strings.NewReader("urn: extension:simrank:none"))
	loadFunctions = func() (*extensions.Collection, error) { return empty, err }
}
