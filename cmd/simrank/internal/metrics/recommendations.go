package metrics

import (
	"math"

	"github.com/prometheus/client_golang/prometheus"
	"github.com/prometheus/client_golang/prometheus/promauto"

	"github.com/simrank/simrank/schema"
)

// gradeCounters add up the generations' grades, since one generation may have few new edges.
type gradeCounters struct{ graded, hits, popularHits prometheus.Counter }

func (m *Metrics) addRecommendations(auto promauto.Factory) gradeCounters {
	gauge := func(name, help string, value func(schema.RecommendationsReport) float64) {
		auto.NewGaugeFunc(prometheus.GaugeOpts{Name: name, Help: help}, m.locked(func() float64 {
			if r := m.latest.Recommendations; r != nil {
				return value(*r)
			}
			return value(schema.RecommendationsReport{})
		}))
	}
	rate := func(name, help string, pick func(*schema.Grade) *float64) {
		gauge(name, help, func(r schema.RecommendationsReport) float64 {
			if r.Grade == nil || pick(r.Grade) == nil {
				return math.NaN()
			}
			return *pick(r.Grade)
		})
	}
	counter := func(name, help string) prometheus.Counter {
		return auto.NewCounter(prometheus.CounterOpts{Name: name, Help: help})
	}
	gauge("simrank_recommendation_lists", "Lists in the latest generation's recommendations.",
		func(r schema.RecommendationsReport) float64 { return float64(r.Lists) })
	gauge("simrank_recommendation_lists_recomputed", "Those that were not carried over.",
		func(r schema.RecommendationsReport) float64 { return float64(r.Recomputed) })
	rate("simrank_recommendation_hit_rate", "The share of the latest generation's graded edges that the one before had recommended; NaN without any.",
		func(g *schema.Grade) *float64 { return g.HitRate })
	rate("simrank_most_popular_hit_rate", "The same for lists of the most popular dst nodes.",
		func(g *schema.Grade) *float64 { return g.PopularHitRate })
	return gradeCounters{
		counter("simrank_graded_edges_total", "New edges from src nodes that the generation before had recommendations for."),
		counter("simrank_recommendation_hits_total", "Graded edges that the generation before had recommended."),
		counter("simrank_most_popular_hits_total", "Graded edges that lists of the most popular dst nodes would have had."),
	}
}

func (c gradeCounters) add(m *schema.Manifest) {
	if r := m.Recommendations; r != nil && r.Grade != nil {
		c.graded.Add(float64(r.Grade.GradedEdges))
		c.hits.Add(float64(r.Grade.Hits))
		c.popularHits.Add(float64(r.Grade.PopularHits))
	}
}
