// Package progress shows long work: as one line that redraws itself on a
// terminal, and as an occasional log line anywhere else.
package progress

import (
	"fmt"
	"io"
	"log/slog"
	"os"
	"strings"
	"sync"
	"time"

	"golang.org/x/term"

	"github.com/simrank/simrank/cmd/simrank/internal/inspect"
)

const (
	redrawEvery = 100 * time.Millisecond
	logEvery    = 10 * time.Second
	barWidth    = 24
	eraseLine   = "\r\x1b[K"
)

// Step is the work in hand.
type Step struct {
	Name        string
	Done, Total int64  // Total is 0 when it is not known
	Detail      string // shown after the counts
	Idle        bool   // waiting: logged only when something has changed
}

// Display owns a stream. Logs are written through it, so that they never land
// in the middle of the progress line.
type Display struct {
	out   io.Writer
	width func() int // nil when out is no terminal

	mu     sync.Mutex
	step   Step
	logged Step
	since  time.Time
	drawn  bool
}

// New returns a display on out. It draws only if draw is set and out is a terminal.
func New(out io.Writer, draw bool) *Display {
	d := &Display{out: out}
	if file, ok := out.(*os.File); ok && draw && term.IsTerminal(int(file.Fd())) {
		d.width = func() int {
			if width, _, err := term.GetSize(int(file.Fd())); err == nil && width > 0 {
				return width
			}
			return 80
		}
	}
	return d
}

// Draws reports whether progress is a line on a terminal.
func (d *Display) Draws() bool { return d.width != nil }

// Write passes on whole lines of the log.
func (d *Display) Write(p []byte) (int, error) {
	d.mu.Lock()
	defer d.mu.Unlock()
	d.erase()
	return d.out.Write(p)
}

// Show makes s the work in hand.
func (d *Display) Show(s Step) {
	d.mu.Lock()
	defer d.mu.Unlock()
	if s.Name != d.step.Name {
		d.since = time.Now()
	}
	d.step = s
}

// Clear takes the progress line away until the next Show.
func (d *Display) Clear() {
	d.mu.Lock()
	defer d.mu.Unlock()
	d.step = Step{}
	d.erase()
}

// Start reports the work in hand until stop is called.
func (d *Display) Start(log *slog.Logger) (stop func()) {
	every, report := logEvery, func() { d.log(log) }
	if d.Draws() {
		every, report = redrawEvery, d.draw
	}
	ticker, done := time.NewTicker(every), make(chan struct{})
	go func() {
		for {
			select {
			case <-ticker.C:
				report()
			case <-done:
				return
			}
		}
	}()
	return func() {
		ticker.Stop()
		close(done)
		d.Clear()
	}
}

func (d *Display) erase() {
	if d.drawn {
		fmt.Fprint(d.out, eraseLine)
		d.drawn = false
	}
}

func (d *Display) draw() {
	d.mu.Lock()
	defer d.mu.Unlock()
	if d.step.Name == "" {
		return
	}
	// A line that wraps could not be erased.
	line := []rune(d.step.line(time.Since(d.since)))
	fmt.Fprint(d.out, eraseLine+string(line[:min(len(line), d.width()-1)]))
	d.drawn = true
}

func (d *Display) log(log *slog.Logger) {
	d.mu.Lock()
	s, elapsed, same := d.step, time.Since(d.since), d.step == d.logged
	d.logged = s
	d.mu.Unlock()
	if s.Name == "" || s.Idle && same {
		return
	}
	attrs := []any{"phase", s.Name, "seconds", int(elapsed.Seconds())}
	if s.Total > 0 {
		attrs = append(attrs, "done", s.Done, "total", s.Total)
	}
	if s.Detail != "" {
		attrs = append(attrs, "detail", s.Detail)
	}
	log.Info("progress", attrs...)
}

func (s Step) line(elapsed time.Duration) string {
	spinner := []rune("⠋⠙⠹⠸⠼⠴⠦⠧⠇⠏")
	parts := []string{string(spinner[int(elapsed/redrawEvery)%len(spinner)]), s.Name}
	if s.Total > 0 {
		filled := int(barWidth * min(s.Done, s.Total) / s.Total)
		parts = append(parts, strings.Repeat("█", filled)+strings.Repeat("░", barWidth-filled), inspect.Count(s.Done)+"/"+inspect.Count(s.Total))
	}
	if s.Detail != "" {
		parts = append(parts, s.Detail)
	}
	return strings.Join(append(parts, "("+elapsed.Truncate(time.Second).String()+")"), " ")
}
