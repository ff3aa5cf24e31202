package kafkalog

import (
	"bytes"
	"encoding/binary"
	"fmt"
	"hash/crc32"
	"math"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/klauspost/compress/s2"
	"github.com/segmentio/kafka-go/compress"
	"github.com/twmb/franz-go/pkg/kmsg"
)

// encodeRecords uses kmsg's encoder, so that the parser is not tested against its own kin.
func encodeRecords(records ...kmsg.Record) (data []byte) {
	for _, r := range records {
		r.Length = int32(len(r.AppendTo(nil)) - 1)
		data = r.AppendTo(data)
	}
	return data
}

func testBatch(header kmsg.RecordBatch, records ...kmsg.Record) []byte {
	header.Magic, header.NumRecords = 2, max(header.NumRecords, int32(len(records)))
	for i := range records {
		records[i].OffsetDelta = int32(i)
		header.LastOffsetDelta = max(header.LastOffsetDelta, int32(i))
	}
	header.Records = append(header.Records, encodeRecords(records...)...)
	return encodeBatch(&header)
}

func value(text string) kmsg.Record { return kmsg.Record{Value: []byte(text)} }

func inTransaction(offset, producer int64, text string) []byte {
	return testBatch(kmsg.RecordBatch{FirstOffset: offset, ProducerID: producer, Attributes: transactionalBit}, value(text))
}

func marker(offset, producer int64, commit byte) []byte {
	return testBatch(kmsg.RecordBatch{FirstOffset: offset, ProducerID: producer, Attributes: transactionalBit | controlBit},
		kmsg.Record{Key: []byte{0, 0, 0, commit}, Value: make([]byte, 6)})
}

const testLimit = 1 << 20

// walk takes one fetch through a queue, and returns the offset after it.
func walk(data []byte, aborted []abortedTransaction, from, limit int64, visit func(*Record)) (int64, error) {
	c, err := committed(data, aborted, from, limit)
	if err != nil {
		return 0, err
	}
	c.horizon = time.Now().Add(clockSkew).UnixMilli()
	q := queue{feed: new(feed), chunks: []chunk{c}}
	q.position.Offset = from
	for d := (&decompressor{limit: testLimit}); q.load(d); q.take() {
		visit(&q.head)
	}
	return q.position.Offset, nil
}

func TestFetchedBatches(t *testing.T) {
	plain := func(offset int64, records ...kmsg.Record) []byte {
		return testBatch(kmsg.RecordBatch{FirstOffset: offset}, records...)
	}
	emptied := func(offset int64) []byte { return testBatch(kmsg.RecordBatch{FirstOffset: offset, LastOffsetDelta: 4}) }
	for name, c := range map[string]struct {
		batches     [][]byte
		aborted     []abortedTransaction
		from, limit int64
		want        string
	}{
		"starts mid-batch":   {batches: [][]byte{plain(0, value("a"), value("b"))}, from: 1, want: "1=b end 2"},
		"ends mid-batch":     {batches: [][]byte{plain(0, value("a")), plain(1, value("b"))[:65]}, want: "0=a end 1"},
		"ends mid-header":    {batches: [][]byte{plain(0, value("a"))[:9]}, want: "end 0"},
		"emptied batches":    {batches: [][]byte{emptied(0), emptied(5), plain(10, value("a")), emptied(11)}, want: "10=a end 16"},
		"last records gone":  {batches: [][]byte{testBatch(kmsg.RecordBatch{LastOffsetDelta: 9}, value("a"))}, want: "0=a end 10"},
		"stops at the limit": {batches: [][]byte{plain(0, value("a")), plain(1, value("b"))}, limit: 1, want: "0=a end 1"},
		"limit in a hole":    {batches: [][]byte{plain(0, value("a")), plain(9, value("b"))}, limit: 5, want: "0=a end 5"},
		"null and empty":     {batches: [][]byte{plain(0, kmsg.Record{}, value(""))}, want: "0=null 1= end 2"},
		"one producer aborts twice": {
			batches: [][]byte{
				inTransaction(0, 7, "no"), inTransaction(1, 8, "a"), marker(2, 7, 0), inTransaction(3, 7, "b"),
				marker(4, 7, 1), inTransaction(5, 7, "no"), marker(6, 8, 1), inTransaction(7, 7, "no"), marker(8, 7, 0),
			},
			aborted: []abortedTransaction{{ProducerID: 7, FirstOffset: 5}, {ProducerID: 7, FirstOffset: 0}},
			want:    "1=a 3=b end 9",
		},
		"too few records": {
			batches: [][]byte{testBatch(kmsg.RecordBatch{NumRecords: 3, LastOffsetDelta: 2}, value("a")), plain(3, value("b"))},
			want:    "0=a 1=bad 3=b end 4",
		},
		"more records than offsets": {batches: [][]byte{testBatch(kmsg.RecordBatch{NumRecords: 2}, value("a"))}, want: "0=bad end 1"},
		"a repeated offset": {
			batches: [][]byte{testBatch(kmsg.RecordBatch{NumRecords: 2, LastOffsetDelta: 1, Records: encodeRecords(value("a"), value("b"))})},
			want:    "0=a 1=bad end 2",
		},
		"unknown codec": {batches: [][]byte{testBatch(kmsg.RecordBatch{Attributes: 7}, value("a"), value("b"))}, want: "0=bad end 2"},
	} {
		t.Run(name, func(t *testing.T) {
			if c.limit == 0 {
				c.limit = math.MaxInt64
			}
			var got strings.Builder
			end, err := walk(slices.Concat(c.batches...), c.aborted, c.from, c.limit, func(r *Record) {
				text := string(r.Value)
				if r.Err != nil {
					text = "bad"
				} else if r.Value == nil {
					text = "null"
				}
				fmt.Fprintf(&got, "%d=%s ", r.Offset, text)
			})
			fmt.Fprint(&got, "end ", end)
			if err != nil || got.String() != c.want {
				t.Errorf("got %q and %v, want %q", got.String(), err, c.want)
			}
		})
	}
}

