package confluent

import (
	"log/slog"
	"net/http"
	"net/url"
	"regexp"
	"strings"

	"github.com/simrank/simrank/internal/kafka/credential"
	"github.com/simrank/simrank/schema"
)

// Config is decode.Registry, which describes the fields.
type Config struct {
	URL                       string
	User, Password            string
	CAFile, CertFile, KeyFile string
	PasswordFile              string
	Token, TokenFile          string
	TokenURL, Scope           string
	Headers                   string
	Context                   string
	ApicurioIDs               string
}

var (
	contextForm = regexp.MustCompile(`^[\w.-]+$`)
	headerForm  = regexp.MustCompile(`^([\w-]+)=([ -~]+)$`)
)

// NewRegistry checks the settings without connecting.
func NewRegistry(c Config, log *slog.Logger) (*Registry, error) {
	r := &Registry{log: log, patience: firstPatience, apicurioIDs: c.ApicurioIDs}
	files := credential.TLS{Prefix: "--registry", CA: c.CAFile, Cert: c.CertFile, Key: c.KeyFile}
	if err := r.setServers(c.URL, files); err != nil {
		return nil, err
	}
	if err := r.setLookup(c); err != nil {
		return nil, err
	}
	if err := r.setHeaders(c.Headers); err != nil {
		return nil, err
	}
	if err := r.setLogin(c, files); err != nil {
		return nil, err
	}
	config, err := files.Config()
	if err != nil {
		return nil, err
	}
	r.client = &http.Client{Timeout: requestTimeout, Transport: &http.Transport{
		Proxy:             http.ProxyFromEnvironment,
		TLSClientConfig:   config,
		DisableKeepAlives: true, // requests are rare, and this leaves nothing to close
	}}
	return r, nil
}

func (r *Registry) setServers(urls string, files credential.TLS) error {
	for address := range strings.SplitSeq(urls, ",") {
		u, err := url.Parse(strings.TrimSpace(address))
		if err != nil || u.Scheme != "http" && u.Scheme != "https" || u.Host == "" || u.RawQuery != "" || u.Fragment != "" {
			// The address is left out, as it may hold a password.
			return schema.UsageErrorf("--registry must be a URL such as https://registry.example.com:8081")
		}
		if files.Given() && u.Scheme != "https" {
			return schema.UsageErrorf("--registry-ca and --registry-cert need a --registry URL that starts with https://")
		}
		user := u.User
		u.User = nil
		root, api := cutAPI(strings.TrimRight(u.String(), "/"))
		if len(r.servers) > 0 && api != r.api {
			return schema.UsageErrorf("the URLs in --registry must all be of one API")
		}
		r.servers, r.api = append(r.servers, server{root, user}), api
	}
	return nil
}

func (r *Registry) setLookup(c Config) error {
	switch {
	case c.ApicurioIDs != "" && c.ApicurioIDs != "global" && c.ApicurioIDs != "content":
		return schema.UsageErrorf("--apicurio-ids %q: it must be global or content", c.ApicurioIDs)
	case c.ApicurioIDs != "" && r.api.apicurio == "":
		return schema.UsageErrorf("--apicurio-ids needs %s", apicurioURL)
	case c.Context == "":
		return nil
	case !contextForm.MatchString(c.Context):
		return schema.UsageErrorf("--registry-context %q: it must be a name such as .shop", c.Context)
	case r.api.apicurioOnly:
		return schema.UsageErrorf("--registry-context is for Confluent's API, and --registry names Apicurio's")
	}
	r.context = ":." + strings.TrimPrefix(c.Context, ".") + ":"
	return nil
}

func (r *Registry) setHeaders(headers string) error {
	// Apicurio serves a schema under its own media type.
	r.headers = http.Header{"Accept": {"application/vnd.schemaregistry.v1+json, application/json, */*;q=0.1"}}
	if headers == "" {
		return nil
	}
	for header := range strings.SplitSeq(headers, ",") {
		parts := headerForm.FindStringSubmatch(strings.TrimSpace(header))
		if parts == nil {
			return schema.UsageErrorf("--registry-header must be NAME=VALUE, such as target-sr-cluster=lsrc-abc123")
		}
		r.headers.Add(parts[1], parts[2])
	}
	return nil
}

func (r *Registry) setLogin(c Config, files credential.TLS) (err error) {
	r.user = c.User
	r.password = credential.Secret{Value: c.Password, File: c.PasswordFile, Flag: "--registry-password-file", Variable: "SIMRANK_REGISTRY_PASSWORD"}
	token := credential.Secret{Value: c.Token, File: c.TokenFile, Flag: "--registry-token-file", Variable: "SIMRANK_REGISTRY_TOKEN"}
	switch {
	case c.User == "" && r.password.Given():
		return schema.UsageErrorf("a registry password needs --registry-user")
	case c.User != "" && c.TokenURL == "" && token.Given():
		return schema.UsageErrorf("give the registry --registry-user or a token, not both")
	case c.TokenURL != "" || c.Scope != "" || token.Given():
		r.tokens, err = credential.NewTokens(credential.Bearer{
			Prefix: "--registry", Token: token, URL: c.TokenURL, ClientID: c.User, ClientSecret: r.password, Scope: c.Scope, TLS: files,
		})
	case r.password.Given():
		_, err = r.password.Read()
	}
	return err
}
