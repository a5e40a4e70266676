//go:build !linux

package proxy

import "net"

// hungUp cannot tell on this system. A client that has gone is noticed when its answer is written.
func hungUp(*net.TCPConn) (closed, reset bool) { return false, false }
