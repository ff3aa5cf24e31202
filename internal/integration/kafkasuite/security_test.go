package kafkasuite

import (
	"encoding/base64"
	"fmt"
	"maps"
	"net/http"
	"net/http/httptest"
	"os"
	"slices"
	"strings"
	"time"

	"github.com/simrank/simrank/internal/kafka/producer"
	"github.com/simrank/simrank/internal/testutil/brokertest"
	"github.com/simrank/simrank/schema"
	"github.com/simrank/simrank/sources/kafka"
)

// exchange writes and reads an event before and after a pause.
func (e env) exchange(connection kafka.Connection, pause func()) {
	e.Helper()
	ctx := brokertest.Context(e)
	var p *producer.Producer
	brokertest.Eventually(e, func() (err error) { // a new SCRAM account takes a moment
		p, err = producer.Open(ctx, producer.Config{Connection: connection, Topic: e.topic})
		return err
	})
	defer func() { must(e, p.Close()) }()
	must(e, p.Write(ctx, adds("a")))
	r := e.open(kafka.Config{Connection: connection, Topics: []string{e.topic}, Group: e.topic}, nil).count(1)
	must(e, r.source.Committed(ctx, r.offsets))
	pause()
	must(e, p.Write(ctx, adds("b")))
	r.count(2).want("a", "b")
	must(e, r.source.Committed(ctx, r.offsets))
}

func outlastSession() { time.Sleep(brokertest.SessionLifetime * 3 / 2) }

func testSASL(e env) {
	brokers := e.Secured(e, brokertest.SASL)
	together(e, []string{"plain", "scram-sha-256", "scram-sha-512"}, func(e env, mechanism string) {
		e.exchange(kafka.Connection{
			Brokers: brokers, CAFile: e.Certs.CA,
			SASL: mechanism, User: brokertest.User, PasswordFile: brokertest.File(e, brokertest.Password+"\r\n"),
		}, outlastSession)
	})
}

func testMutualTLS(e env) {
	e.exchange(kafka.Connection{
		Brokers: e.Secured(e, brokertest.MutualTLS), CAFile: e.Certs.CA, CertFile: e.Certs.CA, KeyFile: e.Certs.Key,
	}, func() {})
}

func unsignedToken(expiry time.Time) string {
	encode := base64.RawURLEncoding.EncodeToString
	claims := fmt.Appendf(nil, `{"sub":%q,"exp":%d}`, brokertest.User, expiry.Unix())
	return encode([]byte(`{"alg":"none"}`)) + "." + encode(claims) + ".\n"
}

func testOAuthBearer(e env, brokers []string, ca string) {
	connection := kafka.Connection{Brokers: brokers, CAFile: ca, SASL: "oauthbearer", Token: unsignedToken(time.Unix(1, 0))}
	err := e.open(kafka.Config{Connection: connection, Topics: []string{e.topic}}, nil).err
	wantError(e, err, schema.ErrUsage, "refused the token")

	valid := unsignedToken(time.Now().Add(time.Hour))
	connection.TokenFile = brokertest.File(e, valid)
	e.exchange(connection, func() { // the file is rotated late
		must(e, os.WriteFile(connection.TokenFile, []byte(connection.Token), 0o600))
		outlastSession()
		must(e, os.WriteFile(connection.TokenFile, []byte(valid), 0o600))
	})

	provider := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) {
		w.Header().Set("Content-Type", "application/json")
		fmt.Fprintf(w, `{"access_token":%q}`, strings.TrimSpace(valid))
	}))
	defer provider.Close()
	e.topic += "-granted"
	e.exchange(kafka.Connection{
		Brokers: brokers, CAFile: ca, SASL: "oauthbearer", TokenURL: provider.URL, User: brokertest.User, Password: brokertest.Password,
		Extensions: []string{"logicalCluster=lkc-1", "identityPoolId=pool-2"},
	}, outlastSession)
}

func testWrongSecurity(e env) {
	sasl, mutual := e.Secured(e, brokertest.SASL), e.Secured(e, brokertest.MutualTLS)
	ca, stranger := e.Certs.CA, brokertest.NewCerts(e)
	const user, wrong = brokertest.User, brokertest.Password + "!"
	cases := map[string]struct {
		connection kafka.Connection
		says       string
	}{
		"no tls":         {kafka.Connection{Brokers: sasl}, "expects TLS"},
		"needless tls":   {kafka.Connection{Brokers: e.Brokers[:1], TLS: true}, "does not use TLS"},
		"unknown ca":     {kafka.Connection{Brokers: sasl, CAFile: stranger.CA}, "--tls-ca"},
		"no certificate": {kafka.Connection{Brokers: mutual, CAFile: ca}, "--tls-cert"},
		"unknown client": {kafka.Connection{Brokers: mutual, CAFile: ca, CertFile: stranger.CA, KeyFile: stranger.Key}, "--tls-cert"},
		"no sasl":        {kafka.Connection{Brokers: sasl, CAFile: ca}, "give --sasl"},
		"needless sasl":  {kafka.Connection{Brokers: e.Brokers[:1], SASL: "plain", User: user, Password: wrong}, "--sasl"},
		"plain password": {kafka.Connection{Brokers: sasl, CAFile: ca, SASL: "plain", User: user, Password: wrong}, "authentication failed"},
		"scram password": {kafka.Connection{Brokers: sasl, CAFile: ca, SASL: "scram-sha-512", User: user, Password: wrong}, "authentication failed"},
	}
	together(e, slices.Sorted(maps.Keys(cases)), func(e env, name string) {
		err := e.open(kafka.Config{Connection: cases[name].connection, Topics: []string{e.topic}}, nil).err
		wantError(e, err, schema.ErrUsage, cases[name].says, cases[name].connection.Brokers[0])
	})
}
