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
	entries map[slot]*entry
	// listed is the entries in the order of the last update. The next one has
	// nearly the same, and so seldom needs the map.
	listed     []*entry
	partitions int             // that the topic had in that update
	round      uint32          // counts the updates
	starts     []schema.Offset // of each partition, when it was read
	length     int64           // the number of offsets from there on
	text       []byte          // scratch for hashIDs
}

// slot includes the partition because a key moves when partitions are added, and
// its old record stays until it gets a tombstone of its own.
type slot struct {
	key       string
	partition int32
}

type entry struct {
	slot
	ids    uint64 // a hash of the node, its side and its neighbours in order
	scores []float32
	round  uint32 // the last update that listed the node
	place  int32  // in that update's order
}

func (m *mirror) hashIDs(msg *message) uint64 {
	text := appendID(appendID(m.text[:0], id{name: msg.Side}), msg.Node)
	for _, n := range msg.Neighbors {
		text = appendID(text, n.Node)
	}
	m.text = text
	return maphash.Bytes(m.seed, text)
}

func appendID(dst []byte, i id) []byte {
	frame := uint32(len(i.name)) << 1
	if i.numeric {
		frame++
	}
	return append(binary.LittleEndian.AppendUint32(dst, frame), i.name...)
}

// record notes that a message is the last in its slot.
func (m *mirror) record(at slot, msg *message) *entry {
	e := m.entries[at]
	if e == nil {
		e = &entry{slot: at}
		m.entries[at] = e
	}
	e.ids, e.scores = m.hashIDs(msg), slices.Grow(e.scores[:0], len(msg.Neighbors))
	for _, n := range msg.Neighbors {
		e.scores = append(e.scores, n.Score)
	}
	return e
}

func (m *mirror) matches(e *entry, msg *message, tolerance float64) bool {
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
	m := &mirror{seed: maphash.MakeSeed(), entries: map[slot]*entry{}}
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
		m.record(at, msg)
	}
	return err
}

// current reports that the topic has changed in no other way than the mirror has.
func (m *mirror) current(ctx context.Context, client *kafkaconn.Client) (bool, error) {
	starts, length, err := kafkalog.Extent(ctx, client)
	return err == nil && length == m.length && slices.Equal(starts, m.starts), err
}
