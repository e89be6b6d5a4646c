package harness

import (
	"os/exec"
	"strings"
	"syscall"
	"testing"
	"time"
)

// Output runs a program that has to succeed, and returns its standard output.
func Output(t testing.TB, cmd *exec.Cmd) string {
	t.Helper()
	var stderr strings.Builder
	cmd.Stderr = &stderr
	out, err := cmd.Output()
	if err != nil {
		t.Fatalf("%s: %v\n%s%s", cmd, err, out, &stderr)
	}
	return string(out)
}

// Daemon starts a server, and returns once ready says so, given all that it has written.
// The test's end stops it with SIGTERM.
func Daemon(t testing.TB, cmd *exec.Cmd, ready func(output string) bool) {
	t.Helper()
	var output lockedBuffer
	cmd.Stdout, cmd.Stderr, cmd.WaitDelay = &output, &output, time.Second
	Must(t, cmd.Start())
	exited := make(chan struct{})
	go func() {
		_ = cmd.Wait()
		close(exited)
	}()
	t.Cleanup(func() {
		client.CloseIdleConnections()
		_ = cmd.Process.Signal(syscall.SIGTERM)
		select {
		case <-exited:
		case <-time.After(Patience):
			t.Errorf("%s did not exit on SIGTERM", cmd)
			_ = cmd.Process.Kill()
		}
		if text := output.String(); t.Failed() {
			t.Logf("the end of the output of %s:\n%s", cmd, text[max(0, len(text)-1500):])
		}
	})
	Eventually(t, cmd.Path+" is ready", func() bool {
		select {
		case <-exited:
			t.Fatalf("%s exited", cmd)
		default:
		}
		return ready(output.String())
	})
}
