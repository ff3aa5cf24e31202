package tables

import (
	"context"
	"crypto/rand"
	"encoding/json"
	"fmt"
	"path"
	"strconv"
	"strings"
	"time"

	"github.com/simrank/simrank/internal/storage/store"
	"github.com/simrank/simrank/schema"
)

// Names in the output location.
const (
	pointerFile = "latest.json"
	latestLink  = "latest"
	draftsDir   = store.Work + "/drafts"
	trashDir    = store.Work + "/trash"
)

// Names in a generation's folder.
const (
	neighborsTable = "neighbors"
	factorsTable   = "factors"
	spectrumTable  = "spectrum"
	rejectedTable  = "rejected"
	nodesTable     = "state/nodes"
	edgesTable     = "state/edges"
	historyFile    = "state/history.bin"
	manifestFile   = "manifest.json"
)

// Names in a draft's folder, beside its data files.
const (
	contentsFile = "draft.json"
	stagedFile   = "staged.json"
	planFile     = "plan.bin"
)

func folderOf(generation int64) string { return fmt.Sprintf("gen-%010d", generation) }

// generationOf is the inverse of folderOf, and 0 for any other name.
func generationOf(folder string) int64 {
	n, err := strconv.ParseInt(strings.TrimPrefix(folder, "gen-"), 10, 64)
	if err != nil || n < 0 || folderOf(n) != folder {
		return 0
	}
	return n
}

func partOf(table string, part int) string { return fmt.Sprintf("%s/part-%05d.parquet", table, part) }

// newDraft makes an id that sorts by generation and then by age.
func newDraft(generation int64) schema.Draft {
	id := fmt.Sprintf("%s_%s_%s", folderOf(generation), time.Now().UTC().Format("20060102T150405.000000"), token())
	return schema.Draft{Generation: generation, ID: id}
}

func draftOf(id string) schema.Draft {
	folder, _, _ := strings.Cut(id, "_")
	return schema.Draft{Generation: generationOf(folder), ID: id}
}

func token() string { return strings.ToLower(rand.Text()[:16]) }

func inDraft(d schema.Draft, name string) string { return path.Join(draftsDir, d.ID, name) }

func receiptOf(part int) string { return fmt.Sprintf("part-%05d.json", part) }

func (d *Dir) writeJSON(ctx context.Context, name string, v any) error {
	data, err := json.MarshalIndent(v, "", "  ")
	if err != nil {
		return err
	}
	return store.WriteFile(ctx, d.store, name, append(data, '\n'))
}

func (d *Dir) readJSON(ctx context.Context, name string, v any) error {
	data, err := store.ReadFile(ctx, d.store, name)
	if err != nil {
		return err
	}
	if err := json.Unmarshal(data, v); err != nil {
		return schema.DataErrorf("%s is damaged: %w", d.locate(name), err)
	}
	return nil
}
