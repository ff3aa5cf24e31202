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

// distances is how far each row is from the wanted one, beside that one's length.
func distances(got, want *sketch.Sketch) (all []float64) {
	row := func(k *sketch.Sketch, v int) (wide []float64) {
		loaded := make([]float32, k.Width)
		k.Load(loaded, int32(v))
		for _, x := range loaded {
			wide = append(wide, float64(x))
		}
		return wide
	}
	for v := want.Span.Lo; v < want.Span.Hi; v++ {
		all = append(all, floats.Distance(row(got, v), row(want, v), 2)/floats.Norm(row(want, v), 2))
	}
	return all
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
	unmoved := build(t, before, mendable(before), 1)
	if fits, err := unmoved.Mend(t.Context(), after, mendable(after), sketch.Change{Was: change.Was}, 1); !fits || err != nil {
		t.Fatal(fits, err)
	}
	off, stale := distances(k, want), distances(unmoved, want)
	for _, v := range change.Moved {
		if i := int(v) - want.Span.Lo; !(off[i] < stale[i]) {
			t.Errorf("the row of the moved node %d is off by %v, and left alone by %v", v, off[i], stale[i])
		}
	}
	if worst := slices.Max(off); !(worst < 0.99) { // which a new item without any far steps would be
		t.Errorf("the mended rows are off by up to %v", worst)
	}
	same := sketch.Change{To: 0.75}
	for v := range int32(after.W.Nodes()) {
		same.Was = append(same.Was, v)
	}
	for range 40 { // whole rounds, in parts that do not start with the first column
		same.From = math.Mod(same.To, 1)
		same.To = same.From + 0.25
		mend(same)
	}
	if off := slices.Max(distances(k, want)); off > 0 {
		t.Errorf("after a round, the rows are off by up to %v", off)
	}
	for a, square := range want.Before {
		if got := k.Before[a]; !(math.Abs(float64(got-square)) <= 0.1*float64(square)) {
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
