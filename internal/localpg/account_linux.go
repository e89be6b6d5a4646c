package localpg

import "syscall"

// disguiseAs starts a process in a user namespace where root appears as uid. It
// keeps root's files and loses every capability.
func disguiseAs(attr *syscall.SysProcAttr, uid int) {
	attr.Cloneflags = syscall.CLONE_NEWUSER
	attr.UidMappings = []syscall.SysProcIDMap{{ContainerID: uid, HostID: 0, Size: 1}}
	attr.GidMappings = []syscall.SysProcIDMap{{ContainerID: uid, HostID: syscall.Getegid(), Size: 1}}
}
