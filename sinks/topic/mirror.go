package topic

import (
	"context"
	"encoding/binary"
	"errors"
	"hash/maphash"
	"io"
	"math"
	"slices"

	"github.com/simrank/simrank/internal/kafka/kafkaconn"
	"github.com/simrank/simrank/internal/kafka/kafkalog"
	"github.com/simrank/simrank/schema"
)

// mirror is what the topic holds. New lists are compared with it, and not with
// the previous generation, so small changes cannot add up unseen.
type mirror struct {
	seed    maphash.Seed
	entries map[slot]entry
	round   uint32          // counts the updates
	starts  []schema.Offset // of each partition, when it was read
	length  int64           // the number of offsets from there on
}

// slot includes the partition because a key moves when partitions are added, and
// its old record stays until it gets a tombstone of its own.
type slot struct {
	key       string
	partition int32
}

type entry struct {
	ids    uint64 // a hash of the node, its side and its neighbours in order
	scores []float32
	round  uint32 // the last update that listed the node
}

func (m *mirror) hashIDs(msg *message) uint64 {
	var h maphash.Hash
	h.SetSeed(m.seed)
	write := func(i id) {
		var frame [5]byte
		binary.LittleEndian.PutUint32(frame[:], uint32(len(i.name)))
		if i.numeric {
			frame[4] = 1
		}
		_, _ = h.Write(frame[:])
		_, _ = h.WriteString(i.name)
	}
	write(id{name: msg.Side})
	write(msg.Node)
	for _, n := range msg.Neighbors {
		write(n.Node)
	}
	return h.Sum64()
}

func (m *mirror) newEntry(msg *message) entry {
	e := entry{ids: m.hashIDs(msg), scores: make([]float32, len(msg.Neighbors))}
	for i, n := range msg.Neighbors {
		e.scores[i] = n.Score
	}
	return e
}

func (m *mirror) matches(e entry, msg *message, tolerance float64) bool {
	return e.ids == m.hashIDs(msg) && slices.EqualFunc(e.scores, msg.Neighbors, func(old float32, n neighbor) bool {
		return math.Abs(float64(old)-float64(n.Score)) <= tolerance*math.Abs(float64(n.Score))
	})
}

// readMirror folds the whole topic.
func readMirror(ctx context.Context, client *kafkaconn.Client, c Config) (*mirror, error) {
	r, err := kafkalog.NewReader(ctx, client, kafkalog.Options{Once: true})
	if err != nil {
		return nil, err
	}
	defer r.Close()
	m := &mirror{seed: maphash.MakeSeed(), entries: map[slot]entry{}}
	parse := parseMessage
	if c.Recommendations {
		parse = parseRecommendations
	}
	m.starts, m.length = r.Position()
	for {
		err := r.Wait(ctx)
		if errors.Is(err, io.EOF) {
			return m, nil
		}
		if err != nil {
			return nil, err
		}
		for record := r.Peek(); record != nil; record = r.Peek() {
			if err := m.fold(record, parse); err != nil {
				// Going on would cover someone else's records with tombstones.
				flag, _ := c.flags()
				return nil, schema.DataErrorf("%s %q partition %d offset %d: %w; name a topic that nothing else writes to",
					flag, record.Topic, record.Partition, record.Offset, err)
			}
			r.Advance()
		}
		r.Position() // or Wait would report the same move again
	}
}

func (m *mirror) fold(r *kafkalog.Record, parse func([]byte) (*message, error)) error {
	if r.Err != nil {
		return r.Err
	}
	at := slot{string(r.Key), r.Partition}
	if r.Value == nil {
		delete(m.entries, at)
		return nil
	}
	msg, err := parse(r.Value)
	if err == nil {
		m.entries[at] = m.newEntry(msg)
	}
	return err
}

// current reports that the topic has changed in no other way than the mirror has.
func (m *mirror) current(ctx context.Context, client *kafkaconn.Client) (bool, error) {
	starts, length, err := kafkalog.Extent(ctx, client)
	return err == nil && length == m.length && slices.Equal(starts, m.starts), err
}
