package pipeline

import (
	"github.com/simrank/simrank/pipeline/internal/edgeset"
	"github.com/simrank/simrank/schema"
)

// EdgeTimes reads from a snapshot's History the latest time that an event stated for
// each edge, in microseconds. It is schema.NoTime where none did.
func EdgeTimes(s *schema.Snapshot) ([]int64, error) {
	times, err := edgeset.Times(rulesOf(s.Manifest.Config), s)
	if err != nil {
		return nil, schema.DataErrorf("the state of generation %d is damaged: %w", s.Manifest.Generation, err)
	}
	return times, nil
}
