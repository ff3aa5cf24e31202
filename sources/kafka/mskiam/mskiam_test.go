package mskiam

import (
	"crypto/sha256"
	"encoding/hex"
	"encoding/json"
	"errors"
	"net/http"
	"net/url"
	"os"
	"strings"
	"testing"
	"time"

	"github.com/aws/aws-sdk-go-v2/aws"
	v4 "github.com/aws/aws-sdk-go-v2/aws/signer/v4"
	"github.com/twmb/franz-go/pkg/kfake"

	"github.com/simrank/simrank/internal/testutil/brokertest"
	"github.com/simrank/simrank/schema"
	"github.com/simrank/simrank/sources/kafka"
)

const region = "eu-west-1"

var keys = aws.Credentials{AccessKeyID: "AKIDTEST", SecretAccessKey: "not/a+real=secret", SessionToken: "a session+/="}

// signedByKeys checks a login as MSK does: by signing the same request again,
// here with the SDK's signer, which the client does not use.
func signedByKeys(t *testing.T, message string) bool {
	var got map[string]string
	if json.Unmarshal([]byte(message), &got) != nil || got["version"] != "2020_10_22" || got["action"] != "kafka-cluster:Connect" {
		return false
	}
	when, err := time.Parse("20060102T150405Z", got["x-amz-date"])
	if err != nil {
		return false
	}
	query := url.Values{"Action": {got["action"]}, "X-Amz-Expires": {got["x-amz-expires"]}}
	request := &http.Request{Method: http.MethodGet, Header: http.Header{}, URL: &url.URL{Scheme: "kafka", Host: "127.0.0.1", Path: "/", RawQuery: query.Encode()}}
	empty := sha256.Sum256(nil)
	signed, _, err := v4.NewSigner().PresignHTTP(t.Context(), keys, request, hex.EncodeToString(empty[:]), "kafka-cluster", region, when)
	return err == nil && got["x-amz-security-token"] == keys.SessionToken && strings.HasSuffix(signed, "X-Amz-Signature="+got["x-amz-signature"])
}

// isolate leaves the SDK no place to look for keys but what the test sets.
func isolate(t *testing.T) {
	for _, variable := range os.Environ() {
		if name, _, _ := strings.Cut(variable, "="); strings.HasPrefix(name, "AWS_") {
			t.Setenv(name, "")
		}
	}
	t.Setenv("AWS_EC2_METADATA_DISABLED", "true")
	t.Setenv("AWS_CONFIG_FILE", brokertest.File(t, ""))
	t.Setenv("AWS_SHARED_CREDENTIALS_FILE", brokertest.File(t, ""))
	t.Setenv("AWS_REGION", region)
}

func TestLogin(t *testing.T) {
	c, b := brokertest.Fake(t, kfake.SeedTopics(1, "edges"))
	brokertest.MockLogin(b, "AWS_MSK_IAM", func(message string) (string, bool) {
		return `{"version":"2020_10_22","request-id":"1"}`, signedByKeys(t, message)
	})
	profile := "[default]\naws_access_key_id=" + keys.AccessKeyID + "\naws_secret_access_key=" + keys.SecretAccessKey + "\naws_session_token=" + keys.SessionToken
	for name, test := range map[string]struct {
		env  map[string]string
		says string
	}{
		"environment": {env: map[string]string{
			"AWS_ACCESS_KEY_ID": keys.AccessKeyID, "AWS_SECRET_ACCESS_KEY": keys.SecretAccessKey, "AWS_SESSION_TOKEN": keys.SessionToken,
		}},
		"profile":    {env: map[string]string{"AWS_SHARED_CREDENTIALS_FILE": brokertest.File(t, profile)}},
		"other keys": {map[string]string{"AWS_ACCESS_KEY_ID": keys.AccessKeyID, "AWS_SECRET_ACCESS_KEY": "other"}, "kafka-cluster:Connect"},
		"no region":  {map[string]string{"AWS_SHARED_CREDENTIALS_FILE": brokertest.File(t, profile), "AWS_REGION": ""}, "set AWS_REGION"},
		"no keys":    {says: "found no AWS keys"},
	} {
		t.Run(name, func(t *testing.T) {
			isolate(t)
			for variable, value := range test.env {
				t.Setenv(variable, value)
			}
			source, err := kafka.New(kafka.Config{Connection: kafka.Connection{Brokers: c.Brokers, SASL: "aws-msk-iam"}, Topics: []string{"edges"}})
			brokertest.Must(t, err)
			err = errors.Join(source.Open(brokertest.Context(t), nil), source.Close())
			if test.says == "" {
				brokertest.Must(t, err)
			} else if !errors.Is(err, schema.ErrUsage) || !strings.Contains(err.Error(), test.says) {
				t.Errorf("got %v, want bad usage that says %q", err, test.says)
			}
		})
	}
}
