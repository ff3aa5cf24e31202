// Package value turns the values of a row or message into an event, in the same
// way for every format. Nothing here allocates unless it fails.
//
// The single parsers return errors that say what is wrong with the value, and
// the caller adds the field and the place. Rules.Event does the whole row.
package value

import (
	"bytes"
	"errors"
	"fmt"
	"math"
	"strconv"
	"strings"
	"unicode/utf8"
	"unsafe"

	"github.com/simrank/simrank/schema"
)

// CheckID reports why text cannot be a node id. An int64 id must already be in
// its shortest form, since reading 007 as 7 would merge two nodes.
func CheckID(text []byte, int64IDs bool) error {
	switch {
	case len(text) == 0:
		return errors.New("the id is empty")
	case len(text) > MaxID:
		return fmt.Errorf("the id has %d bytes, and the limit is %d", len(text), MaxID)
	case int64IDs:
		return checkInt64(text)
	case !isASCII(text) && !utf8.Valid(text):
		return fmt.Errorf("the id %s is not UTF-8 text", Quote(text))
	}
	return nil
}

func checkInt64(text []byte) error {
	n, err := strconv.ParseInt(view(text), 10, 64)
	if err != nil {
		return fmt.Errorf("the id %s is not a 64-bit integer; use --id-type string", Quote(text))
	}
	if first := text[0]; first == '+' || first == '0' && len(text) > 1 || first == '-' && text[1] == '0' {
		return fmt.Errorf("the id %s would become the same node as %d; use --id-type string", Quote(text), n)
	}
	return nil
}

// NumberID is the id that a typed number stands for: the integer's own digits.
// Data frames write 7 as 7.0, which is taken as long as a float holds it exactly.
func NumberID(number []byte) ([]byte, error) {
	whole := number
	if len(number) > 0 && number[0] == '-' {
		whole = number[1:]
	}
	n := countDigits(whole)
	whole, rest := whole[:n], whole[n:]
	if n == 0 || len(rest) > 0 && (rest[0] != '.' || len(bytes.TrimRight(rest, "0")) > 1) {
		return nil, fmt.Errorf("the id %s is neither a string nor an integer", Quote(number))
	}
	const floatLimit = "9007199254740992" // 2^53
	if len(rest) > 0 && (n > len(floatLimit) || n == len(floatLimit) && view(whole) >= floatLimit) {
		return nil, fmt.Errorf("the id %s is a float too large to be exact; write it as an integer or a string", Quote(number))
	}
	if view(whole) == "0" {
		return whole, nil
	}
	return number[:len(number)-len(rest)], nil
}

// ParseWeight reads a finite number that is not negative.
func ParseWeight(text []byte) (float64, error) {
	text = bytes.TrimSpace(text)
	w, err := strconv.ParseFloat(view(text), 64)
	switch {
	case math.IsInf(w, 0):
		return 0, fmt.Errorf("infinite weight %s", Quote(text))
	case err != nil || bytes.ContainsAny(text, "xX_"):
		return 0, fmt.Errorf("the weight %s is not a number", Quote(text))
	case math.IsNaN(w):
		return 0, errors.New("the weight is NaN")
	case w < 0:
		return 0, fmt.Errorf("negative weight %s", Quote(text))
	}
	return math.Abs(w), nil // -0 is 0
}

// ParseOp reads an operation in any case. Empty text is an addition.
func ParseOp(text []byte) (schema.Op, error) {
	if op, ok := opNamed(text); ok {
		return op, nil
	}
	var buffer [64]byte
	if word := bytes.TrimSpace(text); len(word) <= len(buffer) {
		for i, c := range word {
			if 'A' <= c && c <= 'Z' {
				c += 'a' - 'A'
			}
			buffer[i] = c
		}
		if op, ok := opNamed(trimEnumName(buffer[:len(word)])); ok {
			return op, nil
		}
	}
	return 0, fmt.Errorf("unknown operation %s: it must be add, remove, remove_node or clear", Quote(text))
}

func opNamed(word []byte) (schema.Op, bool) {
	switch string(word) {
	case "", "add", "insert", "create", "upsert", "update", "put", "+", "i", "u", "unspecified":
		return schema.OpAdd, true
	case "remove", "delete", "del", "-", "d":
		return schema.OpRemove, true
	case "remove_node", "remove-node", "removenode", "delete_node", "delete-node", "deletenode", "erase":
		return schema.OpRemoveNode, true
	case "clear", "truncate":
		return schema.OpClear, true
	}
	return 0, false
}

// trimEnumName drops the prefix that Protobuf style gives to edge_op_remove.
func trimEnumName(word []byte) []byte {
	for _, end := range [...]string{"op_", "operation_", "action_", "type_", "kind_"} {
		if i := strings.LastIndex(view(word), end); (i == 0 || i > 0 && word[i-1] == '_') && i+len(end) < len(word) {
			word = word[i+len(end):]
		}
	}
	return word
}

// Quote is text made safe and short enough for an error message.
func Quote(text []byte) string {
	const most = 60
	if len(text) > most {
		return strconv.Quote(string(text[:most])) + "..."
	}
	return strconv.Quote(string(text))
}

// QuoteAll lists names for a message.
func QuoteAll(names []string) string {
	const most = 20
	var quoted []string
	for _, name := range names[:min(most, len(names))] {
		quoted = append(quoted, Quote([]byte(name)))
	}
	if len(names) > most {
		quoted = append(quoted, "...")
	}
	return strings.Join(quoted, ", ")
}

// view is text as a string, without a copy. It must not outlive the call.
func view(text []byte) string { return unsafe.String(unsafe.SliceData(text), len(text)) }

func countDigits(text []byte) int {
	for i, c := range text {
		if c-'0' > 9 {
			return i
		}
	}
	return len(text)
}

// isASCII is inlined, which makes it quicker than utf8.Valid on a short id.
func isASCII(text []byte) bool {
	var all byte
	for _, c := range text {
		all |= c
	}
	return all < utf8.RuneSelf
}
