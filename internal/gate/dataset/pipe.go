package dataset

import (
	"cmp"
	"io"
	"sync"
)

// pipeDepth is how many writes a pipe holds.
const pipeDepth = 8

// pipe is an io.Pipe whose writer may run a few writes ahead, so that making an answer and sending it each have a core.
type pipe struct {
	// full has the bytes that were written, and free the buffers that have been read.
	full, free chan []byte
	// err is what the reader gets once full is closed.
	err    error
	closed chan struct{}
	close  sync.Once

	current, unread []byte
}

// piped returns what write writes in the background. Its error, or its panic, is the reader's.
func (d *Dataset) piped(write func(io.Writer) error) io.ReadCloser {
	p := newPipe()
	d.goSafely(p.end, func() { p.end(write(p)) })
	return p
}

func newPipe() *pipe {
	p := &pipe{full: make(chan []byte, pipeDepth), free: make(chan []byte, pipeDepth), closed: make(chan struct{})}
	for range pipeDepth {
		p.free <- nil
	}
	return p
}

func (p *pipe) Write(data []byte) (int, error) {
	select {
	case buffer := <-p.free:
		p.full <- append(buffer[:0], data...)
		return len(data), nil
	case <-p.closed:
		return 0, io.ErrClosedPipe
	}
}

// end is the writer's last call.
func (p *pipe) end(err error) {
	p.err = cmp.Or(err, io.EOF)
	close(p.full)
}

func (p *pipe) Read(into []byte) (int, error) {
	for ; len(p.unread) == 0; p.unread = p.current {
		var more bool
		select {
		case p.current, more = <-p.full:
		case <-p.closed:
			return 0, io.ErrClosedPipe
		}
		if !more {
			return 0, p.err
		} else if len(p.current) == 0 {
			p.free <- p.current
		}
	}
	n := copy(into, p.unread)
	if p.unread = p.unread[n:]; len(p.unread) == 0 {
		p.free <- p.current
	}
	return n, nil
}

// Close is the reader's, and fails the writes that follow.
func (p *pipe) Close() error {
	p.close.Do(func() { close(p.closed) })
	return nil
}
