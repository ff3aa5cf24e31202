package process

import (
	"os"
	"os/exec"
	"os/signal"
	"runtime/debug"
	"syscall"
)

// Main runs a program, and exits with its code.
//
// Go ends a panic or a fatal error with code 2, which here means bad usage and is
// never retried. So a crash raises SIGABRT instead, which shells report as 134.
// Libraries that print get stderr: only the program has the real stdout.
func Main(program func(stdout *os.File) int) {
	if os.Getpid() == 1 {
		if code, ran := runAsChild(); ran {
			os.Exit(code)
		}
	}
	if os.Getenv("GOTRACEBACK") != "crash" {
		// Nobody asked for a core file, which would be the size of the graph.
		_ = syscall.Setrlimit(syscall.RLIMIT_CORE, &syscall.Rlimit{})
	}
	debug.SetTraceback("crash")
	stdout := os.Stdout
	os.Stdout = os.Stderr
	os.Exit(program(stdout))
}

// runAsChild is for the first process of a container, which Linux shields from
// its own SIGABRT. The child cannot outlive it.
func runAsChild() (code int, ran bool) {
	self, err := os.Executable()
	if err != nil {
		return 0, false
	}
	forwarded := []os.Signal{syscall.SIGTERM, syscall.SIGINT, syscall.SIGHUP, syscall.SIGQUIT, syscall.SIGABRT}
	signals := make(chan os.Signal, len(forwarded))
	signal.Notify(signals, forwarded...)
	child := &exec.Cmd{Path: self, Args: os.Args, Stdin: os.Stdin, Stdout: os.Stdout, Stderr: os.Stderr}
	if child.Start() != nil {
		signal.Stop(signals)
		return 0, false
	}
	go func() {
		for s := range signals {
			_ = child.Process.Signal(s) // it may have ended
		}
	}()
	_ = child.Wait() // the state says how it ended
	if status, ok := child.ProcessState.Sys().(syscall.WaitStatus); ok && status.Signaled() {
		const killedBySignal = 128 // as in a shell
		return killedBySignal + int(status.Signal()), true
	}
	return child.ProcessState.ExitCode(), true
}
