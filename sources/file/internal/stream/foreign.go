package stream

import (
	"bytes"
	"regexp"

	"github.com/simrank/simrank/schema"
)

const (
	saveAsCSV = "save the sheet as CSV"
	unpack    = "unpack it first, or pipe its contents to standard input (-)"
	convert   = "export the edges as CSV, JSON Lines or Parquet"
)

var foreignBytes = []struct {
	at                  int
	magic, what, remedy string
}{
	{0, "PK\x03\x04", "a zip archive or a spreadsheet (xlsx, ods)", "unzip it, or " + saveAsCSV},
	{0, "\xd0\xcf\x11\xe0", "an Excel workbook (xls)", saveAsCSV},
	{257, "ustar\x00", "a tar archive", unpack},
	{257, "ustar  \x00", "a tar archive", unpack},
	{0, "\xfd7zXZ\x00", "compressed with xz", unpack},
	{0, "7z\xbc\xaf", "a 7-Zip archive", unpack},
	{0, "\x04\x22\x4d\x18", "compressed with LZ4", unpack},
	{0, "\xff\x06\x00\x00sNaPpY", "compressed with Snappy", unpack},
	{0, "Obj\x01", "an Avro container file", convert},
	{0, "SQLite format 3\x00", "an SQLite database", convert},
	{0, "%PDF-", "a PDF document", convert},
	{0, "version https://git-lfs", "a Git LFS pointer", "fetch the file with git lfs pull"},
}

// CheckMagic refuses a file that starts like a format which is not read.
func CheckMagic(head []byte) error {
	for _, f := range foreignBytes {
		if bytes.HasPrefix(head[min(f.at, len(head)):], []byte(f.magic)) {
			return schema.DataErrorf("it is %s: %s", f.what, f.remedy)
		}
	}
	return nil
}

var foreignText = []struct {
	start *regexp.Regexp
	what  string
}{
	{regexp.MustCompile(`^\s*<(?i:\?xml|!doctype|html|graphml|gexf)[\s>]`), "XML or HTML"},
	{regexp.MustCompile(`^\s*(strict +)?(di)?graph( +\S+)?\s*\{`), "a Graphviz file"},
	{regexp.MustCompile(`^\s*((Creator|Version) .*\s+)*graph\s*\[\s`), "a GML file"},
	{regexp.MustCompile(`^\s*(?i:\*(vertices|network))\s`), "a Pajek file"},
}

// CheckText refuses decoded text that is binary, or markup whose words would pass for edges.
func CheckText(head []byte) error {
	head = head[:min(len(head), 4<<10)]
	controls := 0
	for _, c := range head {
		// Hive separates fields with byte 1.
		if c == 0 || 1 < c && c < '\t' || '\r' < c && c < 0x1a {
			controls++
		}
	}
	if controls > 2+len(head)/50 {
		return schema.DataErrorf("it is binary, and neither Parquet nor Arrow: %s (if it is text, give --encoding)", convert)
	}
	for _, f := range foreignText {
		if f.start.Match(head) {
			return schema.DataErrorf("it is %s: %s", f.what, convert)
		}
	}
	return nil
}
