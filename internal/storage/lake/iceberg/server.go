package iceberg

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"net/url"
	"regexp"
	"strings"
	"time"

	"github.com/apache/iceberg-go"
	icebergcatalog "github.com/apache/iceberg-go/catalog"
	"github.com/apache/iceberg-go/catalog/glue"
	"github.com/apache/iceberg-go/catalog/rest"
	icebergio "github.com/apache/iceberg-go/io"
	_ "github.com/apache/iceberg-go/io/gocloud" // tables in S3, GCS and Azure
	"github.com/apache/iceberg-go/table"
	"github.com/aws/smithy-go"

	"github.com/simrank/simrank/internal/storage/lake"
	"github.com/simrank/simrank/schema"
)

// usualStall is longer than the stores', since progress shows only between
// whole requests, and one may carry a part of a large file.
const usualStall = 2 * time.Minute

// server is a REST catalog or Glue.
type server struct {
	icebergcatalog.Catalog // nil until the first attempt
	title                  string
	properties             iceberg.Properties
	stall                  time.Duration
}

var secretProperty = regexp.MustCompile(`(?i)(^|[.-])(token|credential|secret|password|authorization)$|secret-|sas-token|connection-string|account\.key|jsonkey`)

// newServer never quotes the URL, which may hold a secret.
func newServer(c Config) (*server, error) {
	u, err := url.Parse(c.Catalog)
	if err != nil {
		return nil, schema.UsageErrorf("--catalog is not a valid URL")
	}
	query, err := url.ParseQuery(u.RawQuery)
	if err != nil {
		return nil, schema.UsageErrorf("--catalog has a query that is not valid: write it as ?NAME=VALUE&NAME=VALUE")
	}
	p, secret := iceberg.Properties{}, u.User != nil
	for name := range query {
		p[name], secret = query.Get(name), secret || secretProperty.MatchString(name)
	}
	if secret {
		return nil, schema.UsageErrorf("--catalog holds credentials: give them in the environment instead")
	}
	u.RawQuery = ""
	s := &server{title: u.String(), properties: p, stall: cmp.Or(c.Stall, usualStall)}
	if strings.HasPrefix(c.Catalog, "glue") {
		s.title, p["type"] = "Glue", "glue"
		setGiven(p, glue.CatalogIdKey, u.Host)
		setGiven(p, glue.Region, p["region"])
		setGiven(p, icebergio.S3Region, p["region"])
		return s, nil
	}
	if u.Host == "" {
		return nil, schema.UsageErrorf("--catalog names no server: write it as https://HOST/PATH")
	}
	p["type"], p["uri"] = "rest", u.String()
	setGiven(p, "token", c.Token)
	setGiven(p, "credential", c.Credential)
	return s, nil
}

func setGiven(p iceberg.Properties, name, value string) {
	if value != "" {
		p[name] = cmp.Or(p[name], value)
	}
}

func (s *server) attempt(ctx context.Context, work func(context.Context) error) error {
	err := watch(ctx, s.stall, func(ctx context.Context) error {
		if s.Catalog == nil {
			connected, err := icebergcatalog.Load(ctx, "simrank", s.properties)
			if err != nil {
				return fmt.Errorf("asking for its settings: %w", err)
			}
			s.Catalog = connected
		}
		return work(ctx)
	})
	if err == nil || ctx.Err() != nil || errors.Is(err, schema.ErrUsage) || errors.Is(err, schema.ErrData) {
		return err
	}
	err = fmt.Errorf("in the catalog %s: %w", s.title, err)
	if remedy := lastingRemedy(err); remedy != "" {
		return schema.UsageErrorf("%w; %s", err, remedy)
	}
	// A commit whose answer was lost shows in the table, which the next try loads first.
	return lake.Again(err)
}

// oauthRefusal matches the codes of RFC 6749, section 5.2. An outage has none.
var oauthRefusal = regexp.MustCompile(`invalid_(request|client|grant|scope)|unauthorized_client|unsupported_grant_type`)

// lastingRemedy is empty for a failure that may pass. Some have only their words to go by.
func lastingRemedy(err error) string {
	api, isAPI := errors.AsType[smithy.APIError](err)
	switch text := err.Error(); {
	case errors.Is(err, rest.ErrUnauthorized), errors.Is(err, rest.ErrForbidden),
		errors.Is(err, rest.ErrOAuthError) && oauthRefusal.MatchString(text),
		isAPI && strings.HasPrefix(api.ErrorCode(), "AccessDenied"):
		return "check the credentials, and what they are allowed"
	case errors.Is(err, rest.ErrBadRequest), errors.Is(err, icebergio.ErrIOSchemeNotFound), strings.Contains(text, "Missing Region"):
		return "check the settings in --catalog"
	case strings.Contains(text, "no default path set"):
		return "give the database a location, or add ?warehouse=s3://BUCKET/FOLDER to --catalog"
	case strings.Contains(text, "is not an iceberg table"), strings.Contains(text, "is not an EXTERNAL_TABLE"):
		return "it is left as it is, so choose another name"
	}
	return ""
}

func (s *server) prepare(ctx context.Context, namespace table.Identifier) error {
	for depth := range namespace {
		// Looking first spares a user who may not create namespaces.
		_, err := s.LoadNamespaceProperties(ctx, namespace[:depth+1])
		if errors.Is(err, icebergcatalog.ErrNoSuchNamespace) {
			err = s.CreateNamespace(ctx, namespace[:depth+1], iceberg.Properties{})
		}
		if err != nil && !errors.Is(err, icebergcatalog.ErrNamespaceAlreadyExists) {
			return err
		}
	}
	return nil
}

func (s *server) create(ctx context.Context, name table.Identifier, columns *iceberg.Schema, properties iceberg.Properties) (*table.Table, error) {
	return s.CreateTable(ctx, name, columns, icebergcatalog.WithProperties(properties))
}

func (*server) location(table.Identifier) string           { return "" }
func (*server) settle(context.Context, *table.Table) error { return nil }

func (s *server) close() error {
	if closer, ok := s.Catalog.(icebergcatalog.Closer); ok {
		return closer.Close()
	}
	return nil
}
