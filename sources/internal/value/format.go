package value

import (
	"encoding/hex"
	"math"
	"math/big"
	"strconv"
	"strings"
)

// AppendFloat writes a float of 32 or 64 bits as the text of a Number. One that
// is too large to tell neighbouring integers apart gets an exponent, so that it
// is never taken for an id.
func AppendFloat(text []byte, f float64, bits int) []byte {
	exact := float64(1 << 53)
	if bits == 32 {
		exact = 1 << 24
	}
	if math.Abs(f) < exact {
		return strconv.AppendFloat(text, f, 'f', -1, bits)
	}
	return strconv.AppendFloat(text, f, 'e', -1, bits)
}

// AppendUUID writes 16 bytes in the usual form with hyphens.
func AppendUUID(text, uuid []byte) []byte {
	for _, width := range [...]int{4, 2, 2, 2} {
		text, uuid = append(hex.AppendEncode(text, uuid[:width]), '-'), uuid[width:]
	}
	return hex.AppendEncode(text, uuid)
}

// AppendDecimal writes unscaled / 10^scale as the text of a Number.
func AppendDecimal(text []byte, unscaled *big.Int, scale int) []byte {
	const widest = 100 // beyond any database's decimals
	switch {
	case scale == 0:
		return unscaled.Append(text, 10)
	case scale < 0 || scale > widest:
		return strconv.AppendInt(append(unscaled.Append(text, 10), 'e'), int64(-scale), 10)
	}
	divisor := new(big.Int).Exp(big.NewInt(10), big.NewInt(int64(scale)), nil)
	exact := strings.TrimRight(new(big.Rat).SetFrac(unscaled, divisor).FloatString(scale), "0")
	return append(text, strings.TrimSuffix(exact, ".")...)
}

// AppendUnscaled is AppendDecimal for the big-endian two's complement bytes in
// which Avro, Parquet and Kafka Connect keep a decimal.
func AppendUnscaled(text, unscaled []byte, scale int) []byte {
	const longest = 1 << 10 // printing takes more than linear time
	if len(unscaled) > longest {
		return append(text, "1e9999"...) // no id, weight or time
	}
	n := new(big.Int).SetBytes(unscaled)
	if len(unscaled) > 0 && unscaled[0] >= 0x80 {
		n.Sub(n, new(big.Int).Lsh(big.NewInt(1), 8*uint(len(unscaled))))
	}
	return AppendDecimal(text, n, scale)
}

// ConnectUnit is the unit of one of Kafka Connect's or Debezium's named integer
// types, or Auto when the name is not that of a time.
func ConnectUnit(name string) Unit {
	switch name {
	case "io.debezium.time.Date", "org.apache.kafka.connect.data.Date":
		return Days
	case "io.debezium.time.Timestamp", "org.apache.kafka.connect.data.Timestamp":
		return Millis
	case "io.debezium.time.MicroTimestamp":
		return Micros
	case "io.debezium.time.NanoTimestamp":
		return Nanos
	}
	return Auto
}
