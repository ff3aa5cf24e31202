package kafkaconn_test

import (
	"errors"
	"net/http"
	"strings"
	"testing"

	"github.com/twmb/franz-go/pkg/kfake"

	"github.com/simrank/simrank/internal/kafka/kafkaconn"
	"github.com/simrank/simrank/internal/testutil/brokertest"
	"github.com/simrank/simrank/schema"
)

// The broker wants what Confluent Cloud does, and has revoked the first token.
func TestClientCredentialsWithExtensions(t *testing.T) {
	t.Parallel()
	c, b := brokertest.Fake(t, kfake.SeedTopics(1, topics...))
	brokertest.MockLogin(b, "OAUTHBEARER", func(message string) (string, bool) {
		token, extensions, _ := strings.Cut(strings.TrimPrefix(message, "n,,\x01auth=Bearer "), "\x01")
		return "", token != "token-1kafka" && strings.HasSuffix(token, "kafka") &&
			extensions == "logicalCluster=lkc-1\x01identityPoolId=pool-2\x01\x01"
	})
	provider := brokertest.NewProvider(t, 3600)
	config := kafkaconn.Config{
		Brokers: c.Brokers, SASL: "oauthbearer", TokenURL: provider.URL, User: brokertest.User, Password: brokertest.Password,
		Scope: "kafka", Extensions: []string{"logicalCluster=lkc-1", "identityPoolId=pool-2"},
	}
	client, err := kafkaconn.New(config, topics, nil)
	must(t, err)
	defer client.Close()
	client.Started(kafkaconn.JobPatience)
	must(t, client.Retry(t.Context(), func() error {
		_, err := client.Topics(t.Context())
		return err
	}))
	if provider.Issued() != 2 {
		t.Errorf("%d tokens were issued, want one in place of the revoked one", provider.Issued())
	}

	config.Extensions = nil
	if _, err := describe(t, config); !errors.Is(err, schema.ErrUsage) || !strings.Contains(err.Error(), "--sasl-extension") {
		t.Errorf("without the extensions: %v", err)
	}
	provider.Fail(http.StatusBadGateway)
	if _, err := describe(t, config); err == nil || errors.Is(err, schema.ErrUsage) || !strings.Contains(err.Error(), "identity provider") {
		t.Errorf("without the provider: %v", err)
	}
}
