package recommend

import (
	"cmp"
	"slices"

	"github.com/simrank/simrank/solver/internal/kernel"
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
	factors  coded
	gains    []float32 // smoothing − sharpening·Λ, for the columns in use, and 0 up to their width
	ownScale []float32 // Di^-¼
}

func newModel(n *near, f coded, s Settings) *model {
	m := &model{Settings: s, near: n, factors: f, ownScale: powers(n.itemDegree, -0.25)}
	rank := min(s.Rank, len(f.values))
	m.gains = make([]float32, kernel.Width(rank))
	for j, value := range f.values[:rank] {
		m.gains[j] = float32(s.Smoothing) - float32(s.Sharpening)*value
	}
	return m
}

// scorer makes lists on one goroutine.
type scorer struct {
	*model
	workspace
	nearRows   []*nearRow // those of the step that is being taken
	between    []entry    // what the first step reached, if a second was taken
	basket     []int32
	weights    []float32 // of the basket: r Di^-¼ / Σr
	taste      []float32 // the basket times V and the gains
	candidates []entry
	listed     []int32 // the items of the best of them
}

func (m *model) newScorer() *scorer {
	return &scorer{model: m, workspace: m.newWorkspace(), taste: kernel.Alloc(len(m.gains))}
}

// list returns the best items for someone who has these. They are valid until the next call.
func (s *scorer) list(items []int32, weights []float32) []entry {
	best := s.shortlist(items, weights)
	scored := best[:0]
	for _, e := range best {
		if score := e.score() + s.scales[e.item()].popularity*s.factors.dot(e.item(), s.taste); score > 0 {
			scored = append(scored, newEntry(e.item(), score))
		}
	}
	return s.fill(ranked(scored, s.Count), items)
}

// shortlist returns the candidates, with their scores by the near term, and sets the taste.
func (s *scorer) shortlist(items []int32, weights []float32) []entry {
	s.load(items, weights)
	s.between = s.between[:0]
	s.candidates = append(s.candidates[:0], s.step(s.basket, s.weights, s.basket)...)
	if len(s.candidates) < 2*s.Count {
		s.secondStep()
	}
	best := keepBest(s.candidates, s.Settings.candidates())
	s.listed = s.listed[:0]
	for _, e := range best {
		s.listed = append(s.listed, e.item())
	}
	kernel.PrefetchAt(s.scales, s.listed)
	s.factors.prefetch(s.listed, len(s.gains))
	s.setTaste()
	return best
}

func (s *scorer) load(items []int32, weights []float32) {
	s.factors.prefetch(items, len(s.gains))
	total := negligible
	for _, w := range weights {
		total += float64(w)
	}
	s.basket, s.weights = items, s.weights[:0]
	for k, item := range items {
		s.weights = append(s.weights, weights[k]/float32(total)*s.ownScale[item])
	}
}

func (s *scorer) setTaste() {
	clear(s.taste)
	for k, item := range s.basket {
		s.factors.addTo(s.taste, item, s.weights[k])
	}
	for j, gain := range s.gains {
		s.taste[j] *= gain
	}
}

// step returns the best items, but for the excluded, that the near term reaches from these.
func (s *scorer) step(from []int32, weights []float32, excluded []int32) []entry {
	kernel.PrefetchAt(s.rows, from)
	s.nearRows = s.nearRows[:0]
	for _, item := range from {
		s.nearRows = append(s.nearRows, s.row(item, &s.workspace)) // which may use the tally
	}
	for k, row := range s.nearRows {
		s.add(row.items, row.values, weights[k])
	}
	return s.greatest(s.Settings.candidates(), excluded...)
}

// secondStep adds candidates that lie one step beyond the few that there are.
func (s *scorer) secondStep() {
	s.between = append(s.between, s.candidates...)
	items, weights := make([]int32, len(s.between)), make([]float32, len(s.between))
	for k, e := range s.between {
		items[k], weights[k] = e.item(), e.score()/s.scales[e.item()].popularity
	}
	s.candidates = append(s.candidates, s.step(items, weights, slices.Concat(items, s.basket))...)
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
		row := s.row(from, &s.workspace)
		if at := slices.Index(row.items, target); at >= 0 {
			return row.values[at]
		}
		return 0
	}
	isBetween := func(item int32) bool {
		return slices.ContainsFunc(s.between, func(e entry) bool { return e.item() == item })
	}
	bySecondStep := len(s.between) > 0 && !isBetween(target)
	filtered := make([]float32, len(s.gains)) // the target's row of V, times the gains and its popularity
	s.factors.addTo(filtered, target, s.scales[target].popularity)
	for j, gain := range s.gains {
		filtered[j] *= gain
	}
	var reasons []Reason
	for k, item := range s.basket {
		sum := entryOf(item)
		if bySecondStep {
			row := s.row(item, &s.workspace)
			for at, between := range row.items {
				if isBetween(between) {
					sum += row.values[at] / s.scales[between].popularity * entryOf(between)
				}
			}
		}
		sum += s.factors.dot(item, filtered)
		reasons = append(reasons, Reason{s.node[item], float64(s.weights[k] * sum)})
	}
	slices.SortStableFunc(reasons, func(a, b Reason) int { return cmp.Compare(b.Score, a.Score) })
	return reasons
}
