package parallel

import (
	"context"
	"iter"
	"sync"
)

// aheadPerWorker is how many results may wait for a slow task or a slow reader.
const aheadPerWorker = 8

// Ordered runs the tasks 0 to n-1 on workers and yields their results in order.
// A result's memory is handed to a later task once the reader moves on. The
// sequence ends at the first error, and only after every worker has stopped.
func Ordered[T any](ctx context.Context, workers, n int, do func(ctx context.Context, worker, task int, result *T) error) iter.Seq2[*T, error] {
	type slot struct {
		result T
		done   chan error
	}
	return func(yield func(*T, error) bool) {
		var group sync.WaitGroup
		defer group.Wait()
		ctx, cancel := context.WithCancel(ctx)
		defer cancel()

		slots := make([]slot, min(n, Workers(workers)*aheadPerWorker))
		tasks := make(chan int, len(slots))
		defer close(tasks)
		for i := range slots {
			slots[i].done = make(chan error, 1)
			tasks <- i
		}
		for worker := range min(n, Workers(workers)) {
			group.Go(func() {
				for task := range tasks {
					s := &slots[task%len(slots)]
					err := ctx.Err()
					if err == nil {
						err = do(ctx, worker, task, &s.result)
					}
					s.done <- err
				}
			})
		}
		for task := range n {
			s := &slots[task%len(slots)]
			if err := <-s.done; err != nil {
				yield(nil, err)
				return
			}
			if !yield(&s.result, nil) {
				return
			}
			if next := task + len(slots); next < n {
				tasks <- next
			}
		}
	}
}
