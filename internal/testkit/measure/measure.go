// Package measure holds what the benchmarks share. It imports only the test kits engine and binary.
package measure

import (
	"fmt"
	"log"
	"os"
	"runtime"
	"slices"
	"strings"
	"time"
)

// Must ends a benchmark if err is not nil. It panics, so that what is deferred still cleans up.
func Must(err error) {
	if err != nil {
		log.Panic(err)
	}
}

// Median returns the middle value, or the higher of the two.
func Median(values []float64) float64 { return slices.Sorted(slices.Values(values))[len(values)/2] }

// Seconds returns the median time of each piece of work.
func Seconds(rounds int, work ...func()) []float64 { return inTurns(rounds, func() {}, Median, work) }

// Best returns the least time of each piece of work, in seconds. Each run starts with the garbage collected.
func Best(rounds int, work ...func()) []float64 { return inTurns(rounds, runtime.GC, slices.Min, work) }

// inTurns lets the pieces of work take turns, so that a busy spell of the machine meets them alike.
func inTurns(rounds int, prepare func(), summarise func([]float64) float64, work []func()) []float64 {
	times := make([][]float64, len(work))
	for range rounds {
		for i, do := range work {
			prepare()
			start := time.Now()
			do()
			times[i] = append(times[i], time.Since(start).Seconds())
		}
	}
	summaries := make([]float64, len(work))
	for i := range summaries {
		summaries[i] = summarise(times[i])
	}
	return summaries
}

// PeakMB returns the most memory that a process has had resident. It needs Linux.
func PeakMB(pid int) float64 {
	status, err := os.ReadFile(fmt.Sprintf("/proc/%d/status", pid))
	Must(err)
	_, rest, _ := strings.Cut(string(status), "VmHWM:")
	var kibibytes float64
	_, err = fmt.Sscan(rest, &kibibytes)
	Must(err)
	return kibibytes * 1024 / 1e6
}
