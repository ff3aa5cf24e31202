package process

import (
	"bufio"
	"context"
	"fmt"
	"io"
	"os"
	"os/exec"
	"runtime/debug"
	"strings"
	"sync"
	"syscall"
	"testing"
)

const programVariable = "PROCESS_TEST_PROGRAM"

// Each program ends the process, and writes its text on the way.
var programs = map[string]struct {
	run  func() int
	code int
	text string
}{
	"usage": {func() int { fmt.Println("a library's remark"); return 2 }, 2, "a library's remark"},
	"panic": {func() int { go panic("in a goroutine"); select {} }, 134, "panic: in a goroutine"},
	"fatal": {func() int { new(sync.Mutex).Unlock(); return 0 }, 134, "fatal error: sync: unlock"},
	"stack": {func() int { debug.SetMaxStack(1 << 16); return descend(1 << 20) }, 134, "stack overflow"},
	"stopped": {func() int {
		fmt.Println(UntilSignal(context.Background(), func(ctx context.Context) error {
			fmt.Println("waiting")
			<-ctx.Done()
			return ctx.Err()
		}))
		return 1
	}, 1, "interrupted"},
}

func descend(depth int) int {
	if depth == 0 {
		return 0
	}
	return descend(depth-1) + 1
}

func TestMain(m *testing.M) {
	if program, found := programs[os.Getenv(programVariable)]; found {
		Main(func(stdout *os.File) int {
			fmt.Fprint(stdout, "result")
			return program.run()
		})
	}
	m.Run()
}

func TestHowTheProcessEnds(t *testing.T) {
	for name, program := range programs {
		for place, flags := range map[string]uintptr{"under a shell": 0, "first in a container": syscall.CLONE_NEWPID} {
			t.Run(name+", "+place, func(t *testing.T) {
				var stdout strings.Builder
				cmd := exec.CommandContext(t.Context(), os.Args[0])
				cmd.Env, cmd.Stdout, cmd.SysProcAttr = []string{programVariable + "=" + name}, &stdout, &syscall.SysProcAttr{Cloneflags: flags}
				pipe, err := cmd.StderrPipe()
				if err == nil {
					err = cmd.Start()
				}
				if os.IsPermission(err) && flags != 0 {
					t.Skip("needs the right to make a PID namespace")
				} else if err != nil {
					t.Fatal(err)
				}
				lines := bufio.NewReader(pipe)
				first, _ := lines.ReadString('\n')
				if first == "waiting\n" {
					_ = cmd.Process.Signal(syscall.SIGTERM)
				}
				rest, _ := io.ReadAll(lines)
				_ = cmd.Wait()
				code := cmd.ProcessState.ExitCode()
				if status := cmd.ProcessState.Sys().(syscall.WaitStatus); status.Signaled() {
					code = 128 + int(status.Signal())
				}
				if stderr := first + string(rest); code != program.code || stdout.String() != "result" || !strings.Contains(stderr, program.text) {
					t.Errorf("exit code %d, want %d; stdout %q; stderr:\n%.1000s", code, program.code, stdout.String(), stderr)
				}
			})
		}
	}
}
