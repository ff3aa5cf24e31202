package pipeline

import (
	"github.com/simrank/simrank/schema"
)

// judgeRows acts on what the batch's changes showed of their tables. It returns
// the batch with the deletes that proved bad among its rejected events.
func (s *stage) judgeRows(batch schema.Batch) (schema.Batch, error) {
	found := s.set.Findings()
	if found.Restarts > 0 {
		s.report.Warn("a table's log positions went back while its times went on, as after a restore or a failover; its changes count from the new position")
	}
	for _, i := range found.Bad {
		if i >= len(batch.Doubts) {
			return batch, schema.DataErrorf("a delete does not carry its endpoints, and its source gave no Doubt for it")
		}
		if err := batch.Doubts[i].Failure; err != nil {
			return batch, err
		}
		batch.Rejected = append(batch.Rejected, batch.Doubts[i].Rejected)
		s.backlog.total.Applied-- // the backlog is about to count it among the events
	}
	return batch, nil
}

func (s *stage) logSharedKeys() {
	if s.set.SharesKeys() {
		s.report.Warn("rows with different ends share a message key, so rows with the same ends may too, and would count as one; key the topic by the primary key")
	}
}
