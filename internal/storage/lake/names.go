package lake

import (
	"crypto/rand"
	"fmt"
	"path"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/simrank/simrank/internal/storage/store"
	"github.com/simrank/simrank/schema"
)

// Attempt starts the name of each file that one try at a commit writes. That
// tells our files from others', and those of a failed try from those in use.
type Attempt string

var attemptName = regexp.MustCompile(`^(gen-(\d{10,})-[a-z2-7]{16})-`)

// NewAttempt returns one that nobody has used.
func NewAttempt(generation int64) Attempt {
	return Attempt(fmt.Sprintf("gen-%010d-%s", generation, strings.ToLower(rand.Text()[:16])))
}

// Name is that of one of the attempt's files.
func (a Attempt) Name(suffix string) string { return string(a) + "-" + suffix }

// DataName is the name of the attempt's Parquet file with this index.
func (a Attempt) DataName(index int) string { return a.Name(fmt.Sprintf("%05d.parquet", index)) }

// AttemptOf is empty for a file that someone else wrote.
func AttemptOf(file string) Attempt {
	if match := attemptName.FindStringSubmatch(path.Base(file)); match != nil {
		return Attempt(match[1])
	}
	return ""
}

// Garbage reports whether a file is ours and of no more use, in a table that
// has reached a generation. One of a later generation may yet be committed.
func Garbage(file string, reached int64, needed map[Attempt]bool) bool {
	match := attemptName.FindStringSubmatch(path.Base(file))
	if match == nil {
		return false
	}
	generation, err := strconv.ParseInt(match[2], 10, 64)
	return err == nil && generation <= reached && !needed[Attempt(match[1])]
}

// RequireVacant refuses to make a table in a folder with others' files, which
// a later clean-up of the table would delete. Folders names the format's own.
func RequireVacant(location string, entries []store.Entry, folders ...string) error {
	for _, e := range entries {
		if AttemptOf(e.Name) == "" && !slices.Contains(folders, e.Name) && !strings.HasPrefix(e.Name, ".") {
			return schema.UsageErrorf("%s holds %s, which simrank did not write, and is left as it is: choose another place for the tables",
				location, e.Name)
		}
	}
	return nil
}
