// Command simrank keeps SimRank neighbours and factors up to date from a stream
// of edges. docs/commands.md describes it.
package main

import (
	"context"
	"errors"
	"fmt"
	"io"
	"log/slog"
	"os"

	"github.com/simrank/simrank/cmd/simrank/internal/cli"
	"github.com/simrank/simrank/cmd/simrank/internal/process"
	"github.com/simrank/simrank/cmd/simrank/internal/progress"
	"github.com/simrank/simrank/schema"
)

// version is set by releases, with -ldflags "-X main.version=v1.2.3".
var version string

const (
	exitDone  = 0
	exitRetry = 1
	exitUsage = 2
	exitData  = 3
)

func main() {
	process.Main(func(stdout *os.File) int { return run(os.Args[1:], os.Environ(), stdout, os.Stderr) })
}

// program is one process's settings and streams.
type program struct {
	flags
	call           *cli.Call
	stdout, stderr io.Writer
	display        *progress.Display
	log            *slog.Logger
	kafkaOutage    func() error // nil unless the command reads a topic
}

func run(args, environ []string, stdout, stderr io.Writer) int {
	p := &program{stdout: stdout, stderr: stderr}
	err := p.app().Main(context.Background(), args, environ, stdout)
	code := exitCode(err)
	switch {
	case err == nil:
	case p.logFormat == "json":
		slog.New(slog.NewJSONHandler(stderr, nil)).Error("failed", "error", err, "exit_code", code)
	default:
		fmt.Fprintln(stderr, "simrank:", err)
	}
	return code
}

func exitCode(err error) int {
	switch {
	case err == nil:
		return exitDone
	case errors.Is(err, schema.ErrUsage):
		return exitUsage
	case errors.Is(err, schema.ErrData):
		return exitData
	}
	return exitRetry
}

// action surrounds a command's work with what all commands have: the log,
// progress, signals and the garbage collector's settings.
func (p *program) action(work func(ctx context.Context, args []string) error) func(context.Context, *cli.Call) error {
	return func(ctx context.Context, call *cli.Call) error {
		p.call = call
		p.display = progress.New(p.stderr, p.logFormat == "text" && call.Getenv("TERM") != "dumb")
		if err := p.openLog(p.logLevel); err != nil {
			return err
		}
		for _, warning := range call.Warnings {
			p.log.Warn(warning)
		}
		if call.Getenv("GOGC") == "" {
			process.KeepHeapTight()
		}
		if call.Getenv("GOMEMLIMIT") == "" {
			process.LimitHeap(p.stage.UsableMemory())
		}
		process.ShedProgram()
		defer p.display.Start(p.log)()
		err := process.Profiled(p.cpuProfile, func() error {
			return process.UntilSignal(ctx, func(ctx context.Context) error { return work(ctx, call.Args) })
		})
		switch {
		case p.continuous() && errors.Is(err, process.ErrInterrupted):
			p.log.Info("stopped")
			return nil
		case p.continuous() && errors.Is(err, process.ErrAbandoned):
			p.log.Warn("stopped without waiting for the work in hand; the next run does it again")
			return nil
		}
		return err
	}
}

func (p *program) openLog(levelName string) error {
	var level slog.Level
	if err := level.UnmarshalText([]byte(levelName)); err != nil {
		return err
	}
	options := &slog.HandlerOptions{Level: level}
	if p.logFormat == "json" {
		p.log = slog.New(slog.NewJSONHandler(p.display, options))
	} else {
		p.log = slog.New(slog.NewTextHandler(p.display, options))
	}
	slog.SetDefault(p.log) // for libraries that use package log
	return nil
}
