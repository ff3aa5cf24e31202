package confluent

import (
	"bytes"
	"crypto/tls"
	"encoding/json"
	"errors"
	"fmt"
	"log"
	"log/slog"
	"net/http"
	"net/http/httptest"
	"os"
	"strings"
	"testing"

	"github.com/simrank/simrank/internal/testutil/brokertest"
	"github.com/simrank/simrank/schema"
)

// pages serves each request URI's text, and the text under "" with a 404 for any other.
type pages map[string]string

func (p pages) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	text, ok := p[r.URL.RequestURI()]
	if !ok {
		w.WriteHeader(http.StatusNotFound)
		text = p[""]
	}
	fmt.Fprint(w, text)
}

// served is an answer of Confluent's API. more is further members, each after a comma.
func served(text, more string) string {
	quoted, _ := json.Marshal(text)
	return `{"schema":` + string(quoted) + more + "}"
}

// expect checks a part's JSON, or with "bad: " a piece of its error.
func expect(t *testing.T, tr *Translator, p Part, want string) {
	t.Helper()
	doc, err := tr.AppendJSON(t.Context(), nil, p)
	if says, bad := strings.CutPrefix(want, "bad: "); bad {
		if !errors.Is(err, schema.ErrData) || !strings.Contains(err.Error(), says) {
			t.Errorf("%q: got %s and %v, want bad data that says %q", p.Data, doc, err, says)
		}
	} else if err != nil || string(doc) != want {
		t.Errorf("%q: got %s and %v, want %s", p.Data, doc, err, want)
	}
}

const short1, short2, long1 = "\x00\x00\x00\x00\x01", "\x00\x00\x00\x00\x02", "\x00\x00\x00\x00\x00\x00\x00\x00\x01"

func oneField(name, kind string) string {
	return `{"type":"record","name":"R` + name + `","fields":[{"name":"` + name + `","type":` + kind + `}]}`
}

func TestContexts(t *testing.T) {
	const refers = `,"references":[{"name":"Rid","subject":"id","version":1}]`
	url := serve(t, pages{
		"":                                            `{"error_code":40403}`,
		"/schemas/ids/1":                              served(oneField("default", `"int"`), ""),
		"/schemas/ids/1?subject=a-value":              served(oneField("a", `"int"`), ""),
		"/schemas/ids/1?subject=a-key":                served(oneField("key", `"int"`), ""),
		"/schemas/ids/1?subject=b-value":              served(oneField("b", `"Rid"`), refers+`,"subject":":.shop:b-value"`),
		"/schemas/ids/1?subject=%3A.shop%3A":          served(oneField("shop", `"Rid"`), refers),
		"/schemas/ids/2":                              served(`"int"`, ""),
		"/subjects/id/versions/1?deleted=true":        served(oneField("id", `"boolean"`), ""),
		"/subjects/:.shop:id/versions/1?deleted=true": served(oneField("id", `"int"`), ""),
	})
	tr := translator(t, Config{URL: url})
	expect(t, tr, part("a", short1+"\x0e"), `{"a":7}`)
	key := part("a", short1+"\x0e")
	key.IsKey = true
	expect(t, tr, key, `{"key":7}`)
	expect(t, tr, part("b", short1+"\x0e"), `{"b":{"id":7}}`)
	expect(t, tr, part("named-by-record", short1+"\x0e"), `{"default":7}`)

	tr = translator(t, Config{URL: url, Context: "shop"})
	expect(t, tr, part("a", short1+"\x0e"), `{"shop":{"id":7}}`)
	expect(t, tr, part("a", short2+"\x0e"), "bad: does not have") // and never another context's
}

func TestARuleThatIsNotRunIsNamed(t *testing.T) {
	rules := `,"ruleSet":{"domainRules":[{"name":"hide","kind":"TRANSFORM","mode":"WRITEREAD","type":"ENCRYPT"},
		{"name":"check","kind":"CONDITION","mode":"READ"},{"name":"fill","kind":"TRANSFORM","mode":"WRITE"}]}`
	var logged bytes.Buffer
	r, err := NewRegistry(Config{URL: serve(t, pages{"/schemas/ids/1": served(`"long"`, rules)})}, slog.New(slog.NewTextHandler(&logged, nil)))
	brokertest.Must(t, err)
	brokertest.Must(t, seven(t.Context(), NewTranslator(r), 1))
	if strings.Count(logged.String(), "rule=") != 1 || !strings.Contains(logged.String(), "rule=hide") {
		t.Errorf("logged %q", &logged)
	}
}

