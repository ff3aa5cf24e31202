package decode

import (
	"bytes"
	"context"
	"slices"
	"strings"

	"github.com/simrank/simrank/schema"
	"github.com/simrank/simrank/sources/internal/confluent"
	"github.com/simrank/simrank/sources/internal/jsonpath"
	"github.com/simrank/simrank/sources/internal/value"
)

// deletedField marks a delete in a flattened change event.
const deletedField = "__deleted"

// The cells of the envelope scanner. A cell for each of the mapping's paths follows the origin's.
const (
	envelopeOp = iota
	envelopeBefore
	envelopeAfter
	envelopeSource
	envelopeFlatOp
	envelopeDeleted
	envelopeOrigin
	envelopeMapped = envelopeOrigin + originCells
)

// changeReader reads Debezium's change events. This file turns them into changes
// of edges; rowchange.go takes over when an event says which row it is about.
type changeReader struct {
	*Decoder
	wrapper  connectWrapper
	envelope *jsonpath.Scanner
	mapping  schema.Mapping
	topics   map[string]*changeTopic
	topic    *changeTopic  // of the current message
	change   schema.Change // of its events

	filtersSource bool // a filter may leave out whole tables
}

// change is one event, wrapped or flattened.
type change struct {
	topic         string
	op            string // c, r, u, d, t or m; empty when a flattened event does not say
	before, after []byte // the row as JSON, or nil
	envelope      []value.Cell
	origin        origin
}

func newChangeReader(d *Decoder, m schema.Mapping) (_ *changeReader, err error) {
	if d.format == formatDebezium && m.Op != "" && rowPath(m.Op) != "op" && m.Op != "__op" {
		return nil, schema.UsageErrorf("--op does not apply to --format debezium, whose events carry their own; for soft deletes use --filter")
	}
	r := &changeReader{Decoder: d, wrapper: newConnectWrapper(d.valuePaths), mapping: m, topics: map[string]*changeTopic{}}
	paths := append([]string{"op", "before", "after", "source", "__op", deletedField}, originPaths[:]...)
	for i, path := range d.valuePaths {
		if i < value.Time || !strings.HasPrefix(path, "source.") && !slices.Contains([]string{"op", "ts_ms", "ts_us", "ts_ns"}, path) {
			path = ""
		}
		paths = append(paths, path)
		r.filtersSource = r.filtersSource || i >= value.FirstFilter && path != ""
	}
	r.envelope, err = jsonpath.New(paths...)
	return r, err
}

// rowPath lets a column be spelt as it appears in the message.
func rowPath(path string) string {
	return strings.TrimPrefix(strings.TrimPrefix(path, "payload.after."), "after.")
}

func (r *changeReader) read(ctx context.Context, m *Message) error {
	doc, _, err := r.document(ctx, m)
	if err != nil {
		return err
	}
	if len(doc) == 0 {
		return errEmpty
	}
	doc, err = r.wrapper.unwrap(doc)
	if err != nil {
		return schema.DataErrorf("%w", err)
	}
	if string(doc) == "null" {
		return r.readTombstone(ctx, m)
	}
	c, err := r.parse(m, doc)
	if err != nil {
		return err
	}
	if _, err := r.readKey(ctx, m); err != nil {
		return err
	}
	if r.format != formatDebezium || c.op == "m" || !r.identify(m, c) {
		return r.apply(m, c)
	}
	if err := r.applyToRow(m, c); err != nil {
		return err
	}
	r.tie()
	return nil
}

