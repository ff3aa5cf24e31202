package kafkalog

import (
	"crypto/rand"
	"errors"
	"strings"
	"sync/atomic"
	"testing"

	"github.com/twmb/franz-go/pkg/kerr"
	"github.com/twmb/franz-go/pkg/kfake"
	"github.com/twmb/franz-go/pkg/kmsg"

	"github.com/simrank/simrank/internal/testutil/brokertest"
	"github.com/simrank/simrank/schema"
)

func TestOversizedRecordIsNamed(t *testing.T) {
	t.Parallel()
	c, _ := brokertest.Fake(t)
	c.CreateTopic(t, topic, 1, "max.message.bytes", "200")
	w := openWriter(t, c, 1)
	for _, key := range []string{"a", "b", "large", "c"} {
		value := []byte(key)
		if key == "large" {
			value = make([]byte, 100_000)
		}
		must(t, w.Write(t.Context(), 0, []byte(key), value))
	}
	err := w.Flush(brokertest.Context(t))
	if large, ok := errors.AsType[*TooLargeError](err); !ok || large.Key != "large" || !errors.Is(err, schema.ErrData) {
		t.Fatalf("got %v", err)
	}
	r := openReader(t, c, Options{Once: true})
	wantValues(t, r, "a", "b")
	wantEnd(t, r)
}

func TestRequestsStayUnderAMegabyte(t *testing.T) {
	t.Parallel()
	const partitions = 8
	c, b := brokertest.Fake(t)
	var largest atomic.Int64
	b.ControlKey(kmsg.Produce.Int16(), func(request kmsg.Request) (kmsg.Response, error, bool) {
		b.KeepControl()
		largest.Store(max(largest.Load(), int64(len(request.AppendTo(nil)))))
		return nil, nil, false
	})
	w, noise := openWriter(t, c, partitions), make([]byte, batchBytes*3/4)
	_, _ = rand.Read(noise) // so that compression does not help
	for p := range int32(partitions) {
		must(t, w.Write(t.Context(), p, nil, noise))
	}
	must(t, w.Flush(brokertest.Context(t)))
	if n := len(c.Records(t, topic)); n != partitions || largest.Load() > 1<<20 || largest.Load() < batchBytes {
		t.Errorf("%d records in requests of up to %d bytes", n, largest.Load())
	}
}

// Event Hubs answers so to anything but gzip or no compression.
func TestRefusedCompressionNamesTheFlag(t *testing.T) {
	t.Parallel()
	for _, refusal := range []*kerr.Error{kerr.UnsupportedForMessageFormat, kerr.UnsupportedCompressionType} {
		c, b := brokertest.Fake(t)
		w := openWriter(t, c, 1)
		b.Fault(kfake.Fault{Keys: []kmsg.Key{kmsg.Produce}, Topic: topic, Err: refusal, Count: -1})
		must(t, w.Write(t.Context(), 0, nil, []byte("a")))
		if err := w.Flush(brokertest.Context(t)); !errors.Is(err, schema.ErrUsage) || !strings.Contains(err.Error(), "--compression") {
			t.Errorf("got %v", err)
		}
	}
}
