package decode

import (
	"bytes"
	"encoding/binary"
	"encoding/hex"
	"strconv"

	"github.com/zeebo/xxh3"

	"github.com/simrank/simrank/schema"
	"github.com/simrank/simrank/sources/internal/jsonpath"
	"github.com/simrank/simrank/sources/internal/value"
)

// origin is the cells of a change event that say where in which database it happened.
type origin []value.Cell

// The cells of an origin, in the order of originPaths.
const (
	originServer = iota
	originDatabase
	originSchema
	originTable
	originCollection
	originFlatTable
	originFlatSourceTable
	originSnapshot
	originMillis
	originLSN
	originSequence
	originFile
	originPos
	originRow
	originCommitLSN
	originChangeLSN
	originSerial
	originOrd
	originSentMillis
	originSentNanos
	originCells
)

var originPaths = [originCells]string{
	"source.name", "source.db", "source.schema", "source.table", "source.collection", "__table", "__source_table",
	"source.snapshot", "source.ts_ms",
	"source.lsn", "source.sequence",
	"source.file", "source.pos", "source.row",
	"source.commit_lsn", "source.change_lsn", "source.event_serial_no",
	"source.ord",
	"ts_ms", "ts_ns",
}

// flatten drops what a flattened row's own columns may have put in the cells.
func (o origin) flatten() {
	clear(o[:originFlatTable])
	clear(o[originFlatSourceTable+1:])
}

// number is 0 for a cell that holds no natural number.
func (o origin) number(i int) uint64 { return natural(o[i].Text) }

func natural(text []byte) uint64 {
	if len(text) == 0 || text[0] < '0' || text[0] > '9' {
		return 0
	}
	n, err := strconv.ParseUint(string(text), 10, 64)
	if err != nil {
		return 0
	}
	return n
}

func (o origin) isMongoDB() bool {
	return o[originOrd].Kind != value.Missing || !o[originCollection].Absent()
}

// table hashes the table's full name. The topic stands in for the parts that an event lacks.
func (o origin) table(topic string) (hash uint64) {
	if o[originTable].Absent() && o[originCollection].Absent() {
		hash = xxh3.HashString(topic)
	}
	for _, part := range o[:originSnapshot] {
		if part.Absent() {
			part.Text = nil
		}
		hash = xxh3.HashSeed(part.Text, hash)
	}
	return max(hash, 1)
}

// place fills in c's position and times. A snapshot's position is before those
// of the changes that start at the same place in the log.
func (o origin) place(c *schema.Change) {
	const microsPerMilli, nanosPerMilli = 1_000, 1_000_000
	c.Committed = int64(o.number(originMillis)) * microsPerMilli
	if c.Has(schema.ChangeKeyless) {
		c.Sent = int64(max(o.number(originSentNanos), o.number(originSentMillis)*nanosPerMilli))
	}
	streamed := uint64(1)
	if c.Has(schema.ChangeRead) {
		streamed = 0
	}
	switch {
	case streamed == 0 && bytes.EqualFold(o[originSnapshot].Text, []byte("incremental")):
		// The connector puts such a row where it belongs among the changes.
	case o[originLSN].Kind != value.Missing || bytes.HasPrefix(o[originSequence].Text, []byte("[")):
		c.Flags |= schema.ChangeInexact
		c.Position = o.postgreSQL(streamed)
	case o.number(originPos) > 0:
		file := o[originFile].Text
		c.Position = [3]uint64{natural(file[bytes.LastIndexByte(file, '.')+1:]), o.number(originPos), (o.number(originRow) + 1) * streamed}
	case !o[originCommitLSN].Absent() || !o[originChangeLSN].Absent():
		c.Position = o.sqlServer(streamed)
	case o.number(originOrd) > 0 && streamed == 1: // MongoDB's snapshots are not of one moment
		c.Position = [3]uint64{o.number(originMillis), o.number(originOrd)}
	}
}

