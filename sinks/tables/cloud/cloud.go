// Package cloud lets tables.Open take s3://, gs:// and azblob:// locations.
// Import it for that effect alone. It is apart because the three SDKs make up
// most of a binary's size.
package cloud

import (
	_ "gocloud.dev/blob/azureblob" // azblob://
	_ "gocloud.dev/blob/gcsblob"   // gs://
	_ "gocloud.dev/blob/s3blob"    // s3://

	"github.com/simrank/simrank/internal/storage/bucket"
	"github.com/simrank/simrank/internal/storage/store"
)

func init() { store.OpenURL = bucket.Open }
