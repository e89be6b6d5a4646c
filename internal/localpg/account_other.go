//go:build !linux

package localpg

import "syscall"

// disguiseAs does nothing without user namespaces, so chooseAccount rejects it.
func disguiseAs(*syscall.SysProcAttr, int) {}
