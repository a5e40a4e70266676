package activity

import (
	"slices"
	"strings"
	"sync"
	"time"
)

const maxEvents = 20

// Event is something that has happened once or more.
type Event struct {
	// Subject says to whom or by what, and Detail what.
	Subject string    `json:"subject"`
	Detail  string    `json:"detail"`
	Count   int64     `json:"count"`
	Last    time.Time `json:"last"`
}

// Events holds the latest ones. The zero Events is empty, and is safe for concurrent use.
type Events struct {
	mu sync.Mutex
	// list has the latest first.
	list []Event
}

// Add notes an event, or counts it again.
func (e *Events) Add(subject, detail string) {
	event := Event{Subject: subject[:min(len(subject), MaxText)], Detail: detail[:min(len(detail), MaxText)], Count: 1, Last: time.Now()}
	e.mu.Lock()
	defer e.mu.Unlock()
	if i := slices.IndexFunc(e.list, func(old Event) bool { return old.Subject == event.Subject && old.Detail == event.Detail }); i >= 0 {
		event.Count += e.list[i].Count
		e.list = slices.Delete(e.list, i, i+1)
	}
	event.Subject, event.Detail = strings.Clone(event.Subject), strings.Clone(event.Detail) // They may be parts of long texts.
	e.list = slices.Insert(e.list[:min(len(e.list), maxEvents-1)], 0, event)
}

// Latest returns a copy of the events, the latest first.
func (e *Events) Latest() []Event {
	e.mu.Lock()
	defer e.mu.Unlock()
	return append([]Event{}, e.list...)
}
