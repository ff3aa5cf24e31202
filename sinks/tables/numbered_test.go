package tables

import (
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"testing"

	"github.com/simrank/simrank/internal/testutil/require"
	"github.com/simrank/simrank/schema"
)

// keepToSides makes the lists of a bipartite sample hold nodes of their owners' sides, as true ones do.
func (s *sample) keepToSides() {
	for node, side := range s.snapshot.Nodes.Sides {
		for i := s.lists.Start[node]; i < s.lists.Start[node+1]; i++ {
			s.lists.Neighbors[i] = s.lists.Neighbors[i]&^1 | int32(side)
		}
	}
}

func TestNeighborsByNumber(t *testing.T) {
	for _, shape := range shapes {
		for _, parts := range []int{1, 3} {
			t.Run(fmt.Sprintf("%+v in %d", shape, parts), func(t *testing.T) {
				s := newSample(1, sampleSpec{shape: shape, nodes: 14_000, edges: 10, topK: 7})
				s.keepToSides()
				if parts > 1 { // short ids take another path than long ones
					for i := range s.snapshot.Nodes.Names {
						s.snapshot.Nodes.Names[i] = strconv.Itoa(100_000 + i - len(s.snapshot.Nodes.Sides)/14_000*(i%2))
					}
				}
				d := writerAt(t, t.TempDir(), Options{})
				require.NoError(t, s.publish(t.Context(), d, parts))
				require.Equal(t, "lists", must(d.Neighbors(t.Context(), 1, s.snapshot.Nodes))(t), s.lists)
			})
		}
	}
}

func TestNeighborsRefusesDamageAndOtherNodes(t *testing.T) {
	s, dir := small(1), t.TempDir()
	d := writerAt(t, dir, Options{})
	require.NoError(t, s.publish(t.Context(), d, 1))
	others := schema.Nodes{Names: slices.Clone(s.snapshot.Nodes.Names)}
	others.Names[1] += "x"
	_, err := d.Neighbors(t.Context(), 1, others)
	require.Error(t, err, schema.ErrData, "does not match the generation's nodes")

	file := filepath.Join(dir, folderOf(1), partOf(neighborsTable, 0))
	data := must(os.ReadFile(file))(t)
	data[len(data)/2] ^= 1
	require.NoError(t, os.WriteFile(file, data, 0o600))
	_, err = d.Neighbors(t.Context(), 1, s.snapshot.Nodes)
	require.Error(t, err, schema.ErrData, "checksum")
}
