package edgeset

import (
	"slices"

	"github.com/simrank/simrank/schema"
)

// clock is the window's present: the greatest event time that has another at
// most gap before it. It never falls, and does not depend on the order of events.
type clock struct {
	time   int64
	ahead  []int64 // the times above it, rising, each over gap past the one before
	window int64
	gap    uint64
}

func newClock(window int64) clock {
	return clock{time: schema.NoTime, window: window, gap: uint64(max(365*day, 10*window))}
}

func (c *clock) observe(t int64) {
	switch {
	case t <= c.time:
	case len(c.ahead) == 0 && c.near(c.time, t):
		c.time = t
	default:
		i, _ := slices.BinarySearch(c.ahead, t)
		c.ahead = slices.Insert(c.ahead, i, t)
		switch {
		case i+1 < len(c.ahead) && c.near(t, c.ahead[i+1]):
			c.advanceTo(i + 1)
		case i > 0 && c.near(c.ahead[i-1], t), c.near(c.time, t):
			c.advanceTo(i)
		}
	}
}

func (c *clock) advanceTo(i int) {
	c.time = c.ahead[i]
	c.ahead = slices.Delete(c.ahead, 0, i+1)
}

func (c *clock) near(before, after int64) bool {
	return before != schema.NoTime && uint64(after-before) <= c.gap
}

// running reports whether there is a window and a time to measure it from.
func (c *clock) running() bool { return c.window > 0 && c.time != schema.NoTime }

func (c *clock) expired(t int64) bool {
	return c.running() && t <= c.time && uint64(c.time-t) >= uint64(c.window)
}

// loneTimes lists the times that the window passes over.
func (c *clock) loneTimes() []int64 {
	if c.running() {
		return c.ahead
	}
	return nil
}

func (c *clock) lone(t int64) bool {
	_, found := slices.BinarySearch(c.loneTimes(), t)
	return found
}
