// Package memory tells how much memory the process may still use, so that work
// which cannot fit is refused before it starts. A Go program cannot recover from
// an allocation that fails.
package memory

import (
	"fmt"
	"math"
	"runtime"
	"runtime/metrics"

	"github.com/laglq/laglq/internal/input"
)

// negligible is the number of bytes that Check grants without asking the system.
// Asking reads several files, which would dominate a small solve.
const negligible = 8 << 20

// Check returns nil if the process can take so many more bytes. Otherwise it
// returns an *input.Error of the kind input.ErrTooLarge, which reads
//
//	problem is too large: <what> needs 12 GB of memory, but only 3.5 GB is available
//
// The count is a float64, so that a product of dimensions cannot overflow.
func Check(what string, bytes float64) error {
	if bytes <= negligible || bytes <= Available() {
		return nil
	}
	runtime.GC() // garbage counts as used until it has been collected
	available := Available()
	if bytes <= available {
		return nil
	}
	return input.Errorf(input.ErrTooLarge, what, "needs %s of memory, but only %s is available", Format(bytes), Format(available))
}

// Available returns the number of bytes that the process can still take. On
// Linux that is the least of what the machine, the process's control groups,
// RLIMIT_AS and RLIMIT_DATA leave. On macOS it is the physical memory less the
// Go heap. Elsewhere only the size of the address space is known.
func Available() float64 {
	return max(0, min(systemAvailable(readHeap()), math.MaxInt))
}

// heap is the state of Go's heap, in bytes.
type heap struct {
	objects  float64 // in use, or not yet collected
	free     float64 // reusable, and still backed by physical memory
	released float64 // reusable, and holding address space only
}

func readHeap() heap {
	samples := []metrics.Sample{
		{Name: "/memory/classes/heap/objects:bytes"},
		{Name: "/memory/classes/heap/free:bytes"},
		{Name: "/memory/classes/heap/released:bytes"},
	}
	metrics.Read(samples)
	value := func(i int) float64 { return float64(samples[i].Value.Uint64()) }
	return heap{objects: value(0), free: value(1), released: value(2)}
}

// Format returns a number of bytes in decimal units, such as "1.25 GB".
func Format(bytes float64) string {
	units := []string{"bytes", "kB", "MB", "GB", "TB", "PB", "EB"}
	for len(units) > 1 && bytes >= 999.5 { // what would round to four digits
		bytes, units = bytes/1000, units[1:]
	}
	return fmt.Sprintf("%.3g %s", bytes, units[0])
}
