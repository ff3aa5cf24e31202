package progress

import (
	"fmt"

	"github.com/simrank/simrank/cmd/simrank/internal/inspect"
	"github.com/simrank/simrank/pipeline"
	"github.com/simrank/simrank/schema"
)

// Observer shows what a stage is doing. A rebuild hides the reading that goes
// on beside it.
func (d *Display) Observer() pipeline.Observer {
	rebuilding := false
	reading := Step{Name: pipeline.PhaseIngest}
	backToReading := func() {
		rebuilding = false
		d.Show(reading)
	}
	return pipeline.Observer{
		Ingested: func(s pipeline.Status) {
			reading.Idle = s.Lag == 0
			reading.Detail = fmt.Sprintf("%s new events, %s nodes, %s edges", inspect.Count(s.Pending), inspect.Count(s.Nodes), inspect.Count(s.Edges))
			if s.Lag > 0 {
				reading.Detail += ", lag " + inspect.Count(s.Lag)
			}
			if !rebuilding {
				d.Show(reading)
			}
		},
		Progress: func(phase string, done, total int64) {
			if phase != pipeline.PhaseIngest {
				rebuilding = true
				d.Show(Step{Name: phase, Done: done, Total: total})
			}
		},
		Published: func(*schema.Manifest) { backToReading() },
		Failed:    func(error) { backToReading() },
	}
}
