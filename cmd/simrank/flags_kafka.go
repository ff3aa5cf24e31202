package main

import "github.com/simrank/simrank/cmd/simrank/internal/cli"

// Secrets are never flags, since any user of the machine can list those.
const (
	saslPasswordVariable     = "SIMRANK_SASL_PASSWORD"
	saslTokenVariable        = "SIMRANK_SASL_TOKEN"
	registryPasswordVariable = "SIMRANK_REGISTRY_PASSWORD"
	registryTokenVariable    = "SIMRANK_REGISTRY_TOKEN"
)

func (f *flags) eventFlags() cli.Group {
	c := &f.events
	return cli.Group{Title: "Events", Flags: []cli.Flag{
		{Name: "topic", Arg: "TOPIC", Required: true, Value: cli.List(&c.Topics),
			Help: "the topics to read, repeated or with commas between them"},
		{Name: "group", Arg: "GROUP", Value: cli.String(&c.Group),
			Help: "copy each generation's offsets to this consumer group, for lag tools"},
		{Name: "on-offset-gap", Arg: "ACTION", Default: "fail", Value: cli.Choice(&f.onOffsetGap, "fail", "resume"),
			Help: "when the topic has lost the next event, stop, or go on from the earliest offset that exists"},
		{Name: "format", Arg: "FORMAT", Default: "json",
			Value: cli.Choice(&c.Decode.Format, "json", "debezium", "confluent", "avro", "protobuf", "arrow", "lines"),
			Help:  "the messages' format"},
	}}
}

func (f *flags) registryFlags() cli.Group {
	c := &f.events.Decode.Registry
	return cli.Group{Title: "Schema registry", Flags: []cli.Flag{
		{Name: "registry", Arg: "URL", Value: cli.String(&c.URL), Help: "the schema registry; for Apicurio, with /apis/registry/v2 or v3"},
		{Name: "registry-context", Arg: "NAME", Value: cli.String(&c.Context),
			Help: "the context that holds the schemas; the registry goes by the topic's subjects otherwise"},
		{Name: "apicurio-ids", Arg: "KIND", Value: cli.Choice(&c.ApicurioIDs, "global", "content"),
			Help: "what the id in a message's first bytes is, if the producer has changed use-id"},
		{Name: "registry-user", Arg: "NAME", Value: cli.String(&c.User), Help: "the registry's basic-auth user"},
		{Name: "registry-password-file", Arg: "FILE", Value: cli.Path(&c.PasswordFile),
			Help: "holds that user's password; or set " + registryPasswordVariable},
		{Name: "registry-token-file", Arg: "FILE", Value: cli.Path(&c.TokenFile),
			Help: "holds a bearer token; or set " + registryTokenVariable},
		{Name: "registry-token-url", Arg: "URL", Value: cli.String(&c.TokenURL),
			Help: "get bearer tokens here, with --registry-user and the password as the client's id and secret"},
		{Name: "registry-scope", Arg: "SCOPE", Value: cli.String(&c.Scope), Help: "the scope to ask for there"},
		{Name: "registry-header", Arg: "NAME=VALUE", Value: cli.List(&f.registryHeaders),
			Help: "send this HTTP header, such as target-sr-cluster=lsrc-abc123; repeated or with commas between them"},
		{Name: "registry-ca", Arg: "FILE", Value: cli.Path(&c.CAFile), Help: "PEM certificates to trust for the registry"},
		{Name: "registry-cert", Arg: "FILE", Value: cli.Path(&c.CertFile), Help: "the PEM client certificate, for mutual TLS"},
		{Name: "registry-key", Arg: "FILE", Value: cli.Path(&c.KeyFile), Help: "its PEM key"},
	}}
}

func (f *flags) connectionFlags(required bool) cli.Group {
	c := &f.connection
	return cli.Group{Title: "Kafka connection", Flags: []cli.Flag{
		{Name: "brokers", Arg: "HOST:PORT", Required: required, Value: cli.List(&c.Brokers),
			Help: "the brokers to try, repeated or with commas between them"},
		{Name: "tls", Value: cli.Switch(&c.TLS), Help: "connect with TLS; the next three flags imply it"},
		{Name: "tls-ca", Arg: "FILE", Value: cli.Path(&c.CAFile), Help: "PEM certificates to trust in place of the system's"},
		{Name: "tls-cert", Arg: "FILE", Value: cli.Path(&c.CertFile), Help: "the PEM client certificate, for mutual TLS"},
		{Name: "tls-key", Arg: "FILE", Value: cli.Path(&c.KeyFile), Help: "its PEM key"},
		{Name: "sasl", Arg: "MECHANISM", Value: cli.Choice(&c.SASL, "plain", "scram-sha-256", "scram-sha-512", "oauthbearer", "aws-msk-iam"),
			Help: "authenticate with SASL"},
		{Name: "sasl-user", Arg: "NAME", Value: cli.String(&c.User), Help: "the SASL user"},
		{Name: "sasl-password-file", Arg: "FILE", Value: cli.Path(&c.PasswordFile),
			Help: "holds the SASL password; or set " + saslPasswordVariable},
		{Name: "sasl-token-file", Arg: "FILE", Value: cli.Path(&c.TokenFile),
			Help: "holds the OAUTHBEARER token; or set " + saslTokenVariable},
		{Name: "sasl-token-url", Arg: "URL", Value: cli.String(&c.TokenURL),
			Help: "get OAUTHBEARER tokens here, with --sasl-user and the password as the client's id and secret"},
		{Name: "sasl-scope", Arg: "SCOPE", Value: cli.String(&c.Scope), Help: "the scope to ask for there"},
		{Name: "sasl-extension", Arg: "NAME=VALUE", Value: cli.List(&c.Extensions),
			Help: "send this with each token, such as logicalCluster=lkc-abc123; repeated or with commas between them"},
		{Name: "compression", Arg: "CODEC", Default: "snappy", Value: cli.Choice(&c.Compression, "snappy", "gzip", "lz4", "zstd", "none"),
			Help: "of the records that are written to Kafka"},
	}}
}
