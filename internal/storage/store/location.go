package store

import (
	"context"
	"log/slog"
	"net/url"
	"regexp"
	"strings"

	"github.com/simrank/simrank/schema"
)

// OpenURL opens an object store. It is nil unless the drivers are linked in.
var OpenURL func(ctx context.Context, u *url.URL, log *slog.Logger) (Store, error)

var urlScheme = regexp.MustCompile(`^[A-Za-z][A-Za-z0-9+.-]*://`)

// Open opens a folder, or an s3://, gs:// or azblob:// URL, and creates nothing.
// The name that it returns is the location without a URL's query, and so is fit
// for messages. Role says in errors what the location is for, as in "output".
func Open(ctx context.Context, role, location string, log *slog.Logger) (s Store, name string, err error) {
	if folder := strings.TrimPrefix(location, "file://"); !urlScheme.MatchString(folder) && folder != "" {
		return Local(OS, folder, log), folder, nil
	}
	u, err := ParseURL(role, location)
	if err != nil {
		return nil, "", err
	}
	s, err = OpenURL(ctx, u, log)
	return s, u.Scheme + "://" + u.Host + u.Path, err
}

// ParseURL accepts what OpenURL can open. It never quotes the location, which
// may hold a secret.
func ParseURL(role, location string) (*url.URL, error) {
	u, err := url.Parse(location)
	switch {
	case err != nil:
		return nil, schema.UsageErrorf("the %s location is not a valid URL: write it as s3://BUCKET/FOLDER", role)
	case u.Scheme != "s3" && u.Scheme != "gs" && u.Scheme != "azblob":
		return nil, schema.UsageErrorf("%s:// is not supported: give a local path, s3://, gs:// or azblob://", u.Scheme)
	case u.Host == "":
		return nil, schema.UsageErrorf("the %s URL names no bucket: write it as %s://BUCKET/FOLDER", role, u.Scheme)
	case u.User != nil:
		return nil, schema.UsageErrorf("the %s URL holds credentials: give them in the environment instead", role)
	case OpenURL == nil:
		return nil, schema.UsageErrorf("this build has no object storage: build it without the tag nocloud, or in a program of your own import sinks/tables/cloud")
	}
	return u, nil
}
