package inspect

import (
	"context"
	"fmt"
	"io"
	"slices"
	"strconv"

	"github.com/simrank/simrank/schema"
	"github.com/simrank/simrank/sinks/tables"
)

type verifyView struct {
	OK bool `json:"ok"`
	*tables.Verification
}

// Verify prints the state of every generation. If any is damaged it then
// returns a data error that says how to recover.
func Verify(ctx context.Context, w io.Writer, dir *tables.Dir, opts Options) error {
	found, err := dir.Verify(ctx, opts.Generation)
	if err != nil {
		return err
	}
	problems := slices.Clone(found.Problems)
	for _, c := range slices.Backward(found.Generations) {
		problems = append(problems, c.Problems...)
	}
	if err := opts.print(w, verifyView{len(problems) == 0, found}); err != nil || len(problems) == 0 {
		return err
	}
	summary := Printable(problems[0])
	if len(problems) > 1 {
		summary += fmt.Sprintf(" (and %s)", plural(len(problems)-1, "other problem"))
	}
	if opts.Generation == 0 {
		summary += advice(found)
	}
	return schema.DataErrorf("%s", summary)
}

func advice(found *tables.Verification) string {
	if found.Latest == 0 {
		return ""
	}
	newestIsSound := true
	for _, c := range slices.Backward(found.Generations) {
		switch {
		case len(c.Problems) > 0:
			newestIsSound = false
		case c.Files == 0:
		case newestIsSound:
			return fmt.Sprintf("; the latest generation, %d, is sound, so damaged older ones can be deleted", c.Generation)
		default:
			return fmt.Sprintf("; generation %d is sound: resume from it with --from-generation %d", c.Generation, c.Generation)
		}
	}
	return "; no generation is sound: restore one from a backup, or start again in an empty --out"
}

func (v verifyView) text(p *page) {
	rows := [][]string{{"GENERATION", "FILES", "SIZE", "RESULT"}}
	details := slices.Clone(v.Problems)
	for _, c := range v.Generations {
		result := "ok"
		if len(c.Problems) > 0 {
			result = "DAMAGED"
		} else if c.Files == 0 {
			result = "not a generation"
		}
		if c.Generation == v.Latest {
			result += " (latest)"
		}
		rows = append(rows, []string{strconv.FormatInt(c.Generation, 10), Count(c.Files), size(c.Bytes), result})
		details = slices.Concat(details, c.Problems, c.Notes)
	}
	p.table("rrrl", rows)
	if len(details) > 0 {
		p.line("")
	}
	for _, detail := range details {
		p.line("%s", Printable(detail))
	}
}
