package decode

import "github.com/simrank/simrank/sources/internal/confluent"

// Registry locates a schema registry, of Confluent's API or Apicurio's. The files
// of passwords, tokens and client certificates are read again for each request.
type Registry struct {
	URL            string // or several, with commas between
	User, Password string // for basic authentication
	CAFile         string // PEM certificates to trust in place of the system's
	CertFile       string // PEM client certificate, for mutual TLS
	KeyFile        string // its PEM key
	PasswordFile   string // in place of Password

	Token     string // a bearer token, used when there is no TokenFile
	TokenFile string
	// TokenURL has an identity provider give the tokens, with User and the password
	// as the client's id and secret.
	TokenURL string
	Scope    string // to ask for there; or several, with spaces between
	Headers  string // NAME=VALUE for each request; or several, with commas between

	// Context holds the schemas. Without it the registry goes by each topic's subjects.
	Context string
	// ApicurioIDs says what the id in a message's first bytes is: global or content.
	// Empty takes the default of Apicurio's serialisers.
	ApicurioIDs string
}

func (m *Message) valuePart() confluent.Part {
	return confluent.Part{Topic: m.Topic, Data: m.Value, Header: m.header}
}

func (m *Message) keyPart() confluent.Part {
	return confluent.Part{Topic: m.Topic, IsKey: true, Data: m.Key, Header: m.header}
}
