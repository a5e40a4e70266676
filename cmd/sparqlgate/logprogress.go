package main

import (
	"fmt"
	"io"
	"os"
	"strings"
	"time"
)

// logProgress draws a bar for the bytes that are written to it.
type logProgress struct {
	// terminal is nil where no one is watching.
	terminal io.Writer
	// total is negative if the size of some input is not known.
	done, total int64
	drawn       time.Time
}

// newLogProgress also finds a missing file before the others have been read.
func newLogProgress(w io.Writer, files []string) (*logProgress, error) {
	p := &logProgress{}
	if isTerminal(w) {
		p.terminal = w
	}
	for _, file := range files {
		info, err := os.Stdin.Stat()
		if file != "-" {
			if info, err = os.Stat(file); err != nil {
				return nil, err
			}
		}
		if err != nil || !info.Mode().IsRegular() {
			p.total = -1
		} else if p.total >= 0 {
			p.total += info.Size()
		}
	}
	return p, nil
}

func (p *logProgress) Write(read []byte) (int, error) {
	const width, pause = 30, 100 * time.Millisecond
	if p.done += int64(len(read)); p.terminal == nil || time.Since(p.drawn) < pause {
		return len(read), nil
	}
	bar := ""
	if p.drawn = time.Now(); p.total > 0 {
		percent := int(min(100*p.done/p.total, 100))
		bar = fmt.Sprintf("[%-*s] %3d%%  ", width, strings.Repeat("#", percent*width/100), percent)
	}
	_, _ = fmt.Fprintf(p.terminal, "\r%s%.1f MB read", bar, float64(p.done)/1e6)
	return len(read), nil
}

func (p *logProgress) clear() {
	if !p.drawn.IsZero() {
		_, _ = io.WriteString(p.terminal, eraseLine)
	}
}
