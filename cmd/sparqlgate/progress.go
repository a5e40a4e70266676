package main

import (
	"fmt"
	"io"
	"strings"
	"sync"
	"time"

	"github.com/sparqlgate/sparqlgate/internal/gate/compute"
)

const (
	// Work that ends sooner than progressDelay is not reported.
	progressDelay = time.Second
	// A terminal has one line that is redrawn; a log gets a new line each time.
	redrawInterval = 200 * time.Millisecond
	logInterval    = 5 * time.Second
	eraseLine      = "\r\x1b[K"
)

// progress reports the state of long work at intervals. Its methods are safe for concurrent use.
type progress struct {
	out      io.Writer
	terminal bool
	start    time.Time

	mutex          sync.Mutex
	activity       string
	total          compute.Round
	shown, stopped bool
}

func startProgress(out io.Writer, quiet bool) *progress {
	p := &progress{out: out, terminal: isTerminal(out), start: time.Now(), activity: "working", stopped: quiet}
	time.AfterFunc(progressDelay, p.tick)
	return p
}

// doing names the work. Once a round has ended, its figures are shown instead.
func (p *progress) doing(activity string) {
	p.mutex.Lock()
	defer p.mutex.Unlock()
	p.activity = activity
}

func (p *progress) round(r compute.Round) {
	p.mutex.Lock()
	defer p.mutex.Unlock()
	// The count starts again when a query falls back to another plan.
	if r.Number > 1 {
		r.Triples, r.Requests = r.Triples+p.total.Triples, r.Requests+p.total.Requests
	}
	p.total = r
}

func (p *progress) line() string {
	state := p.activity
	if r := p.total; r.Number > 0 {
		state = fmt.Sprintf("round %d: %s, %s", r.Number, counted(r.Triples, "triple"), counted(r.Requests, "request"))
	}
	return fmt.Sprintf("%s (%v)", state, time.Since(p.start).Round(time.Second))
}

func (p *progress) tick() {
	p.mutex.Lock()
	defer p.mutex.Unlock()
	if p.stopped {
		return
	}
	if p.shown = true; p.terminal {
		_, _ = io.WriteString(p.out, eraseLine+p.line())
		time.AfterFunc(redrawInterval, p.tick)
	} else {
		_, _ = fmt.Fprintln(p.out, "sparqlgate:", p.line())
		time.AfterFunc(logInterval, p.tick)
	}
}

// stop clears the terminal's line for the answer or the error, and gives a log the final count.
func (p *progress) stop() {
	p.mutex.Lock()
	defer p.mutex.Unlock()
	if p.shown && p.terminal {
		_, _ = io.WriteString(p.out, eraseLine)
	} else if p.shown && p.total.Number > 0 {
		_, _ = fmt.Fprintln(p.out, "sparqlgate:", p.line())
	}
	p.shown, p.stopped = false, true
}

// byteProgress reports how many bytes have been written to it, with a bar if their total is positive.
type byteProgress struct {
	*progress
	done, total int64
}

func (p *byteProgress) Write(read []byte) (int, error) {
	p.done += int64(len(read))
	p.doing(fmt.Sprintf("%s%.1f MB read", drawBar(p.done, p.total), float64(p.done)/1e6))
	return len(read), nil
}

// drawBar draws nothing unless the total is positive.
func drawBar(done, total int64) string {
	const width = 30
	if total <= 0 {
		return ""
	}
	percent := int(min(100*done/total, 100))
	return fmt.Sprintf("[%-*s] %3d%%  ", width, strings.Repeat("#", percent*width/100), percent)
}

// counted writes a number with its noun.
func counted(n int64, noun string) string {
	if n == 1 {
		return "1 " + noun
	}
	return fmt.Sprintf("%d %ss", n, noun)
}
