package harness

import "syscall"

// Wait returns the exit code of a server that has already been told to stop. A second signal would kill it.
func (g *Gateway) Wait() int { return g.end(syscall.Signal(0)) }