func (r *changeReader) parse(m *Message, doc []byte) (change, error) {
	cells, err := r.envelope.Scan(doc)
	if err != nil {
		return change{}, schema.DataErrorf("%w", err)
	}
	r.topic = r.topics[m.Topic]
	if r.topic == nil {
		r.topic = &changeTopic{}
		r.topics[m.Topic] = r.topic
	}
	from := origin(cells[envelopeOrigin:envelopeMapped])
	isRow := func(i int) bool { return cells[i].Kind == value.Object || cells[i].Kind == value.Null }
	op, deleted := &cells[envelopeOp], &cells[envelopeDeleted]
	if op.Kind == value.Text && (isRow(envelopeBefore) || isRow(envelopeAfter) || cells[envelopeSource].Kind == value.Object) {
		r.topic.showsDeletes = true
		if op.Absent() {
			return change{}, schema.DataErrorf(`field "op" is empty`)
		}
		return change{m.Topic, string(op.Text), rowText(cells[envelopeBefore]), rowText(cells[envelopeAfter]), cells[envelopeMapped:], from}, nil
	}
	r.topic.showsDeletes = deleted.Kind != value.Missing
	from.flatten()
	c := change{topic: m.Topic, op: string(m.header("__op")), after: doc, origin: from}
	switch plain, _ := value.ParseOp(op.Text); {
	case isTrue(deleted):
		c.op = "d"
	case !cells[envelopeFlatOp].Absent():
		c.op = string(cells[envelopeFlatOp].Text)
	case len(op.Text) == 1 && bytes.ContainsAny(op.Text, "crud"):
		c.op = string(op.Text)
	case plain != schema.OpAdd && deleted.Kind == value.Missing:
		return change{}, schema.DataErrorf(`field "op": %s is not one of Debezium's operations; use --format json`, value.Quote(op.Text))
	}
	if c.op == "d" {
		c.before, c.after = doc, nil
	}
	return c, nil
}

// rowText also takes a row that is JSON inside a string, as from MongoDB.
func rowText(c value.Cell) []byte {
	if c.Absent() {
		return nil
	}
	return c.Text
}

func isTrue(c *value.Cell) bool { return strings.EqualFold(string(c.Text), "true") }

func (r *changeReader) apply(m *Message, c change) error {
	switch c.op {
	case "c", "r":
		_, err := r.insert(c)
		return err
	case "u", "":
		return r.update(m, c)
	case "d":
		return r.delete(c)
	case "t":
		row := make([]value.Cell, len(r.valuePaths))
		copy(row, c.envelope)
		if !r.rules.Keeps(row, true) {
			return nil
		}
		return r.add(row, schema.OpClear)
	case "m": // a logical message, which changes no row
		return nil
	}
	return schema.DataErrorf(`field "op": %s is not one of Debezium's operations`, value.Quote([]byte(c.op)))
}

// row reads one image of the row. What it lacks may come from the envelope or the key.
func (r *changeReader) row(c change, image []byte) ([]value.Cell, error) {
	if image == nil {
		image = []byte("{}")
	}
	row, err := r.values.Scan(image)
	if err != nil {
		return nil, schema.DataErrorf("%w", err)
	}
	r.wrapper.convert(row)
	for i, cell := range c.envelope {
		if row[i].Kind == value.Missing {
			row[i] = cell
		}
	}
	if t := row[value.Time]; string(t.Text) == confluent.Unset {
		row[value.Time] = value.Cell{Kind: value.Null}
	} else if r.mapping.Time != "" && isAuto(r.mapping.TimeUnit) && t.Kind == value.Number && len(t.Text) == 5 {
		return nil, schema.DataErrorf("field %q: %s may be a DATE column's days since 1970; give --time-unit d, or s if it is seconds",
			r.rules.Paths[value.Time], t.Text)
	}
	if r.key.mapped {
		err = r.mergeLastKey(row)
	}
	return row, err
}

func isAuto(unit string) bool { return unit == "" || unit == "auto" }