// postgreSQL orders by commit. Transactions interleave in the log, so a change's
// own LSN will not do; but the commit before its own, which the sequence
// gives first, is past every change of the earlier transactions.
func (o origin) postgreSQL(streamed uint64) [3]uint64 {
	first, second, _ := bytes.Cut(o[originSequence].Text, []byte(","))
	const punctuation = `[]" `
	lsn := o.number(originLSN)
	if lsn == 0 {
		lsn = natural(bytes.Trim(second, punctuation))
	}
	if lsn == 0 {
		return [3]uint64{}
	}
	return [3]uint64{max(natural(bytes.Trim(first, punctuation)), lsn), lsn * streamed}
}

// sqlServer packs the commit's LSN, the change's and the serial number.
func (o origin) sqlServer(streamed uint64) [3]uint64 {
	var packed [2*sqlServerLSNBytes + 4]byte
	commit, change := packed[:sqlServerLSNBytes], packed[sqlServerLSNBytes:2*sqlServerLSNBytes]
	if !parseLSN(commit, o[originCommitLSN].Text) && !parseLSN(commit, o[originChangeLSN].Text) {
		return [3]uint64{}
	}
	if streamed == 1 {
		parseLSN(change, o[originChangeLSN].Text)
		binary.BigEndian.PutUint32(packed[2*sqlServerLSNBytes:], uint32(o.number(originSerial)))
	}
	return [3]uint64{binary.BigEndian.Uint64(packed[:]), binary.BigEndian.Uint64(packed[8:]), binary.BigEndian.Uint64(packed[16:])}
}

const sqlServerLSNBytes = 10

// parseLSN reads text such as 0000002b:000002e3:0002.
func parseLSN(lsn, text []byte) bool {
	digits := bytes.ReplaceAll(text, []byte(":"), nil)
	if len(digits) != 2*len(lsn) {
		return false
	}
	_, err := hex.Decode(lsn, digits)
	return err == nil
}

// hashObject depends neither on the order of the members nor on spaces, so
// that a row keeps its hash from one encoding to another.
func hashObject(doc []byte, seed uint64) (sum [2]uint64) {
	for name, cell := range jsonpath.Members(doc) {
		memberSeed := xxh3.HashStringSeed(name, seed)
		hash := hashText(cell.Text, memberSeed+uint64(cell.Kind))
		if cell.Kind == value.Object {
			hash = hashObject(cell.Text, memberSeed)
		}
		sum[0], sum[1] = sum[0]+hash[0], sum[1]+hash[1]
	}
	return sum
}

func hashText(text []byte, seed uint64) [2]uint64 {
	hash := xxh3.Hash128Seed(text, seed)
	return [2]uint64{hash.Hi, hash.Lo}
}

// hash identifies the row that the last key names. It is zero when there is no key.
func (k *keyReader) hash(raw []byte) [2]uint64 {
	switch {
	case len(raw) == 0, string(k.doc) == "null":
		return [2]uint64{}
	case k.doc == nil:
		return hashText(raw, 0)
	}
	if hash := hashObject(k.doc, 0); hash != [2]uint64{} {
		return hash
	}
	return hashText(k.doc, 0)
}

// namesEnds reports whether the last key has both ends.
func (k *keyReader) namesEnds() bool {
	return !k.cells[value.Src].Absent() && !k.cells[value.Dst].Absent()
}

// isOneEnd reports whether the last key has an end and nothing else.
func (k *keyReader) isOneEnd() bool {
	return k.cells[value.Src].Absent() != k.cells[value.Dst].Absent() && len(jsonpath.Keys(k.doc)) <= 1
}

// isBlank reports whether the last key may be one that the database left out.
func (k *keyReader) isBlank() bool {
	members := 0
	for _, cell := range jsonpath.Members(k.doc) {
		if !isPlaceholder(cell) {
			return false
		}
		members++
	}
	return members > 0 && !k.namesEnds()
}