var sevens = pages{"/schemas/ids/1": served(`"long"`, ""), "/schemas/ids/2": served(`"int"`, "")}

func wantUsage(t *testing.T, err error, says string) {
	t.Helper()
	if !errors.Is(err, schema.ErrUsage) || !strings.Contains(err.Error(), says) || strings.Contains(err.Error(), secret) {
		t.Errorf("got %v, want bad usage that says %q", err, says)
	}
}

// The registry wants what Confluent Cloud's does, and has revoked the first token.
func TestBearerTokens(t *testing.T) {
	url := serve(t, http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if r.Header.Get("Authorization") != "Bearer token-2" || r.Header.Get("Target-Sr-Cluster") != "lsrc-1" || r.Header.Get("Confluent-Identity-Pool-Id") != "pool-2" {
			w.WriteHeader(http.StatusUnauthorized)
			return
		}
		sevens.ServeHTTP(w, r)
	}))
	const headers = "target-sr-cluster=lsrc-1,Confluent-Identity-Pool-Id=pool-2"
	file := brokertest.File(t, secret)
	tr := translator(t, Config{URL: url, Headers: headers, TokenFile: file})
	wantUsage(t, seven(t.Context(), tr, 1), "check the token")
	brokertest.Must(t, os.WriteFile(file, []byte("token-2\n"), 0o600))
	brokertest.Must(t, seven(t.Context(), tr, 1))

	provider := brokertest.NewProvider(t, 3600)
	tr = translator(t, Config{URL: url, Headers: headers, TokenURL: provider.URL, User: brokertest.User, Password: brokertest.Password})
	if err := errors.Join(seven(t.Context(), tr, 1), seven(t.Context(), tr, 2)); err != nil || provider.Issued() != 2 {
		t.Errorf("%d tokens and %v", provider.Issued(), err)
	}
}

func TestMutualTLS(t *testing.T) {
	certs, stranger := brokertest.NewCerts(t), brokertest.NewCerts(t)
	server := httptest.NewUnstartedServer(sevens)
	server.Config.ErrorLog = log.New(new(bytes.Buffer), "", 0)
	server.TLS = certs.ServerConfig(t)
	// With TLS 1.3 the refusal can be lost in a reset, and is then seen at the next try.
	server.TLS.ClientAuth = tls.RequireAndVerifyClientCert
	server.StartTLS()
	defer server.Close()
	read := func(client brokertest.Certs) error {
		return seven(t.Context(), translator(t, Config{URL: server.URL, CAFile: certs.CA, CertFile: client.CA, KeyFile: client.Key}), 1)
	}
	brokertest.Must(t, read(certs))
	wantUsage(t, read(stranger), "--registry-cert")
	wantUsage(t, read(brokertest.Certs{}), "--registry-cert")
}

func TestBadSettings(t *testing.T) {
	const url = "https://localhost"
	for says, c := range map[string]Config{
		"go together":            {URL: url, CertFile: "client.pem"},
		"starts with https":      {URL: "http://localhost", CertFile: "client.pem", KeyFile: "client.key"},
		"needs --registry-user":  {URL: url, Password: secret},
		"not both":               {URL: url, User: "app", Token: secret},
		"needs the client id":    {URL: url, TokenURL: url},
		"--registry-token-file":  {URL: url, TokenFile: brokertest.File(t, "")},
		"NAME=VALUE":             {URL: url, Headers: "Authorization: " + secret},
		"a name such as":         {URL: url, Context: "a:b"},
		"is for Confluent's API": {URL: url + "/apis/registry/v3", Context: "shop"},
		"--apicurio-ids needs":   {URL: url, ApicurioIDs: "global"},
		"of one API":             {URL: url + "," + url + "/apis/registry/v2"},
	} {
		_, err := NewRegistry(c, nil)
		wantUsage(t, err, says)
	}
}

