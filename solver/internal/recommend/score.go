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
	rows       workspace
	steps      tally         // the near term
	firstStep  int           // how many of steps.reached the first step reached
	basket     sparse.Matrix // one row: r Di^-¼ / Σr
	taste      []float32     // the basket times V and the gains
	candidates []entry
}

func (m *model) newScorer() *scorer {
	return &scorer{model: m, rows: workspace{tally: newTally(m.items())}, steps: newTally(m.items()), taste: kernel.Alloc(m.factors.width())}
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
	s.findCandidates()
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

// findCandidates takes one step from the basket, and a second if the first finds too few.
func (s *scorer) findCandidates() {
	s.steps.reset((len(s.basket.Col) + 2*s.Count) * (s.near.width + 1))
	s.steps.exclude(s.basket.Col...)
	for k, item := range s.basket.Col {
		if next := s.near.rows[s.basket.Col[min(k+1, len(s.basket.Col)-1)]].Load(); next != nil {
			kernel.PrefetchRow(next.items, next.values)
		}
		row := s.near.row(item, &s.rows)
		s.steps.add(row.items, row.values, s.basket.Val[k])
	}
	s.firstStep = len(s.steps.reached)
	s.candidates = s.steps.appendEntries(s.candidates[:0], 0)
	if len(s.candidates) >= 2*s.Count {
		return
	}
	for _, e := range s.candidates {
		row := s.near.row(e.item(), &s.rows)
		s.steps.add(row.items, row.values, e.score()/s.scales[e.item()].popularity)
	}
	s.candidates = s.steps.appendEntries(s.candidates, s.firstStep)
}

// fill completes a short list with the most popular other items, at a score of 0.
func (s *scorer) fill(list []entry, has []int32) []entry {
	if len(list) == s.Count {
		return list
	}
	taken := &s.rows.tally
	taken.reset(len(has) + len(list))
	taken.exclude(has...)
	for _, e := range list {
		taken.exclude(e.item())
	}
	for item := 0; item < s.items() && len(list) < s.Count && s.itemDegree[item] > 0; item++ {
		if taken.sum(int32(item)) == 0 {
			list = append(list, newEntry(int32(item), 0))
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
		row := s.near.row(from, &s.rows)
		if at := slices.Index(row.items, target); at >= 0 {
			return row.values[at]
		}
		return 0
	}
	bySecondStep := slices.Contains(s.steps.reached[s.firstStep:], find(s.steps.slots, target))
	var reasons []Reason
	for k, item := range s.basket.Col {
		sum := entryOf(item)
		if bySecondStep {
			row := s.near.row(item, &s.rows)
			for at, between := range row.items {
				if s.steps.sum(between) > 0 {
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