// insert adds the edge of the row after the change, if the filters keep it.
func (r *changeReader) insert(c change) (row []value.Cell, err error) {
	if c.after == nil {
		return nil, schema.DataErrorf(`field "after" is missing from a change event with op %q`, c.op)
	}
	row, err = r.row(c, c.after)
	if err != nil || !r.rules.Keeps(row, false) {
		return row, err
	}
	if hasNullEnd(row) {
		r.notices.warn(nullEnd, c.topic)
		return row, nil
	}
	for i := range value.Weight {
		if string(row[i].Text) == unavailable {
			return nil, r.noEndpoint("an update", i)
		}
	}
	err = r.add(row, schema.OpAdd)
	if err == nil {
		return row, nil
	}
	if w := row[value.Weight]; w.Kind == value.Object || w.Kind == value.Text && bytes.HasSuffix(w.Text, []byte("=")) {
		err = schema.DataErrorf("%w; for a DECIMAL column set the connector's decimal.handling.mode to string", err)
	}
	return nil, withFields(err, c.after)
}

func (r *changeReader) delete(c change) error {
	row, lacks, err := r.oldRow(c)
	switch {
	case err != nil || r.excluded(c, row) || r.hasRealNull(row):
		return err
	case lacks >= 0:
		return r.noEndpoint("a delete", lacks)
	case !r.mayHaveGiven(row):
		return nil
	}
	return r.add(row, schema.OpRemove)
}

// update removes the row's old edge, if it had one, and adds the new.
func (r *changeReader) update(m *Message, c change) error {
	old, lacks, err := r.oldRow(c)
	if err != nil {
		return err
	}
	wasKept, oldWeight := r.mayHaveGiven(old), string(old[value.Weight].Text)
	if lacks < 0 && wasKept {
		if err := r.add(old, schema.OpRemove); err != nil {
			return err
		}
	}
	removals := len(r.events)
	row, err := r.insert(c)
	if err != nil {
		return err
	}
	isKept := len(r.events) > removals
	if removals > 0 && isKept && r.events[0].Time == schema.NoTime {
		r.events[0].Time = r.events[1].Time // by the log's clock it could overtake the addition
	}
	switch {
	case c.op == "u" && c.before == nil && lacks >= 0 && hasNullEnd(row):
		return r.noEndpoint("an update", lacks)
	case lacks >= 0 && c.op == "u":
		return r.updateInPlace(m, row, wasKept, isKept)
	case removals == 0 || !isKept || !sameEdge(&r.events[0], &r.events[1]):
	case r.events[0].Time > r.events[1].Time:
		r.events[0].Time = schema.NoTime // the row's time went back, so only log order lets the update win
	case !r.mapping.Summed:
		r.events = slices.Delete(r.events, 0, 1) // the addition replaces the edge
	case c.before != nil && oldWeight == string(row[value.Weight].Text):
		r.events = r.events[:0] // the row is counted already
	}
	return nil
}

// updateInPlace supposes that a row whose old values are unknown did not move.
func (r *changeReader) updateInPlace(m *Message, row []value.Cell, wasKept, isKept bool) error {
	r.notices.warn(blindUpdate, m.Topic)
	if !wasKept || isKept && !r.mapping.Summed || row[value.Src].Absent() || row[value.Dst].Absent() {
		return nil
	}
	err := r.add(row, schema.OpRemove)
	slices.Reverse(r.events)
	return err
}

func sameEdge(a, b *schema.Event) bool { return bytes.Equal(a.Src, b.Src) && bytes.Equal(a.Dst, b.Dst) }

func (r *changeReader) onlyTombstone() error {
	return schema.DataErrorf("a delete came only as a tombstone, whose key lacks %q or %q; set the table to REPLICA IDENTITY FULL "+
		"and the flattening transform's delete.tombstone.handling.mode to rewrite", r.rules.Paths[value.Src], r.rules.Paths[value.Dst])
}

func (r *changeReader) noEndpoint(event string, position int) error {
	return schema.DataErrorf("%s does not carry its endpoints: field %q is missing, null or a placeholder; "+
		"run ALTER TABLE ... REPLICA IDENTITY FULL (in MySQL set binlog_row_image=FULL; in MongoDB capture pre-images)", event, r.rules.Paths[position])
}
