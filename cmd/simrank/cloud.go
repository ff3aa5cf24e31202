//go:build !nocloud

package main

// The SDKs behind s3://, gs://, azblob:// and MSK's IAM login are most of the
// binary, and of its build time. The tag nocloud leaves them out.
import (
	_ "github.com/simrank/simrank/sinks/tables/cloud"
	_ "github.com/simrank/simrank/sources/kafka/mskiam"
)
