package tables

import (
	"cmp"
	"context"
	"io"
	"iter"

	"github.com/simrank/simrank/schema"
	"github.com/simrank/simrank/sinks/internal/columnar"
)

func (t *nodeTables) neighbors(ctx context.Context, all iter.Seq2[schema.Lists, error]) encoder {
	return t.lists(ctx, neighborLists, all)
}

func (t *nodeTables) lists(ctx context.Context, table listTable, all iter.Seq2[schema.Lists, error]) encoder {
	return func(out io.Writer) (int64, error) {
		w := listsWriter{nodeTables: t, table: table, file: columnar.NewWriter(out, table.name)}
		for lists, err := range all {
			if err == nil {
				err = ctx.Err()
			}
			if err == nil {
				err = w.add(lists)
			}
			if err != nil {
				return 0, cmp.Or(err, w.file.Wait())
			}
		}
		if err := w.flush(); err != nil {
			return 0, err
		}
		return w.file.Close()
	}
}

// listsWriter gathers lists into row groups.
type listsWriter struct {
	*nodeTables
	table listTable
	file  *columnar.Writer
	listRows
	earlier listRows // may still be on their way to the file
}

type listRows struct {
	owners, entries, ranks []int32
	scores                 []float32
}

func (w *listsWriter) add(lists schema.Lists) error {
	if len(lists.Start) == 0 {
		return nil
	}
	list := 0
	for lo, end := lists.Start[0], lists.Start[len(lists.Start)-1]; lo < end; {
		room := w.file.GroupRows(lookupRows) - len(w.owners)
		hi := lo + int32(min(int(end-lo), room))
		w.entries, w.scores = append(w.entries, lists.Neighbors[lo:hi]...), append(w.scores, lists.Scores[lo:hi]...)
		owners, ranks := w.owners, w.ranks
		for entry := lo; entry < hi; entry++ {
			for entry >= lists.Start[list+1] {
				list++
			}
			owners, ranks = append(owners, lists.First+int32(list)), append(ranks, entry-lists.Start[list]+1)
		}
		w.owners, w.ranks = owners, ranks
		if int(hi-lo) == room {
			if err := w.flush(); err != nil {
				return err
			}
		}
		lo = hi
	}
	return nil
}

func (w *listsWriter) flush() error {
	columns := []columnar.Column{
		w.ids.Pick(w.table.owner, w.owners), w.ids.Pick(w.table.entry, w.entries),
		columnar.Repetitive("rank", w.ranks), columnar.Numbers("score", w.scores),
	}
	if w.table.sides == nil {
		columns = w.withSide(w.owners, columns...)
	}
	err := w.file.Group(len(w.owners), columns...)
	free := w.earlier
	w.listRows, w.earlier = listRows{free.owners[:0], free.entries[:0], free.ranks[:0], free.scores[:0]}, w.listRows
	return err
}
