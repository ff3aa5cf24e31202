package kafkaconn

import (
	"context"
	"net"
	"strconv"

	"github.com/segmentio/kafka-go"
	"github.com/segmentio/kafka-go/sasl"
	"github.com/twmb/franz-go/pkg/sasl/aws"

	"github.com/simrank/simrank/schema"
)

const mskIAM = "AWS_MSK_IAM"

// FindAWSKeys returns what gets a client its current keys. Package mskiam sets it,
// which keeps the AWS SDK out of the builds that do without.
var FindAWSKeys func() (func(context.Context) (aws.Auth, error), error)

func (c *Config) iamLogin() (*login, error) {
	if FindAWSKeys == nil {
		return nil, schema.UsageErrorf("--sasl aws-msk-iam needs the AWS SDK, which this build leaves out: " +
			"build without -tags nocloud, or in a program of your own import sources/kafka/mskiam")
	}
	if c.User != "" || c.PasswordFile != "" || c.TokenFile != "" {
		return nil, schema.UsageErrorf("--sasl aws-msk-iam takes its keys from where AWS's tools find them: leave out the other --sasl flags")
	}
	keys, err := FindAWSKeys()
	if err != nil {
		return nil, err
	}
	load := func(ctx context.Context) (sasl.Mechanism, error) {
		auth, err := keys(ctx)
		auth.UserAgent = clientID
		return signer{auth}, err
	}
	refused := func() string {
		return "it refused the AWS identity; check its keys, and that its policy allows kafka-cluster:Connect"
	}
	return &login{mskIAM, load, refused}, nil
}

// signer is franz-go's mechanism in kafka-go's form.
type signer struct{ auth aws.Auth }

func (signer) Name() string { return mskIAM }

func (s signer) Start(ctx context.Context) (sasl.StateMachine, []byte, error) {
	broker := sasl.MetadataFromContext(ctx)
	address := net.JoinHostPort(broker.Host, strconv.Itoa(broker.Port))
	_, signed, err := s.auth.AsManagedStreamingIAMMechanism().Authenticate(ctx, address)
	if err != nil {
		return nil, nil, schema.UsageErrorf("--sasl aws-msk-iam: %w; set AWS_REGION", err)
	}
	return s, signed, nil
}

// Next sees the request's id on success.
func (signer) Next(_ context.Context, challenge []byte) (done bool, response []byte, err error) {
	if len(challenge) == 0 {
		return false, nil, kafka.SASLAuthenticationFailed
	}
	return true, nil, nil
}
