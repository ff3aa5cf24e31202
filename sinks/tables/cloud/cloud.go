// Package cloud lets tables.Open and file.New take s3://, gs:// and azblob://
// locations. Import it for that effect alone. It is apart because the three
// SDKs make up most of a binary's size.
package cloud

import (
	"github.com/simrank/simrank/internal/storage/bucket"
	_ "github.com/simrank/simrank/internal/storage/bucket/azure" // azblob://
	_ "github.com/simrank/simrank/internal/storage/bucket/gcs"   // gs://
	_ "github.com/simrank/simrank/internal/storage/bucket/s3"    // s3://
	"github.com/simrank/simrank/internal/storage/store"
)

func init() { store.OpenURL = bucket.Open }
