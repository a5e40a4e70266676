package dataset

import (
	"bytes"
	"slices"
	"sync"
	"sync/atomic"
	"time"
)

// Set holds the datasets that are in force, and replaces them without dropping a request. It is safe for concurrent use,
// and must not be empty when it is asked.
type Set struct {
	table atomic.Pointer[table]

	mu       sync.Mutex // serialises changes
	closed   atomic.Bool
	retiring sync.WaitGroup
}

// table does not change.
type table struct {
	all      []*Dataset
	byPrefix map[string]*Dataset
	// longest is the length of the longest prefix.
	longest int
}

// All returns the datasets, in a list that must not be changed. A nil Set has none.
func (s *Set) All() []*Dataset {
	if s == nil || s.table.Load() == nil {
		return nil
	}
	return s.table.Load().all
}

// Replace puts these datasets in force. Each that is no longer among them is closed once its last request has ended.
func (s *Set) Replace(datasets ...*Dataset) {
	s.mu.Lock()
	defer s.mu.Unlock()
	old, t := s.All(), &table{all: datasets, byPrefix: map[string]*Dataset{}}
	for _, d := range datasets {
		if d.set == nil {
			d.set = s
		}
		t.byPrefix[d.Mount.Prefix], t.longest = d, max(t.longest, len(d.Mount.Prefix))
	}
	s.table.Store(t)
	for _, d := range old {
		if !slices.Contains(datasets, d) {
			s.retiring.Go(func() {
				for d.users.Load() > 0 && !s.closed.Load() {
					time.Sleep(50 * time.Millisecond)
				}
				d.Close()
			})
		}
	}
}

// Close closes all the datasets. Their requests must have ended, or been given up.
func (s *Set) Close() {
	s.mu.Lock()
	defer s.mu.Unlock()
	if !s.closed.Swap(true) {
		Each(s.All(), func(d *Dataset) any {
			d.Close()
			return nil
		})
	}
	s.retiring.Wait()
}

// Acquire returns the dataset with the longest prefix that a clean path has, on whole segments, and the rest of the path.
// If there is none, it returns the first dataset, for the request to be counted there. Either must be released.
func (s *Set) Acquire(path []byte) (d *Dataset, rest []byte, found bool) {
	for {
		t := s.table.Load()
		if d, rest = t.find(path); d == nil {
			d, found = t.all[0], false
		} else {
			found = true
		}
		if d.users.Add(1); s.table.Load() == t {
			return d, rest, found
		}
		d.Release() // It may have been closed before it was counted.
	}
}

// Release ends a use that Acquire began.
func (d *Dataset) Release() { d.users.Add(-1) }

func (t *table) find(path []byte) (_ *Dataset, rest []byte) {
	end := len(path)
	if end > t.longest {
		end = bytes.LastIndexByte(path[:t.longest+1], '/')
	}
	for ; end >= 0 && len(path) > 0; end = bytes.LastIndexByte(path[:end], '/') {
		switch d := t.byPrefix[string(path[:max(end, 1)])]; {
		case d == nil || end == 1 && len(path) == 1: // The path "/" is all rest.
		case d.Mount.Subtree:
			return d, path[end:]
		case len(path)-end <= len("/"):
			return d, nil
		}
	}
	return nil, nil
}

// Each calls do for all the datasets side by side, since each may have to wait for Redis.
func Each[T any](datasets []*Dataset, do func(*Dataset) T) []T {
	results := make([]T, len(datasets))
	var all sync.WaitGroup
	for i, d := range datasets {
		all.Go(func() { results[i] = do(d) })
	}
	all.Wait()
	return results
}
