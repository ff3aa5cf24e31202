package recommend

import (
	"cmp"
	"slices"

	"github.com/simrank/simrank/solver/internal/kernel"
	"github.com/simrank/simrank/solver/internal/sparse"
)

// Settings are the terms of the score, and the length of a list.
type Settings struct {
	Count, Rank                                int
	Damping, Popularity, Smoothing, Sharpening float64
}

// candidates is how many items get the factors' term. More changed no list of 20 that mattered.
func (s Settings) candidates() int { return 3*s.Count + 40 }

// model is all that scores need.
type model struct {
	Settings
	*near
	factors
	gains    []float32 // smoothing − sharpening·Λ, for the columns in use
	ownScale []float32 // Di^-¼
}

func newModel(n *near, f factors, s Settings) *model {
	m := &model{Settings: s, near: n, factors: f, ownScale: powers(n.itemDegree, -0.25)}
	for _, value := range f.values[:min(s.Rank, f.width())] {
		m.gains = append(m.gains, float32(s.Smoothing)-float32(s.Sharpening)*value)
	}
	return m
}

// scorer makes lists on one goroutine.
type scorer struct {
	*model
	workspace
	nearRows   []*nearRow    // those of the step that is being taken
	between    []entry       // what the first step reached, if a second was taken
	basket     sparse.Matrix // one row: r Di^-¼ / Σr
	taste      []float32     // the basket times V and the gains
	candidates []entry
}

func (m *model) newScorer() *scorer {
	return &scorer{model: m, workspace: workspace{tally: newTally(m.items())}, taste: kernel.Alloc(m.factors.width())}
}

// list returns the best items for someone who has these. They are valid until the next call.
func (s *scorer) list(items []int32, weights []float32) []entry {
	best := s.shortlist(items, weights)
	scored := best[:0]
	for k, e := range best {
		if score := e.score() + s.scales[e.item()].popularity*kernel.Dot(s.fetch(best, k), s.taste); score > 0 {
			scored = append(scored, newEntry(e.item(), score))
		}
	}
	return s.fill(ranked(scored, s.Count), items)
}

// shortlist returns the candidates, with their scores by the near term, and sets the taste.
func (s *scorer) shortlist(items []int32, weights []float32) []entry {
	s.load(items, weights)
	s.between = s.between[:0]
	s.candidates = append(s.candidates[:0], s.step(s.basket.Col, s.basket.Val, nil)...)
	if len(s.candidates) < 2*s.Count {
		s.secondStep()
	}
	return keepBest(s.candidates, s.Settings.candidates())
}

// fetch returns the k-th entry's row of V, and asks for one that will be wanted soon.
func (s *scorer) fetch(entries []entry, k int) []float32 {
	const ahead = 3 // rows, which take about as long as a read from memory
	if k+ahead < len(entries) {
		kernel.PrefetchValues(s.factors.row(entries[k+ahead].item())[:len(s.gains)])
	}
	return s.factors.row(entries[k].item())[:len(s.gains)]
}

func (s *scorer) load(items []int32, weights []float32) {
	total := negligible
	for _, w := range weights {
		total += float64(w)
	}
	s.basket.Start, s.basket.Col, s.basket.Val = append(s.basket.Start[:0], 0, int64(len(items))), items, s.basket.Val[:0]
	for k, item := range items {
		s.basket.Val = append(s.basket.Val, weights[k]/float32(total)*s.ownScale[item])
	}
	if len(s.gains) > 0 {
		kernel.SparseMul(s.taste, &s.basket, 0, 1, s.vectors, s.factors.width())
	}
	for j, gain := range s.gains {
		s.taste[j] *= gain
	}
}

// step returns the best items that the near term reaches from these, but for the basket's and the known ones.
func (s *scorer) step(from []int32, weights []float32, known []int32) []entry {
	const ahead = 2 // rows that are on their way
	kernel.PrefetchAt(s.near.rows, from)
	s.nearRows = s.nearRows[:0]
	for _, item := range from {
		s.nearRows = append(s.nearRows, s.near.row(item, &s.workspace))
	}
	for k, row := range s.nearRows {
		if k+ahead < len(from) {
			kernel.PrefetchRow(s.nearRows[k+ahead].items, s.nearRows[k+ahead].values)
		}
		s.add(row.items, row.values, weights[k])
	}
	s.want(s.Settings.candidates())
	s.drop(s.basket.Col...)
	s.drop(known...)
	for _, row := range s.nearRows {
		s.collect(row.items)
	}
	return s.greatest()
}

// secondStep adds candidates that lie one step beyond the few that there are.
func (s *scorer) secondStep() {
	s.between = append(s.between, s.candidates...)
	items, weights := make([]int32, len(s.between)), make([]float32, len(s.between))
	for k, e := range s.between {
		items[k], weights[k] = e.item(), e.score()/s.scales[e.item()].popularity
	}
	s.candidates = append(s.candidates, s.step(items, weights, items)...)
}

// fill completes a short list with the most popular other items, at a score of 0.
func (s *scorer) fill(list []entry, has []int32) []entry {
	if len(list) == s.Count {
		return list
	}
	taken := slices.Clone(has)
	for _, e := range list {
		taken = append(taken, e.item())
	}
	slices.Sort(taken)
	for item := int32(0); int(item) < s.items() && len(list) < s.Count && s.itemDegree[item] > 0; item++ {
		if _, found := slices.BinarySearch(taken, item); !found {
			list = append(list, newEntry(item, 0))
		}
	}
	return list
}

// Reason is what one of a user's items adds to the score of another item.
type Reason struct {
	Node  int32
	Score float64
}

// reasons splits the score of target among the items of the last list's basket.
func (s *scorer) reasons(target int32) []Reason {
	entryOf := func(from int32) float32 {
		row := s.near.row(from, &s.workspace)
		if at := slices.Index(row.items, target); at >= 0 {
			return row.values[at]
		}
		return 0
	}
	isBetween := func(item int32) bool {
		return slices.ContainsFunc(s.between, func(e entry) bool { return e.item() == item })
	}
	bySecondStep := len(s.between) > 0 && !isBetween(target)
	var reasons []Reason
	for k, item := range s.basket.Col {
		sum := entryOf(item)
		if bySecondStep {
			row := s.near.row(item, &s.workspace)
			for at, between := range row.items {
				if isBetween(between) {
					sum += row.values[at] / s.scales[between].popularity * entryOf(between)
				}
			}
		}
		for j, gain := range s.gains {
			sum += s.factors.row(item)[j] * gain * s.factors.row(target)[j] * s.scales[target].popularity
		}
		reasons = append(reasons, Reason{s.node[item], float64(s.basket.Val[k] * sum)})
	}
	slices.SortStableFunc(reasons, func(a, b Reason) int { return cmp.Compare(b.Score, a.Score) })
	return reasons
}
