// Package producer writes edge events to a topic in the default JSON format.
package producer

import (
	"bytes"
	"context"
	"fmt"
	"log/slog"
	"strconv"
	"time"

	"github.com/simrank/simrank/internal/kafka/kafkaconn"
	"github.com/simrank/simrank/internal/kafka/kafkalog"
	"github.com/simrank/simrank/schema"
)

// Config says where events go.
type Config struct {
	Connection kafkaconn.Config
	Topic      string
	// Partitions is for a topic that has to be created; 0 is the broker's default.
	Partitions int
	// Weighted writes "weight" on every add. Otherwise a weight of 1 is left out.
	Weighted bool
	Logger   *slog.Logger // nil logs nothing
}

// Producer writes events. It is not safe for concurrent use.
type Producer struct {
	client     *kafkaconn.Client
	writer     *kafkalog.Writer
	weighted   bool
	inEdges    bool // the last event was about one edge
	key, value []byte
}

// Open connects, and creates the topic if it is missing.
func Open(ctx context.Context, c Config) (*Producer, error) {
	if c.Partitions < 0 {
		return nil, schema.UsageErrorf("--partitions %d: it cannot be negative", c.Partitions)
	}
	client, err := kafkaconn.New(c.Connection, []string{c.Topic}, c.Logger)
	if err != nil {
		return nil, err
	}
	p := &Producer{client: client, weighted: c.Weighted, inEdges: true}
	topic, err := client.EnsureTopic(ctx, c.Partitions, nil)
	if err == nil {
		p.writer, err = kafkalog.NewWriter(ctx, client, topic)
	}
	if err != nil {
		client.Close()
		return nil, err
	}
	return p, nil
}

// Write sends a batch's events, and returns when all in-sync replicas have them.
func (p *Producer) Write(ctx context.Context, batch schema.Batch) error {
	for e := range batch.All {
		if err := p.write(ctx, e); err != nil {
			return err
		}
	}
	return p.writer.Flush(ctx)
}

// Close drops the connections. Nothing is left to send.
func (p *Producer) Close() error {
	p.client.Close()
	return nil
}

func (p *Producer) write(ctx context.Context, e *schema.Event) error {
	// Removing a node or everything affects edges in every partition, and only
	// timestamps order records across partitions.
	if isEdge := e.Op == schema.OpAdd || e.Op == schema.OpRemove; isEdge != p.inEdges {
		if err := p.writer.Flush(ctx); err != nil {
			return err
		}
		time.Sleep(time.Millisecond)
		p.inEdges = isEdge
	}
	// Both directions share a partition, since they may be one undirected edge,
	// but not a key, or compaction would keep only one of them.
	reversed := bytes.Compare(e.Src, e.Dst) > 0
	p.key = appendKey(p.key[:0], e, reversed)
	partition := p.writer.Partition(p.key)
	if reversed {
		p.key = appendKey(p.key[:0], e, false)
	}
	p.value = p.appendEvent(p.value[:0], e)
	return p.writer.Write(ctx, partition, p.key, p.value)
}

func appendKey(key []byte, e *schema.Event, reversed bool) []byte {
	first, second := e.Src, e.Dst
	if reversed {
		first, second = second, first
	}
	key = appendString(append(key, '['), first)
	key = appendString(append(key, ','), second)
	return append(key, ']')
}

var opNames = [...]string{
	schema.OpAdd: "add", schema.OpRemove: "remove", schema.OpRemoveNode: "remove_node", schema.OpClear: "clear",
}

func (p *Producer) appendEvent(b []byte, e *schema.Event) []byte {
	b = append(append(append(b, `{"op":"`...), opNames[e.Op]...), '"')
	if len(e.Src) > 0 {
		b = appendString(append(b, `,"src":`...), e.Src)
	}
	if len(e.Dst) > 0 {
		b = appendString(append(b, `,"dst":`...), e.Dst)
	}
	if e.Op == schema.OpAdd && (p.weighted || e.Weight != 1) {
		b = strconv.AppendFloat(append(b, `,"weight":`...), e.Weight, 'g', -1, 64)
	}
	if e.Time != schema.NoTime {
		// As text, because the unit of a number near 1970 is ambiguous.
		b = append(time.UnixMicro(e.Time).UTC().AppendFormat(append(b, `,"ts":"`...), time.RFC3339Nano), '"')
	}
	return append(b, '}')
}

// appendString quotes UTF-8 text, without encoding/json's allocation.
func appendString(b, text []byte) []byte {
	b = append(b, '"')
	for _, c := range text {
		switch {
		case c == '"' || c == '\\':
			b = append(b, '\\', c)
		case c < ' ':
			b = fmt.Appendf(b, `\u%04x`, c)
		default:
			b = append(b, c)
		}
	}
	return append(b, '"')
}
