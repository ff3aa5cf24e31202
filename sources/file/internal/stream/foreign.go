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
	{0, "\x93NUMPY", "a NumPy array", "write it with numpy.savetxt(name, edges, fmt='%d'), a row for each edge"},
	{0, "\x80\x04\x95", "a Python pickle", convert},
	{0, "\x80\x05\x95", "a Python pickle", convert},
	{0, "\x89HDF", "an HDF5 file", convert},
	{0, "MATLAB 5.0 MAT-file", "a MATLAB file", "write the matrix as Matrix Market, as scipy.io.mmwrite does"},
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

// textFormat is known by how it starts, below any comments.
type textFormat struct {
	start        *regexp.Regexp
	what, remedy string
}

var foreignText = []textFormat{
	{regexp.MustCompile(`^<(?i:\?xml|!doctype|html|graphml|gexf)[\s>]`), "XML or HTML", convert},
	{regexp.MustCompile(`^(strict +)?(di)?graph( +\S+)?\s*\{`), "a Graphviz file", convert},
	{regexp.MustCompile(`^((Creator|Version) .*\s+)*graph\s*\[\s`), "a GML file", convert},
	{regexp.MustCompile(`^(?i:\*(vertices|network))\s`), "a Pajek file", convert},
	{regexp.MustCompile(`^(?i:nodedef>|dl[\s,]+n *=|@relation |@prefix )`), "a GDF, UCINET, ARFF or Turtle file", convert},
	{regexp.MustCompile(`^\{u?'\w+': `), "Python dictionaries, not JSON", "write each with json.dumps"},
	{regexp.MustCompile(`^\d+:\s*\n\d+,`), "in blocks, as the Netflix Prize data is", "put each block's id on its rows"},
}

var tabularText = []textFormat{
	{regexp.MustCompile(`^(c\b.*\s+)*p +[a-z]+ +\d+ +\d+`), "a DIMACS file", "pipe grep '^[ae] ' FILE to standard input (-), with --src 2 --dst 3"},
	{regexp.MustCompile(`^(<\S+>|_:\S+)\s+<\S+>\s.*\s\.\s`), "N-Triples", "give --src 1 --dst 3, and keep one predicate with --filter"},
}

var topComments = regexp.MustCompile(`^\s*((#|%|//).*\s+)*`)

// CheckText refuses decoded text that is binary, or a format whose words would pass for edges.
func CheckText(head []byte) error {
	start, controls := head[:min(len(head), 4<<10)], 0
	for _, c := range start {
		// Hive separates fields with byte 1.
		if c == 0 || 1 < c && c < '\t' || '\r' < c && c < 0x1a {
			controls++
		}
	}
	if controls > 2+len(start)/50 {
		return schema.DataErrorf("it is binary, and neither Parquet nor Arrow: %s (if it is text, give --encoding)", convert)
	}
	return refuse(head, foreignText, schema.DataErrorf)
}

// CheckTabular refuses the formats that can be read as tables only with --src and --dst.
func CheckTabular(head []byte) error { return refuse(head, tabularText, schema.UsageErrorf) }

func refuse(head []byte, formats []textFormat, errorf func(string, ...any) error) error {
	head = head[len(topComments.Find(head)):]
	for _, f := range formats {
		if f.start.Match(head[:min(len(head), 4<<10)]) {
			return errorf("it is %s: %s", f.what, f.remedy)
		}
	}
	return nil
}
