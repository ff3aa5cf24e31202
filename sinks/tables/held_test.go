package tables

import (
	"fmt"
	"testing"

	"github.com/simrank/simrank/internal/testutil/require"
	"github.com/simrank/simrank/schema"
)

func TestHeldListsEqualTheStoredOnes(t *testing.T) {
	for _, shape := range shapes {
		for parts, wantHeld := range map[int]bool{1: true, 2: false} {
			t.Run(fmt.Sprintf("%+v in %d", shape, parts), func(t *testing.T) {
				d, spec := writerAt(t, t.TempDir(), Options{HoldLists: true}), sampleSpec{shape: shape, nodes: 2500, topK: 3}
				require.NoError(t, newSample(1, spec).publish(t.Context(), d, parts))
				require.NoError(t, newSample(2, spec).publish(t.Context(), d, parts))
				read := &meter{Store: d.store}
				d.store = read
				collect := func(generation int64) (lists []schema.NamedList, held bool) {
					g := must(d.Generation(t.Context(), generation))(t)
					read.bytes = 0
					for list, err := range g.Lists(t.Context()) {
						lists = append(lists, must(list, err)(t))
					}
					return lists, read.bytes == 0
				}
				_, olderHeld := collect(1)
				first, firstHeld := collect(2)
				second, secondHeld := collect(2)
				require.Equal(t, "what came from memory", []bool{olderHeld, firstHeld, secondHeld}, []bool{false, wantHeld, false})
				require.Equal(t, "lists", first, second)
			})
		}
	}
}
