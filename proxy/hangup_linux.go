package proxy

import (
	"net"

	"golang.org/x/sys/unix"
)

// hungUp reports whether the peer has closed its half, even if data that it sent before is still unread, and whether
// the connection is gone altogether.
func hungUp(conn *net.TCPConn) (closed, reset bool) {
	raw, err := conn.SyscallConn()
	if err != nil {
		return true, true
	}
	err = raw.Control(func(fd uintptr) {
		polled := []unix.PollFd{{Fd: int32(fd), Events: unix.POLLRDHUP}}
		ready, _ := unix.Poll(polled, 0)
		closed, reset = ready > 0, polled[0].Revents&(unix.POLLHUP|unix.POLLERR) != 0
	})
	return closed || err != nil, reset || err != nil
}
