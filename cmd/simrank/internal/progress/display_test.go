package progress

import (
	"log/slog"
	"strings"
	"testing"
	"unicode/utf8"

	"github.com/simrank/simrank/pipeline"
)

func TestTerminalLineFitsAndMakesWayForLogs(t *testing.T) {
	var out strings.Builder
	d := &Display{out: &out, width: func() int { return 50 }}
	d.Show(Step{Name: "solve", Done: 500, Total: 1000, Detail: strings.Repeat("x", 80)})
	d.draw()
	line := strings.TrimPrefix(out.String(), eraseLine)
	if utf8.RuneCountInString(line) != 49 || strings.Count(line, "█") != barWidth/2 || !strings.Contains(line, "500/1,000") {
		t.Errorf("drew %q", line)
	}
	out.Reset()
	if _, err := d.Write([]byte("log\n")); err != nil {
		t.Fatal(err)
	}
	d.Clear()
	d.draw()
	if out.String() != eraseLine+"log\n" {
		t.Errorf("then wrote %q", out.String())
	}
}

func TestElsewhereProgressIsLogged(t *testing.T) {
	var out strings.Builder
	d := New(&out, true)
	log, stage := slog.New(slog.NewTextHandler(d, nil)), d.Observer()
	expect := func(text string) {
		t.Helper()
		out.Reset()
		d.log(log)
		if got := out.String(); d.Draws() || !strings.Contains(got, text) || text == "" && got != "" {
			t.Errorf("logged %q, want %q", got, text)
		}
	}
	stage.Ingested(pipeline.Status{Pending: 1200})
	expect("1,200 new events")
	expect("") // an idle stage stays quiet
	stage.Progress(pipeline.PhaseSolve, 3, 30)
	stage.Ingested(pipeline.Status{Pending: 7})
	expect("done=3 total=30")
	expect("phase=solve")
	stage.Published(nil)
	expect("7 new events")
}