func TestApicurio(t *testing.T) {
	const proto = `syntax = "proto3"; message Other { string other = 1; } message Edge { int32 src = 1; }`
	site := pages{
		"":                               `{"error_code":404,"name":"ArtifactNotFoundException"}`,
		"/apis/ccompat/v7/schemas/ids/1": served(oneField("content", `"int"`), ""),
	}
	for api, content := range map[string]string{"/apis/registry/v2/": "", "/apis/registry/v3/": "/content"} {
		site[api+"ids/globalIds/1"], site[api+"ids/contentIds/1"] = oneField("global", `"int"`), oneField("content", `"int"`)
		site[api+"ids/globalIds/2"], site[api+"ids/contentIds/2"] = proto, proto
		site[api+"ids/globalIds/3"] = `{"type":"object","properties":{}}`
		site[api+"ids/globalIds/4"] = oneField("outer", `"Rmiddle"`)
		site[api+"ids/globalIds/4/references"] = `[{"name":"Rmiddle","artifactId":"a/b","version":"1"}]`
		site[api+"groups/default/artifacts/a%2Fb/versions/1"+content] = oneField("middle", `"Rinner"`)
		site[api+"groups/default/artifacts/a%2Fb/versions/1/references"] = `[{"name":"Rinner","groupId":"g","artifactId":"c","version":"2"}]`
		site[api+"groups/g/artifacts/c/versions/2"+content] = oneField("inner", `"int"`)
	}
	url := serve(t, site)
	id := func(n byte) string { return "\x00\x00\x00\x00\x00\x00\x00" + string(n) }
	const global, content, named = "apicurio.value.globalId", "apicurio.value.contentId", "\x06\x0a\x04Edge"
	for api, short := range map[string]string{"registry/v2": "global", "registry/v3": "content", "ccompat/v7": "content"} {
		t.Run(api, func(t *testing.T) {
			tr := translator(t, Config{URL: url + "/apis/" + api + "/"})
			expect(t, tr, part("", short1+"\x0e"), `{"`+short+`":7}`)
			expect(t, tr, part("", long1+"\x0e"), `{"global":7}`)
			expect(t, tr, part("", "\x0e", global, id(1)), `{"global":7}`)
			expect(t, tr, part("", "\x0e", content, id(1)), `{"content":7}`)
			expect(t, tr, part("", "\x00"+id(2)+named+"\x08\x07"), `{"src":7}`)
			expect(t, tr, part("", "\x00"+id(2)+"\x02\x02\x08\x07"), `{"src":7}`)
			expect(t, tr, part("", "\x08\x07", global, id(2), "apicurio.protobuf.type", "Edge"), `{"src":7}`)
			expect(t, tr, part("", "\x08\x07", global, id(2)), "bad: name no message")
			expect(t, tr, part("", `{"a":1}`, global, id(3)), `{"a":1}`)
			expect(t, tr, part("", "\x0e", global, id(4)), `{"outer":{"middle":{"inner":7}}}`)
			expect(t, tr, part("", "\x0e", global, id(5)), "bad: does not have the message's schema")
			expect(t, tr, part("", "\x0e", global, "1"), "bad: malformed")
			expect(t, tr, part("", `{"global":7}`, global, id(1), "apicurio.value.encoding", "JSON"), "bad: JSON encoding")
			for _, ids := range []string{"global", "content"} {
				tr = translator(t, Config{URL: url + "/apis/" + api, ApicurioIDs: ids})
				expect(t, tr, part("", short1+"\x0e"), `{"`+ids+`":7}`)
				expect(t, tr, part("", long1+"\x0e"), `{"`+ids+`":7}`)
				expect(t, tr, part("", "\x0e", global, id(1)), `{"global":7}`)
			}
		})
	}
	tr := translator(t, Config{URL: serve(t, sevens)})
	expect(t, tr, part("", long1+"\x0e"), "bad: Apicurio's framing (id 1), which needs a --registry URL that ends in /apis/registry/v2")
	expect(t, tr, part("", short1+"\x0e", global, id(4)), "7") // a header that was copied along
}
