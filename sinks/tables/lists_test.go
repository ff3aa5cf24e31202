package tables

import (
	"context"
	"fmt"
	"testing"

	"github.com/simrank/simrank/internal/storage/store"
	"github.com/simrank/simrank/internal/testutil/require"
	"github.com/simrank/simrank/schema"
)

// meter counts the bytes read from a store.
type meter struct {
	store.Store
	bytes int64
}

type meteredFile struct {
	store.File
	meter *meter
}

func (m *meter) Open(ctx context.Context, name string) (store.File, error) {
	f, err := m.Store.Open(ctx, name)
	return meteredFile{f, m}, err
}

func (f meteredFile) ReadAt(p []byte, at int64) (int, error) {
	n, err := f.File.ReadAt(p, at)
	f.meter.bytes += int64(n)
	return n, err
}

func TestLookup(t *testing.T) {
	for _, shape := range []shape{{Bipartite: true}, {Int64IDs: true}} {
		t.Run(fmt.Sprintf("%+v", shape), func(t *testing.T) {
			const nodes, topK = 5000, 70 // five row groups, which end inside lists
			s, d := newSample(1, sampleSpec{shape: shape, nodes: nodes, topK: topK}), writerAt(t, t.TempDir(), Options{})
			require.NoError(t, s.publish(t.Context(), d, 2))
			s.requireStored(t, d, 0)
			g, read := must(d.Generation(t.Context(), 0))(t), &meter{Store: d.store}
			d.store = read

			straddling := 0
			for s.lists.Start[straddling+1] <= lookupRows {
				straddling++
			}
			for _, node := range []int{0, 1, 5, straddling, nodes/2 - 1, nodes / 2, nodes - 1} {
				want := []schema.NamedList{s.named(node)}
				if shape.Bipartite {
					want = []schema.NamedList{s.named(node &^ 1), s.named(node | 1)}
				}
				require.Equal(t, "lists", must(g.Lookup(t.Context(), want[0].Node))(t), want)
			}
			for _, unknown := range []string{"", "2", "zzz", "99999999999999999999"} {
				require.Equal(t, "lists of "+unknown, must(g.Lookup(t.Context(), unknown))(t), nil)
			}

			read.bytes = 0
			must(g.Lookup(t.Context(), s.named(1).Node))(t)
			if table := g.Manifest.Files[0].Bytes + g.Manifest.Files[1].Bytes; read.bytes > table/3 {
				t.Errorf("a look-up read %d bytes of a table of %d", read.bytes, table)
			}
		})
	}
}

func TestListsStopEarly(t *testing.T) {
	d := onDisk(diskWith(t, 1))
	for list, err := range must(d.Generation(t.Context(), 0))(t).Lists(t.Context()) {
		require.Equal(t, "first list", must(list, err)(t), small(1).named(1))
		break
	}
}
