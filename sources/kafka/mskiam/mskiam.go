// Package mskiam lets a Kafka connection use SASL "aws-msk-iam". Import it for
// that effect. It is apart because it brings in the AWS SDK, which finds the keys
// as AWS's own tools do: in the environment, a profile, or the role of the pod,
// task or instance.
package mskiam

import (
	"context"
	"fmt"
	"sync/atomic"

	"github.com/aws/aws-sdk-go-v2/config"
	"github.com/twmb/franz-go/pkg/sasl/aws"

	"github.com/simrank/simrank/internal/kafka/kafkaconn"
	"github.com/simrank/simrank/schema"
)

func init() { kafkaconn.FindAWSKeys = findKeys }

func findKeys() (func(context.Context) (aws.Auth, error), error) {
	settings, err := config.LoadDefaultConfig(context.Background())
	if err != nil {
		return nil, schema.UsageErrorf("--sasl aws-msk-iam: %w", err)
	}
	var found atomic.Bool // so a failure is an outage, and not a missing setting
	return func(ctx context.Context) (aws.Auth, error) {
		keys, err := settings.Credentials.Retrieve(ctx)
		switch {
		case err == nil:
			found.Store(true)
			return aws.Auth{AccessKey: keys.AccessKeyID, SecretKey: keys.SecretAccessKey, SessionToken: keys.SessionToken}, nil
		case ctx.Err() != nil:
			return aws.Auth{}, ctx.Err()
		case found.Load():
			// Not wrapped: callers would take an io.EOF for the end of the input.
			return aws.Auth{}, fmt.Errorf("renewing the AWS keys: %s", err.Error())
		}
		return aws.Auth{}, schema.UsageErrorf("--sasl aws-msk-iam found no AWS keys; give it a role, AWS_PROFILE or AWS_ACCESS_KEY_ID: %s", err.Error())
	}, nil
}