func TestUnreadableBatchesAreErrors(t *testing.T) {
	for want, position := range map[string]int{"checksum": headerBytes + 6, "message format": atMagic} {
		data := testBatch(kmsg.RecordBatch{}, value("text"))
		data[position] ^= 3
		if _, err := committed(data, nil, 0, math.MaxInt64); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want an error about the %s", err, want)
		}
	}
}

func TestLogTime(t *testing.T) {
	after := func(millis int64) kmsg.Record { return kmsg.Record{TimestampDelta64: millis} }
	data := slices.Concat(
		testBatch(kmsg.RecordBatch{FirstTimestamp: -1}, after(0)),
		testBatch(kmsg.RecordBatch{FirstOffset: 1, FirstTimestamp: 10}, after(0), after(-5), after(1<<50), after(2)),
		testBatch(kmsg.RecordBatch{FirstOffset: 5, FirstTimestamp: 90, MaxTimestamp: 20, Attributes: appendTimeBit}, after(3)),
	)
	var got []int64
	_, err := walk(data, nil, 0, math.MaxInt64, func(r *Record) { got = append(got, r.LogTime) })
	if want := []int64{0, 10_000, 10_000, 10_000, 12_000, 20_000}; err != nil || !slices.Equal(got, want) {
		t.Errorf("got %v and %v, want %v", got, err, want)
	}
}

func TestHeaders(t *testing.T) {
	data := testBatch(kmsg.RecordBatch{}, kmsg.Record{Headers: []kmsg.Header{{Key: "a", Value: []byte("1")}, {Key: "b"}}}, value(""))
	got := ""
	_, err := walk(data, nil, 0, math.MaxInt64, func(r *Record) {
		for key, value := range r.Headers() {
			got += fmt.Sprintf("%d:%s=%s ", r.Offset, key, value)
		}
	})
	if err != nil || got != "0:a=1 0:b= " {
		t.Errorf("got %q and %v", got, err)
	}
}

var codecs = []compress.Compression{compress.Gzip, compress.Snappy, compress.Lz4, compress.Zstd}

func compressed(t testing.TB, codec compress.Compression, data []byte) []byte {
	var packed bytes.Buffer
	w := codec.Codec().NewWriter(&packed)
	if _, err := w.Write(data); err != nil {
		t.Fatal(err)
	}
	if err := w.Close(); err != nil {
		t.Fatal(err)
	}
	return packed.Bytes()
}

func TestDecompressionIsBounded(t *testing.T) {
	const limit = 16 << 20
	d, data := decompressor{limit: limit}, make([]byte, limit+1)
	check := func(codec compress.Compression, pack func([]byte) []byte) {
		if _, err := d.decompress(nil, byte(codec), pack(data)); err == nil || !strings.Contains(err.Error(), "limit of 16 MiB") {
			t.Errorf("%v over the limit: %v", codec, err)
		}
		whole := pack(data[:limit])
		if _, err := d.decompress(nil, byte(codec), whole[:len(whole)/2]); err == nil {
			t.Errorf("%v accepted half a stream", codec)
		}
		if got, err := d.decompress(nil, byte(codec), whole); err != nil || len(got) != limit {
			t.Errorf("%v at the limit: %d bytes and %v", codec, len(got), err)
		}
	}
	for _, codec := range codecs {
		check(codec, func(data []byte) []byte { return compressed(t, codec, data) })
	}
	check(compress.Snappy, func(data []byte) []byte { return s2.EncodeSnappy(nil, data) })
}

func FuzzFetchedBatches(f *testing.F) {
	f.Add(slices.Concat(inTransaction(0, 7, "a"), marker(1, 7, 0), inTransaction(2, 7, "b")))
	records := encodeRecords(value("a"), kmsg.Record{OffsetDelta: 1, Key: []byte("k"), Headers: []kmsg.Header{{Key: "h"}}})
	f.Add(testBatch(kmsg.RecordBatch{NumRecords: 2, LastOffsetDelta: 1, Records: records}))
	for _, codec := range codecs {
		f.Add(testBatch(kmsg.RecordBatch{Attributes: int16(codec), NumRecords: 2, LastOffsetDelta: 1, Records: compressed(f, codec, records)}))
	}
	f.Fuzz(func(t *testing.T, data []byte) {
		data = bytes.Clone(data)
		for b, rest := cutBatch(data); len(b) >= headerBytes; b, rest = cutBatch(rest) { // or the checksum would stop nearly all
			binary.BigEndian.PutUint32(b[atChecksum:], crc32.Checksum(b[atAttributes:], castagnoli))
		}
		last := int64(-1)
		end, err := walk(data, []abortedTransaction{{ProducerID: 7}}, 0, math.MaxInt64, func(r *Record) {
			if r.Offset <= last {
				t.Fatalf("offset %d follows %d", r.Offset, last)
			}
			last = r.Offset
			for key, value := range r.Headers() {
				if len(key)+len(value) > testLimit+len(data) {
					t.Fatal("a header is larger than its batch")
				}
			}
		})
		if err == nil && end <= last {
			t.Fatalf("the position %d is not after the record at %d", end, last)
		}
	})
}
