package sketch_test

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/simrank/simrank/solver/internal/series"
	"github.com/simrank/simrank/solver/internal/sketch"
	"github.com/simrank/simrank/solver/internal/sparse"
)

const items, users = 150, 250

// growing is a bipartite graph, and the same with so many more items, each bought by a new user who also has an old item.
func growing(more int) (before, after *series.Series, change sketch.Change) {
	r := rand.New(rand.NewPCG(1, 1))
	var src, dst []int32
	for i := range int32(5 * users) {
		src, dst = append(src, items+i%users), append(dst, (i%users+i/users*20+r.Int32N(20))%items)
	}
	seriesOf := func(n int) *series.Series {
		s := &series.Series{W: sparse.NewTransition(n, src, dst, nil, true), Decay: 0.6, D: slices.Repeat([]float32{1}, n)}
		for _, node := range s.W.Outer {
			s.Keys = append(s.Keys, series.Mix(uint64(node)+1))
		}
		return s
	}
	before = seriesOf(items + users)
	for i := range int32(more) {
		user := items + users + 2*i
		src, dst = append(src, user, user), append(dst, user+1, i)
	}
	after = seriesOf(items + users + 2*more)
	for v, node := range after.W.Outer {
		was := int32(-1)
		if node < items+users {
			was = before.W.Inner[node]
		}
		change.Was = append(change.Was, was)
		if int(node) < more {
			change.Edited, change.Moved = append(change.Edited, int32(v)), append(change.Moved, int32(v))
		}
	}
	return before, after, change
}

func mendable(s *series.Series) sketch.Shape {
	span := s.W.SideOf(s.W.Inner[0])
	return sketch.Shape{Span: span, Rows: span.Len(), First: first, Last: last, Width: 256, Coarse: true, Across: s.W.After(span, 1).Len()}
}

// farthest is the largest distance between two sketches' rows, beside the second one's length.
func farthest(got, want *sketch.Sketch) (worst float64) {
	row := func(k *sketch.Sketch, v int) (wide []float64) {
		loaded := make([]float32, k.Width)
		k.Load(loaded, int32(v))
		for _, x := range loaded {
			wide = append(wide, float64(x))
		}
		return wide
	}
	for v := want.Span.Lo; v < want.Span.Hi; v++ {
		worst = max(worst, floats.Distance(row(got, v), row(want, v), 2)/floats.Norm(row(want, v), 2))
	}
	return worst
}

func TestAMendedSketchIsNearANewOneAndBecomesIt(t *testing.T) {
	before, after, change := growing(3)
	k, want := build(t, before, mendable(before), 2), build(t, after, mendable(after), 1)
	mend := func(c sketch.Change) {
		t.Helper()
		if fits, err := k.Mend(t.Context(), after, mendable(after), c, 2); !fits || err != nil {
			t.Fatal(fits, err)
		}
	}
	mend(change)
	// A new item gets the half of its walk that leads to the old one. Left out, it would be off by 1.
	if off := farthest(k, want); !(off > 0 && off < 0.9) {
		t.Errorf("the mended rows are off by up to %v", off)
	}
	same := sketch.Change{To: 0.75}
	for v := range int32(after.W.Nodes()) {
		same.Was = append(same.Was, v)
	}
	for range 4 { // a whole round, in parts that do not start with the first column
		same.From = math.Mod(same.To, 1)
		same.To = same.From + 0.25
		mend(same)
	}
	if off := farthest(k, want); off > 0 {
		t.Errorf("after a round, the rows are off by up to %v", off)
	}
	for a, square := range want.Before {
		if got := k.Before[a]; !(math.Abs(float64(got-square)) <= 0.05*float64(square)) {
			t.Errorf("node %d has the square %v, want %v", a, got, square)
		}
	}
}

func TestMendRefusesWhatDoesNotFit(t *testing.T) {
	for name, c := range map[string]struct {
		more    int
		reshape func(*sketch.Shape)
	}{
		"many new nodes": {60, func(*sketch.Shape) {}},
		"another width":  {1, func(s *sketch.Shape) { s.Width *= 2 }},
		"not to be kept": {1, func(s *sketch.Shape) { s.Across = 0 }},
	} {
		before, after, change := growing(c.more)
		shape := mendable(after)
		c.reshape(&shape)
		if fits, err := build(t, before, mendable(before), 1).Mend(t.Context(), after, shape, change, 1); fits || err != nil {
			t.Errorf("%s: %v, %v", name, fits, err)
		}
	}
}
