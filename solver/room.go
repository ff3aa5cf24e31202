package solver

import (
	"math"
	"runtime"

	"github.com/simrank/simrank/solver/internal/local"
	"github.com/simrank/simrank/solver/internal/parallel"
	"github.com/simrank/simrank/solver/internal/sketch"
	"github.com/simrank/simrank/solver/internal/sweep"
)

const (
	// bytesPerNode is what every plan holds for a node: its key, two of d with its cross term and noise, boost,
	// twins, place among the sources, and in the local method its gains and the starts of four rows.
	bytesPerNode = 8 + 16 + 4 + 8 + 8 + 24 + 32
	// mostKeptSteps of a sweep are held at once. Deeper sweeps are rare, and walk forward again.
	mostKeptSteps, fewestKeptSteps = 10, 2
	// Sweepers beyond the first are used while each is this small. Larger ones would push each other out of the cache.
	cachedSweeper = 64 << 20
	// sketchShare is the part of the room that a sketch may take. The sweeps or queries need the rest.
	sketchShare = 0.6
	// However much room there is, a wide sketch is narrowed until it is below this. A higher precision may take more.
	largestSketch = 384 << 20
	// Nor do trails grow beyond this.
	largestIndex = 2 << 30
)

// leanestPlan, for each node, adds the narrowest sketch and the leanest sweep.
var leanestPlan = bytesPerNode + sketch.MinWidth + sweep.LeastBytes()

// room is the memory that is left for a sketch and for searching.
func (p *Plan) room() int64 {
	if p.settings.Memory <= 0 {
		return math.MaxInt64
	}
	return p.settings.Memory - bytesPerNode*int64(p.series.W.Nodes())
}

// collect lets the next large allocation reuse what is no longer needed. Left to
// itself, the collector would wait until the heap had grown by as much again.
func (p *Plan) collect() {
	const largeGraph = 1 << 15 // nodes
	if p.series.W.Nodes() > largeGraph {
		runtime.GC()
	}
}

func (p *Plan) sketchRoom() int64 {
	return int64(min(sketchShare*float64(p.room()), largestSketch*max(1, usualMisses/p.allowedMisses())))
}

// sketchFits lets only a memory limit narrow a sketch below the width that a precision of 0.99 needs.
func (p *Plan) sketchFits(bytes int64, width int) bool {
	const neededWidth = 384
	return bytes <= p.sketchRoom() || width <= neededWidth && float64(bytes) <= sketchShare*float64(p.room())
}

// indexRoom is what the sketch and one query leave of room.
func (p *Plan) indexRoom() int64 {
	return min(p.room()-p.method.Sketch.Bytes()-local.QueryBytes(p.series.W.Nodes()), largestIndex)
}

// searchRoom is what the method leaves of room.
func (p *Plan) searchRoom() int64 {
	room := p.room() - 4*int64(len(p.method.Tail.P)+len(p.method.Minor.P)) - p.fold.Bytes()
	if p.method.Sketch != nil {
		room -= p.method.Sketch.Bytes()
	}
	if p.index != nil {
		room -= p.index.Bytes()
	}
	return room
}

// queryRoom is the number of local queries that may run at a time.
func (p *Plan) queryRoom() int {
	return int(min(max(p.searchRoom()/max(1, local.QueryBytes(p.series.W.Nodes())), 1), int64(parallel.Workers(p.workers))))
}

// sweepRoom divides the memory and the workers between sweepers, and the rows of each.
func (p *Plan) sweepRoom(depth int) (sweepers int, each sweep.Room) {
	workers, room := parallel.Workers(p.workers), p.searchRoom()
	each.Steps = mostKeptSteps
	for each.Steps > fewestKeptSteps && p.sweeperBytes(depth, each.Steps, p.rounds()) > min(room, largestSketch) {
		each.Steps -= 2
	}
	sweepers = 1
	if bytes := max(1, p.sweeperBytes(depth, each.Steps, p.rounds())); bytes <= cachedSweeper {
		sweepers = int(min(max(room/bytes, 1), int64(workers)))
	}
	each.Workers = workers / sweepers
	return sweepers, each
}

// foldRoom is sweepRoom over a fold, whose buffers are small.
func (p *Plan) foldRoom() (sweepers int, each sweep.Room) {
	return parallel.Workers(p.workers), sweep.Room{Workers: 1}
}

func (p *Plan) sweeperBytes(depth, steps int, rounded bool) int64 {
	m := sweep.Method{Series: &p.series, Depth: depth, Rounded: rounded}
	return m.Bytes(steps)
}

// sweepFits reports whether there is room to deflate a sketch for a sweep of this depth.
func (p *Plan) sweepFits(t Tuning) bool {
	if t.Depth >= p.closedDepth() {
		return true
	}
	shape := p.shape(t)
	return shape.Bytes()+sketch.DeflateBytes(p.series.W, shape, deflatedRank) <= p.room()
}
