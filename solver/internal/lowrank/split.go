package lowrank

import "github.com/simrank/simrank/solver/internal/sparse"

// sideSplit is the first node of the second side of a bipartite graph that is numbered side by side, or else 0.
func sideSplit(w *sparse.Transition) int {
	if len(w.In.Col) == 0 {
		return 0
	}
	n, split := int32(w.Nodes()), int32(w.Nodes())
	for v := int32(0); v < split; v++ {
		if cols, _ := w.In.Row(v); len(cols) > 0 {
			split = min(split, cols[0])
			if split <= v {
				return 0
			}
		}
	}
	for v := split; v < n; v++ {
		if cols, _ := w.In.Row(v); len(cols) > 0 && cols[len(cols)-1] >= split {
			return 0
		}
	}
	return int(split)
}
