package diagonal

import (
	"context"
	"math"

	"github.com/simrank/simrank/internal/base/pages"
	"github.com/simrank/simrank/solver/internal/series"
	"github.com/simrank/simrank/solver/internal/sparse"
)

// alias lets a weighted edge be drawn without a search (Walker's method). Each entry of In has
// one. A draw picks an entry of the row uniformly, and keeps it only with the chance given here.
type alias struct {
	chance float32
	other  int32 // the node that is drawn in its place
}

// newAliases returns nil for an unweighted graph. It stops short if ctx ends.
func newAliases(ctx context.Context, w *sparse.Transition, workers int) []alias {
	if !w.Weighted {
		return nil
	}
	all := pages.Make[alias](len(w.In.Val))
	_ = series.Rows(ctx, workers, w.All(), func(_, lo, hi int) {
		for v := lo; v < hi; v++ {
			cols, shares := w.In.Row(int32(v))
			fillAliases(all[w.In.Start[v]:][:len(cols)], cols, shares)
		}
	})
	return all
}

// fillAliases fills up each entry that is lighter than the mean from a heavy one, until that is light itself.
func fillAliases(row []alias, cols []int32, shares []float32) {
	size := func(k int) float64 { return float64(shares[k]) * float64(len(row)) }
	next := func(k int, heavy bool) int {
		for k++; k < len(row) && (size(k) >= 1) != heavy; {
			k++
		}
		return k
	}
	for k := range row {
		row[k] = alias{1, cols[k]} // which stands for those that rounding leaves over
	}
	light, heavy, given := next(-1, false), next(-1, true), 0.0
	for heavy < len(row) {
		switch left := size(heavy) - given; {
		case left < 1:
			spent := heavy
			heavy, given = next(heavy, true), 1-left
			row[spent] = alias{float32(left), cols[min(heavy, len(row)-1)]}
		case light < len(row):
			row[light] = alias{float32(size(light)), cols[heavy]}
			light, given = next(light, false), given+1-size(light)
		default:
			return
		}
	}
}

// drawn is the entry's own node if luck, from 0 to 1, is below its chance. A branch could not be predicted.
func (a alias) drawn(own int32, luck float32) int32 {
	kept := int32(math.Float32bits(luck-a.chance)) >> 31
	return own&kept | a.other&^kept
}
