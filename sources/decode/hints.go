package decode

import (
	"bytes"
	"errors"
	"fmt"
	"log/slog"
	"slices"

	"github.com/simrank/simrank/schema"
	"github.com/simrank/simrank/sources/internal/arrowrows"
	"github.com/simrank/simrank/sources/internal/confluent"
	"github.com/simrank/simrank/sources/internal/jsonpath"
	"github.com/simrank/simrank/sources/internal/value"
)

// withHint adds the flag to use when a bad event looks like another format.
func (d *Decoder) withHint(m *Message, err error) error {
	if !errors.Is(err, schema.ErrData) {
		return err
	}
	var hint string
	switch looks := guessFormat(m); {
	case confluent.InGlueFraming(m.Value) && !m.valuePart().Framed():
		hint = confluent.GlueRemedy
	case looks == formatConfluent && d.translator == nil && d.format == formatDebezium:
		hint = "is in Confluent framing: add --registry URL"
	case looks == formatConfluent && (d.translator == nil || d.format == formatArrow || d.format == formatLines):
		hint = "looks like Confluent framing: use --format confluent with --registry URL"
	case looks == formatConfluent && d.format != formatDebezium && isEnvelope(d.translated):
		hint = "is a Debezium change event: use --format debezium"
	case looks == formatConfluent, looks == d.format, looks == "", looks == formatJSON && d.format == formatDebezium:
		return err
	default:
		hint = fmt.Sprintf("looks like another format: use --format %s", looks)
	}
	return fmt.Errorf("%w; the message %s", err, hint)
}

func guessFormat(m *Message) format {
	switch text := bytes.TrimSpace(m.Value); {
	case arrowrows.Sniff(m.Value):
		return formatArrow
	case m.Value != nil && m.valuePart().Framed():
		return formatConfluent
	case isEnvelope(text):
		return formatDebezium
	case bytes.HasPrefix(text, []byte("{")):
		return formatJSON
	case bytes.ContainsAny(text, ",\t") && !bytes.ContainsAny(text, "{[") && !slices.ContainsFunc(text, isBinary):
		return formatLines
	}
	return ""
}

// isEnvelope reports whether doc is a wrapped change event.
func isEnvelope(doc []byte) bool {
	for name, cell := range jsonpath.Members(doc) {
		if name == "payload" && cell.Kind == value.Object {
			doc = cell.Text
		}
	}
	names := jsonpath.Keys(doc)
	return slices.Contains(names, "op") && (slices.Contains(names, "before") || slices.Contains(names, "after"))
}

// withFields lists what doc does have, when err is about a field that it lacks.
func withFields(err error, doc []byte) error {
	if !errors.Is(err, value.ErrMissing) {
		return err
	}
	names := jsonpath.Keys(doc)
	slices.Sort(names) // an Avro record's are in no order
	return withNames(err, names)
}

func withNames(err error, names []string) error {
	if len(names) == 0 {
		return err
	}
	return fmt.Errorf("%w; the message has %s", err, value.QuoteAll(names))
}

// The warnings, for what is not a bad event but may not be what the user wants.
const (
	ignoredTombstone = "ignored a tombstone, because its key does not name both ends of an edge"
	blindUpdate      = "an update does not carry the row's old endpoints, so it is taken not to move the edge; " +
		"REPLICA IDENTITY FULL and wrapped events would tell"
)

// notices logs warnings without flooding the log.
type notices struct {
	log           *slog.Logger
	counts        map[string]int
	dropped, kept int
}

// warn logs a message the 1st, 10th, 100th time and so on.
func (n *notices) warn(message, topic string) {
	if n.counts == nil {
		n.counts = map[string]int{}
	}
	n.counts[message]++
	rest := n.counts[message]
	for rest%10 == 0 {
		rest /= 10
	}
	if rest == 1 {
		n.log.Warn(message, "topic", topic, "times", n.counts[message])
	}
}

func (n *notices) filtered(kept bool) {
	if kept {
		n.kept++
	} else {
		n.dropped++
		if n.dropped == 1000 && n.kept == 0 {
			n.log.Warn("--filter has dropped every message so far; check its path and value", "messages", n.dropped)
		}
	}
}
