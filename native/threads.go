package native

import (
	"runtime"
	"sync"
)

// pool divides OpenBLAS's threads, whose number is global to the process,
// among the solves in progress. When the last ends, the number is back at what
// the host program had.
type pool struct {
	sync.Mutex
	solves, serial int
	limit, current int // valid while busy
}

var threads pool

// adjust changes the numbers of solves and of serial sections.
func (p *pool) adjust(solves, serial int) {
	p.Lock()
	defer p.Unlock()
	p.observe()
	p.solves += solves
	p.serial += serial
	p.apply()
}

// observe picks up a change that the host made while no solve was running.
func (p *pool) observe() {
	if p.solves == 0 && p.serial == 0 {
		p.limit = libraryThreads()
		p.current = p.limit
	}
}

func (p *pool) apply() {
	share := max(1, p.limit/max(1, p.solves))
	if p.serial > 0 {
		share = 1
	}
	if share != p.current {
		setLibraryThreads(share)
		p.current = share
	}
}

// SetThreads sets the number of threads that OpenBLAS may use in this process,
// between one and the number of processors. Concurrent solves share them. The
// Go backend follows GOMAXPROCS instead.
func SetThreads(n int) {
	threads.Lock()
	defer threads.Unlock()
	threads.observe()
	threads.limit = min(max(n, 1), runtime.NumCPU())
	threads.apply()
}

// Serial runs f with OpenBLAS held to one thread, so that rounding errors do
// not depend on the thread count or on other solves.
func Serial(f func()) {
	threads.adjust(0, 1)
	defer threads.adjust(0, -1)
	f()
}

func threadLimit() int {
	threads.Lock()
	defer threads.Unlock()
	threads.observe()
	return threads.limit
}
