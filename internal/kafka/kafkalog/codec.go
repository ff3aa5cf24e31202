package kafkalog

import (
	"bytes"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"slices"

	"github.com/klauspost/compress/gzip"
	"github.com/klauspost/compress/s2"
	"github.com/klauspost/compress/zstd"
	"github.com/pierrec/lz4/v4"
	"github.com/segmentio/kafka-go/compress"
)

// maxBatchBytes bounds a decompressed batch. Brokers accept about 1 MiB of
// compressed bytes by default.
const maxBatchBytes = 256 << 20

var errTooLarge = errors.New("it is too large")

// pack compresses a batch's records.
func pack(codec compress.Compression, records []byte) ([]byte, error) {
	switch codec {
	case compress.None:
		return records, nil
	case compress.Snappy:
		return s2.EncodeSnappy(nil, records), nil // one block packs tighter than Java's framing
	}
	var packed bytes.Buffer
	w := codec.Codec().NewWriter(&packed)
	_, err := w.Write(records)
	err = errors.Join(err, w.Close())
	return packed.Bytes(), err
}

// decompressor keeps each codec's state from one batch to the next.
type decompressor struct {
	limit  int
	source bytes.Reader
	gzip   gzip.Reader
	lz4    *lz4.Reader
	zstd   *zstd.Decoder
}

// decompress appends the records in src to dst, which must be empty.
func (d *decompressor) decompress(dst []byte, codec byte, src []byte) ([]byte, error) {
	dst, err := d.unpack(dst, compress.Compression(codec), src)
	switch {
	case errors.Is(err, errTooLarge), errors.Is(err, zstd.ErrDecoderSizeExceeded):
		return nil, fmt.Errorf("the record batch decompresses to more than the limit of %d MiB", d.limit>>20)
	case err != nil:
		// Not wrapped, as it may be io.EOF.
		return nil, fmt.Errorf("the record batch cannot be decompressed: %s", err.Error())
	}
	return dst, nil
}

func (d *decompressor) unpack(dst []byte, codec compress.Compression, src []byte) (_ []byte, err error) {
	d.source.Reset(src)
	switch codec {
	case compress.Gzip:
		if err := d.gzip.Reset(&d.source); err != nil {
			return nil, err
		}
		return d.drain(dst, &d.gzip)
	case compress.Snappy:
		return d.snappy(dst, src)
	case compress.Lz4:
		if d.lz4 == nil {
			d.lz4 = lz4.NewReader(nil)
		}
		d.lz4.Reset(&d.source)
		return d.drain(dst, d.lz4)
	case compress.Zstd:
		if d.zstd == nil {
			d.zstd, err = zstd.NewReader(nil, zstd.WithDecoderConcurrency(1), zstd.WithDecoderMaxMemory(uint64(d.limit)))
			if err != nil {
				return nil, err
			}
		}
		return d.zstd.DecodeAll(src, dst)
	}
	return nil, fmt.Errorf("codec %d is unknown", codec)
}

func (d *decompressor) drain(dst []byte, r io.Reader) ([]byte, error) {
	buffer := bytes.NewBuffer(dst)
	n, err := buffer.ReadFrom(io.LimitReader(r, int64(d.limit)+1))
	if n > int64(d.limit) {
		return nil, errTooLarge
	}
	return buffer.Bytes(), err
}

// Java clients frame snappy as this magic, two version numbers, and blocks that
// each follow their length. Other clients send one bare block.
var xerialMagic = []byte("\x82SNAPPY\x00")

const xerialHeaderBytes = 16

func (d *decompressor) snappy(dst, src []byte) (_ []byte, err error) {
	if len(src) < xerialHeaderBytes || !bytes.HasPrefix(src, xerialMagic) {
		return d.snappyBlock(dst, src)
	}
	for src = src[xerialHeaderBytes:]; len(src) > 0 && err == nil; {
		if len(src) < 4 || int64(binary.BigEndian.Uint32(src)) > int64(len(src)-4) {
			return nil, io.ErrUnexpectedEOF
		}
		end := 4 + int(binary.BigEndian.Uint32(src))
		dst, err = d.snappyBlock(dst, src[4:end])
		src = src[end:]
	}
	return dst, err
}

func (d *decompressor) snappyBlock(dst, block []byte) ([]byte, error) {
	n, err := s2.DecodedLen(block)
	if err != nil {
		return nil, err
	}
	if n > d.limit-len(dst) {
		return nil, errTooLarge
	}
	dst = slices.Grow(dst, n)
	_, err = s2.Decode(dst[len(dst):len(dst)+n], block)
	return dst[:len(dst)+n], err
}
