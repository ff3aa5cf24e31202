// Package parallel spreads numbered tasks over a fixed number of workers.
package parallel

import (
	"context"
	"runtime"
	"sync"
	"sync/atomic"
)

// Workers is n, or the number of usable cores when n is not positive.
func Workers(n int) int {
	if n > 0 {
		return n
	}
	return runtime.GOMAXPROCS(0)
}

// Chunks cuts [0, n) into pieces of the given size and calls do on each, with
// the number of the worker that runs it. The pieces do not depend on the worker
// count, so neither does a result that is combined piece by piece. Cancellation
// is noticed between pieces.
func Chunks(ctx context.Context, workers, n, size int, do func(worker, lo, hi int)) error {
	var next atomic.Int64
	work := func(worker int) {
		for ctx.Err() == nil {
			lo := int(next.Add(int64(size))) - size
			if lo >= n {
				return
			}
			do(worker, lo, min(lo+size, n))
		}
	}
	var group sync.WaitGroup
	for worker := 1; worker < min(Workers(workers), (n+size-1)/size); worker++ {
		group.Go(func() { work(worker) })
	}
	work(0)
	group.Wait()
	return ctx.Err()
}
