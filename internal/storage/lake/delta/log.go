package delta

import (
	"bytes"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"path"
	"slices"
	"strconv"

	"github.com/parquet-go/parquet-go"

	"github.com/simrank/simrank/internal/storage/lake"
	"github.com/simrank/simrank/internal/storage/store"
	"github.com/simrank/simrank/schema"
)

const (
	logFolder        = "_delta_log"
	commitSuffix     = ".json"
	checkpointSuffix = ".checkpoint.parquet"
	versionDigits    = 20
	none             = -1 // the version of a table that does not exist
)

// logFile is a file of the log whose name starts with a version.
type logFile struct {
	version int64
	suffix  string
}

func (t *table) inLog(f logFile) string {
	return path.Join(t.name, logFolder, fmt.Sprintf("%0*d%s", versionDigits, f.version, f.suffix))
}

// listLog fills in t.log, oldest first.
func (t *table) listLog(ctx context.Context) error {
	entries, err := t.place.Store.List(ctx, path.Join(t.name, logFolder))
	for _, e := range entries {
		digits := min(len(e.Name), versionDigits)
		if version, err := strconv.ParseInt(e.Name[:digits], 10, 64); err == nil && digits == versionDigits {
			t.log = append(t.log, logFile{version, e.Name[digits:]})
		}
	}
	return err
}

// newest is the greatest version, up to limit, of the files with this suffix.
func (t *table) newest(suffix string, limit int64) int64 {
	for _, f := range slices.Backward(t.log) {
		if f.suffix == suffix && f.version <= limit {
			return f.version
		}
	}
	return none
}

// replay reads the newest checkpoint and the commits after it.
func (t *table) replay(ctx context.Context) error {
	last := t.log[len(t.log)-1].version
	t.version = t.newest(checkpointSuffix, last)
	if t.version != none {
		actions, err := t.read(ctx, logFile{t.version, checkpointSuffix})
		if err != nil {
			return err
		}
		t.apply(actions)
	}
	for end := t.newest(commitSuffix, last); t.version < end; t.version++ {
		actions, err := t.read(ctx, logFile{t.version + 1, commitSuffix})
		if err != nil {
			return err
		}
		t.apply(actions)
	}
	if t.meta == nil || t.protocol == nil {
		return t.unreadable("does not say what the table is")
	}
	return nil
}

func (t *table) apply(actions []action) {
	for _, a := range actions {
		switch {
		case a.Protocol != nil:
			t.protocol = a.Protocol
		case a.MetaData != nil:
			t.meta = a.MetaData
		case a.Txn != nil:
			t.txns[a.Txn.AppID] = *a.Txn
		case a.Add != nil:
			t.live[a.Add.Path] = *a.Add
			delete(t.removed, a.Add.Path)
		case a.Remove != nil:
			t.removed[a.Remove.Path] = *a.Remove
			delete(t.live, a.Remove.Path)
		}
	}
}

// othersWrote tells rows that someone has added from ours that OPTIMIZE has rewritten.
func (t *table) othersWrote(ctx context.Context) (bool, error) {
	allOurs := true
	for file := range t.live {
		allOurs = allOurs && lake.AttemptOf(file) != ""
	}
	for version := t.version; !allOurs && slices.Contains(t.log, logFile{version, commitSuffix}); version-- {
		actions, err := t.read(ctx, logFile{version, commitSuffix})
		if err != nil || slices.ContainsFunc(actions, func(a action) bool { return a.Txn != nil && a.Txn.AppID == appID }) {
			return false, err
		}
		if slices.ContainsFunc(actions, func(a action) bool { return a.Add != nil && a.Add.DataChange && lake.AttemptOf(a.Add.Path) == "" }) {
			return true, nil
		}
	}
	return false, nil
}

func (t *table) read(ctx context.Context, f logFile) ([]action, error) {
	// A file that was listed and is gone has lost a race, and is no damage.
	if !slices.Contains(t.log, f) {
		return nil, t.unreadable(fmt.Sprint("lacks version ", f.version))
	}
	data, err := store.ReadFile(ctx, t.place.Store, t.inLog(f))
	if err != nil {
		return nil, err
	}
	decode := decodeCommit
	if f.suffix == checkpointSuffix {
		decode = decodeCheckpoint
	}
	actions, err := decode(data)
	if err != nil {
		return nil, t.unreadable(fmt.Sprintf("cannot be read at %s (%v)", path.Base(t.inLog(f)), err))
	}
	return actions, nil
}

func (t *table) unreadable(fault string) error {
	return schema.DataErrorf("the log of %s %s: if the table is simrank's, delete its folder, and the next run makes it again", t.title(), fault)
}

func decodeCommit(data []byte) (actions []action, err error) {
	for decoder := json.NewDecoder(bytes.NewReader(data)); ; {
		var a action
		if err := decoder.Decode(&a); errors.Is(err, io.EOF) {
			return actions, nil
		} else if err != nil {
			return nil, err
		}
		actions = append(actions, a)
	}
}

func encodeCommit(actions []action) ([]byte, error) {
	var lines bytes.Buffer
	encoder := json.NewEncoder(&lines)
	for _, a := range actions {
		if err := encoder.Encode(a); err != nil {
			return nil, err
		}
	}
	return lines.Bytes(), nil
}

func decodeCheckpoint(data []byte) (actions []action, err error) {
	defer func() {
		// The library panics at a schema that it cannot convert.
		if cause := recover(); cause != nil {
			err = fmt.Errorf("%v", cause)
		}
	}()
	return parquet.Read[action](bytes.NewReader(data), int64(len(data)))
}
