package pipeline_test

import (
	"context"
	"errors"
	"slices"
	"testing"
	"testing/synctest"
	"time"

	"github.com/simrank/simrank/pipeline"
	"github.com/simrank/simrank/schema"
)

// follower is a continuous run in a synctest bubble, where time passes only
// when the stage has nothing left to do.
type follower struct {
	source   *logSource
	status   pipeline.Status
	failures int
	cancel   context.CancelFunc
	ended    chan error
}

func follow(t *testing.T, sink *memorySink, stored []string, changes ...change) *follower {
	f := &follower{source: topic(stored...), ended: make(chan error, 1)}
	f.source.more = make(chan []string)
	opts := options(pipeline.ModeFollow, changes...)
	opts.Observers = []pipeline.Observer{{Ingested: func(s pipeline.Status) { f.status = s }, Failed: func(error) { f.failures++ }}}
	var ctx context.Context
	ctx, f.cancel = context.WithCancel(t.Context())
	go func() {
		_, err := pipeline.Run(ctx, f.source, sink, opts)
		f.ended <- err
	}()
	synctest.Wait()
	return f
}

func (f *follower) send(lines ...string) {
	f.source.more <- lines
	synctest.Wait()
}

func (f *follower) stop(t *testing.T) {
	t.Helper()
	f.cancel()
	if err := <-f.ended; err != nil {
		t.Errorf("stopping gave %v", err)
	}
}

func pass(d time.Duration) {
	time.Sleep(d)
	synctest.Wait()
}

func everyMinute(o *pipeline.Options) { o.Every = time.Minute }
func everyEvents(n int64) change      { return func(o *pipeline.Options) { o.EveryEvents = n } }

func expectApplied(t *testing.T, sink *memorySink, want ...int64) {
	t.Helper()
	sink.mu.Lock()
	defer sink.mu.Unlock()
	var got []int64
	for _, g := range sink.generations {
		got = append(got, g.Manifest.Events.Applied)
	}
	if !slices.Equal(got, want) {
		t.Fatalf("the generations hold %v events, want %v", got, want)
	}
}

func TestRebuildsOnTimeAndCount(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		sink := &memorySink{}
		f := follow(t, sink, nil, everyMinute, everyEvents(3))
		pass(150 * time.Second)
		f.send("a b")
		expectApplied(t, sink)
		pass(31 * time.Second)
		expectApplied(t, sink, 1)
		f.send("a c", "a d")
		expectApplied(t, sink, 1)
		f.send("a e")
		pass(time.Hour)
		expectApplied(t, sink, 1, 4)
		if !sink.latest().Manifest.Solver.WarmStart || f.status.Pending != 0 || f.source.committed != 4 {
			t.Errorf("the status is %+v after %+v", f.status, sink.latest().Manifest)
		}
		f.stop(t)

		f = follow(t, sink, f.source.lines, everyMinute, func(o *pipeline.Options) { o.Config.Decay = 0.8 })
		pass(time.Hour)
		f.stop(t)
		expectApplied(t, sink, 1, 4, 4)
	})
}

func TestConsumesDuringARebuild(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		proceed := make(chan bool)
		sink := &memorySink{before: func(ctx context.Context, operation string) error {
			if operation == "commit" {
				select {
				case <-proceed:
				case <-ctx.Done():
				}
			}
			return nil
		}}
		log := randomLog(50, 500)
		f := follow(t, sink, nil, everyEvents(5))
		f.send(log[:5]...)
		f.send(log[5:]...)
		if f.status.Events.Applied != 500 || f.status.Pending != 500 {
			t.Errorf("during the rebuild the status is %+v", f.status)
		}
		proceed <- true
		synctest.Wait()
		f.stop(t) // in the second rebuild
		expectApplied(t, sink, 5)
		if m := sink.latest().Manifest; m.Edges != int64(len(finalEdges(log[:5]))) || m.Offsets[0].Offset != 5 || len(sink.drafts) > 0 {
			t.Errorf("got %+v and %d drafts", m, len(sink.drafts))
		}
	})
}

func TestOutlivesARefusalAndKeepsItsBadEvents(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		sink, log := &memorySink{}, randomLog(200, 800)
		f := follow(t, sink, append(log, "!x"), everyMinute, imprecise, floor)
		pass(time.Hour)
		expectApplied(t, sink)
		if f.failures != 1 {
			t.Errorf("%d failures, want one until there are new events", f.failures)
		}
		var removals []string
		for _, edge := range finalEdges(log) {
			removals = append(removals, "-"+edge)
		}
		f.send(removals...)
		pass(time.Minute)
		f.stop(t)
		if g := sink.latest(); g == nil || len(g.rejected) != 1 {
			t.Errorf("got %+v", g)
		}
	})
}

func TestRetriesAfterCommit(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		calls := 0
		f := follow(t, &memorySink{}, []string{"a b"}, everyEvents(1), func(o *pipeline.Options) {
			o.AfterCommit = func(context.Context, *schema.Manifest) error {
				calls++
				if calls < 3 {
					return errors.New("broken")
				}
				return nil
			}
		})
		pass(time.Hour)
		f.stop(t)
		if calls != 3 || f.failures != 2 {
			t.Errorf("%d calls and %d failures", calls, f.failures)
		}
	})
}

func TestStopsWhenAfterCommitCannotSucceed(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		f := follow(t, &memorySink{}, []string{"a b"}, everyEvents(1), func(o *pipeline.Options) {
			o.AfterCommit = func(context.Context, *schema.Manifest) error { return schema.UsageErrorf("no such thing") }
		})
		expectError(t, <-f.ended, schema.ErrUsage, "no such thing")
	})
}

func TestStopsWhenTheSinkFails(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		full := errors.New("disk full")
		f := follow(t, &memorySink{before: func(context.Context, string) error { return full }}, []string{"a b"}, everyEvents(1))
		expectError(t, <-f.ended, full, "disk full")
	})
}

func TestMostlyBadTopicFailsOnceThatIsPlain(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		sink, bad := &memorySink{}, slices.Repeat([]string{"!x"}, 40)
		f := follow(t, sink, bad[:1], everyEvents(1))
		f.send(slices.Concat(bad, slices.Repeat([]string{"a b"}, 50))...)
		if f.status.Pending != 0 {
			t.Fatalf("a bad start held up the good events after it: %+v", f.status)
		}
		f.send(bad...)
		expectError(t, <-f.ended, schema.ErrData, "most events are bad")
	})
}
