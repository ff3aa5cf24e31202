package kafkalog

import (
	"fmt"
	"math"
	"slices"
	"testing"

	"github.com/segmentio/kafka-go/compress"
	"github.com/twmb/franz-go/pkg/kgo"
	"github.com/twmb/franz-go/pkg/kmsg"
)

// These compare the parser with franz-go's, which is the reason for keeping it.

func franzWalk(data []byte, decompressor kgo.Decompressor) (records []*kgo.Record, next int64, err error) {
	fetched, next := kgo.ProcessFetchPartition(kgo.ProcessFetchPartitionOpts{IsolationLevel: kgo.ReadCommitted()},
		&kmsg.FetchResponseTopicPartition{RecordBatches: data}, decompressor, nil)
	return fetched.Records, next, fetched.Err
}

// When this fails, franz-go has become stricter, and may do in place of ours.
func TestFranzGoLosesRecordsOfMalformedBatchesInSilence(t *testing.T) {
	second := kmsg.Record{OffsetDelta: 1, Value: []byte("b")}
	next := testBatch(kmsg.RecordBatch{FirstOffset: 2}, value("c"))
	for name, header := range map[string]kmsg.RecordBatch{
		"a record is cut short": {NumRecords: 2, Records: slices.Concat(encodeRecords(value("a")), encodeRecords(second)[:4])},
		"the count is too low":  {NumRecords: 1, Records: encodeRecords(value("a"), second)},
		"an offset is repeated": {NumRecords: 2, Records: encodeRecords(value("a"), value("b"))},
	} {
		header.LastOffsetDelta = 1
		data := slices.Concat(testBatch(header), next)
		if records, end, err := franzWalk(data, kgo.DefaultDecompressor()); len(records) != 2 || end != 3 || err != nil {
			t.Errorf("%s: franz-go gave %d of 3 records, offset %d and %v", name, len(records), end, err)
		}
		bad := 0
		_, err := walk(data, nil, 0, math.MaxInt64, func(r *Record) {
			if r.Err != nil {
				bad++
			}
		})
		if bad != 1 || err != nil {
			t.Errorf("%s: %d bad records and %v, want one", name, bad, err)
		}
	}
}

func BenchmarkParse(b *testing.B) {
	const total = 10_000
	for _, shape := range []struct {
		codec    compress.Compression
		perBatch int
	}{{compress.None, 1}, {compress.None, 500}, {compress.Snappy, 500}} {
		var data []byte
		for first := 0; first < total; first += shape.perBatch {
			var encoded []byte
			for i := range shape.perBatch {
				encoded = appendRecord(encoded, i, outgoing{value: fmt.Appendf(nil, `{"src":"u%d","dst":"p%d"}`, first+i, i*i)})
			}
			records, err := pack(shape.codec, encoded)
			if err != nil {
				b.Fatal(err)
			}
			data = append(data, testBatch(kmsg.RecordBatch{
				FirstOffset: int64(first), Attributes: int16(shape.codec),
				NumRecords: int32(shape.perBatch), LastOffsetDelta: int32(shape.perBatch - 1), Records: records,
			})...)
		}
		run := func(name string, parse func() (end int64, err error)) {
			b.Run(fmt.Sprintf("%s-%d/%s", shape.codec, shape.perBatch, name), func(b *testing.B) {
				b.ReportAllocs()
				for b.Loop() {
					if end, err := parse(); end != total || err != nil {
						b.Fatal(end, err)
					}
				}
			})
		}
		run("ours", func() (int64, error) { return walk(data, nil, 0, math.MaxInt64, func(*Record) {}) })
		decompressor := kgo.DefaultDecompressor()
		run("franz-go", func() (int64, error) {
			_, end, err := franzWalk(data, decompressor)
			return end, err
		})
	}
}
