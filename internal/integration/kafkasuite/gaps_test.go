package kafkasuite

import (
	"fmt"
	"sync"

	"github.com/simrank/simrank/internal/kafka/producer"
	"github.com/simrank/simrank/internal/testutil/brokertest"
	"github.com/simrank/simrank/schema"
	"github.com/simrank/simrank/sources/kafka"
)

const resumeFlag = "--on-offset-gap resume"

func resuming(c kafka.Config) kafka.Config {
	c.ResumeAtGaps = true
	return c
}

func testMissingTopic(e env) {
	wantError(e, e.open(e.live(), nil).err, schema.ErrUsage, e.topic, "does not exist")
	wantError(e, e.open(e.live(), []schema.Offset{{Topic: e.topic, Offset: 1}}).err, schema.ErrData, e.topic, "deleted")
	if e.Partitions(e, e.topic) != 0 {
		e.Error("reading created the topic")
	}
}

func testRetention(e env) {
	e.CreateTopic(e, e.topic, 1)
	e.send(0, "a", "b")
	stored := e.read(e.once(), nil).offsets
	e.send(0, "c", "d", "e")
	e.DeleteRecords(e, e.topic, 0, 2)
	e.read(e.once(), stored).want("c", "d", "e") // up to the stored offset is no gap

	e.DeleteRecords(e, e.topic, 0, 4)
	wantError(e, e.open(e.once(), stored).err, schema.ErrData, e.topic, "partition 0", "retention", "2 to 3", resumeFlag)
	e.read(resuming(e.once()), stored).want("e").wantOffsets(5)
	e.read(e.once(), nil).want("e") // nor is a first run

	e.DeleteRecords(e, e.topic, 0, 5)
	resumed := e.read(resuming(e.once()), stored).want().wantOffsets(5)
	e.send(0, "f")
	e.read(e.once(), resumed.offsets).want("f")
}

func testRecreation(e env) {
	e.CreateTopic(e, e.topic, 2)
	e.send(0, "old")
	e.send(1, "old")
	stored := e.read(e.once(), nil).offsets
	e.DeleteTopic(e, e.topic)
	e.CreateTopic(e, e.topic, 1)
	e.send(0, "a", "b", "c") // past the stored offset, so only the id tells
	wantError(e, e.open(e.once(), stored).err, schema.ErrData, "re-created", resumeFlag)
	wantError(e, e.open(e.once(), stored[:1]).err, schema.ErrData, "re-created", stored[0].TopicID, resumeFlag)
	resumed := e.read(resuming(e.once()), stored).want("a", "b", "c").wantOffsets(3)

	e.read(e.once(), resumed.offsets).want()
	e.GrowTopic(e, e.topic, 2)
	e.send(1, "d")
	e.read(e.once(), resumed.offsets).want("d")
}

func testRecreationWhileRunning(e env) {
	e.CreateTopic(e, e.topic, 1)
	e.send(0, "old")
	strict, lenient := e.open(e.live(), nil).count(1), e.open(resuming(e.live()), nil).count(1)
	e.DeleteTopic(e, e.topic)
	e.CreateTopic(e, e.topic, 1)
	e.send(0, "a", "b")
	wantError(e, strict.toEnd().want("old").err, schema.ErrData, "re-created", resumeFlag)
	lenient.count(3).want("old", "a", "b")
	e.read(e.once(), lenient.offsets).want()
}

func testOffsetPastTheEnd(e env) {
	e.CreateTopic(e, e.topic, 1)
	e.send(0, "a", "b")
	stored := e.read(e.once(), nil).offsets
	stored[0].Offset = 5
	wantError(e, e.open(e.once(), stored).err, schema.ErrData, "truncated at offset 2", resumeFlag)
	e.read(resuming(e.once()), stored).want().wantOffsets(2) // what the log still has was applied already

	stored[0].TopicID = "" // then it may as well be another topic
	e.read(resuming(e.once()), stored).want("a", "b")
}

func testRestart(e env) {
	e.CreateTopic(e, e.topic, 2)
	e.send(0, "before")
	r := e.open(e.live(), nil).count(1)
	stored := r.offsets
	p, err := producer.Open(brokertest.Context(e), producer.Config{Connection: e.Connection(), Topic: e.topic})
	must(e, err)
	defer func() { must(e, p.Close()) }()

	// The producer writes all through the restart.
	want := []string{"before"}
	write := func() error {
		want = append(want, fmt.Sprint(len(want)))
		batch := adds(want[len(want)-1])
		defer sleepPastTimestamp()
		return p.Write(brokertest.Context(e), batch)
	}
	must(e, write())
	restarted := make(chan struct{})
	var writing sync.WaitGroup
	writing.Go(func() {
		for ; err == nil; err = write() {
			select {
			case <-restarted:
				err = write()
				return
			default:
			}
		}
	})
	e.Restart(e)
	close(restarted)
	writing.Wait()
	must(e, err)
	e.read(e.once(), stored).want(want[1:]...)
	r.count(len(want)).wantSet(want...)
}
