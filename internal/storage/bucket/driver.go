package bucket

import (
	"context"
	"fmt"
	"io"
	"io/fs"
	"net/http"
	"net/url"
	"strings"

	"github.com/simrank/simrank/internal/storage/transport"
	"github.com/simrank/simrank/schema"
)

// Uploads of up to 10,000 parts, with little of them in memory.
const (
	PartBytes   = 16 << 20
	PartsAtOnce = 3
)

// Driver is one bucket of one service. It sends its requests through the Watch
// that it was opened with, and repeats those whose failure is passing.
type Driver interface {
	// Get reads length bytes from an offset, or with Whole the whole object.
	Get(ctx context.Context, key string, offset, length int64) (Download, error)
	// Put stores body, or nothing if reading it fails.
	Put(ctx context.Context, key string, body io.Reader, ifAbsent bool) error
	// Size is the size of an object that is complete.
	Size(ctx context.Context, key string) (int64, error)
	// List returns the objects and the folders directly under a prefix.
	List(ctx context.Context, prefix string) ([]Listed, error)
	// Copy copies an object within the service.
	Copy(ctx context.Context, from, to string) error
	// Delete removes an object.
	Delete(ctx context.Context, key string) error
	// Refusal returns the service's answer behind an error, or nil if there was none.
	Refusal(err error) *Refusal
	// Close releases the client.
	Close() error
}

// ContentType is that of every object written.
const ContentType = "application/octet-stream"

// Whole is the length that asks Get for all of an object.
const Whole = -1

// Download is the answer to a Get.
type Download struct {
	Body    io.ReadCloser
	Length  int64  // of the body
	Version string // changes when the object is replaced
}

// Listed is an object, or a folder if its key ends in a slash.
type Listed struct {
	Key  string
	Size int64
}

// Drivers opens a URL's bucket, by scheme. The packages below this one add
// themselves when imported, since each brings a large SDK.
var Drivers = map[string]func(context.Context, *url.URL, *transport.Watch) (Driver, error){}

// Refusal is a service's answer that a request has failed.
type Refusal struct {
	Status        int
	Code, Message string
	NoBucket      bool // a 404 for the bucket
	NoUpload      bool // a 404 for an upload in parts
}

func (r *Refusal) Error() string {
	text := strings.Join(strings.Fields(fmt.Sprint(r.Status, " ", http.StatusText(r.Status), " ", r.Code)), " ")
	if line, _, _ := strings.Cut(strings.TrimSpace(r.Message), "\n"); line != "" {
		const longest = 300 // a proxy may answer with a whole page
		text += fmt.Sprintf(": %.*s", longest, line)
	}
	if r.NoBucket {
		text += " (check the bucket's name, or create it)"
	}
	return text
}

// Is holds an object to be missing only when the service says just that.
func (r *Refusal) Is(target error) bool {
	switch target {
	case fs.ErrNotExist:
		return r.Status == http.StatusNotFound && !r.NoBucket && !r.NoUpload
	case fs.ErrPermission:
		return r.Status == http.StatusUnauthorized || r.Status == http.StatusForbidden
	case schema.ErrUsage:
		return r.NoBucket
	}
	return false
}
