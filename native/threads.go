package native

import (
	"runtime"
	"sync"
)

// threading is how OpenBLAS was built, as openblas_get_parallel gives it.
type threading int

const (
	serialBuild threading = iota
	pthreadBuild
	openMPBuild
)

// pool divides OpenBLAS's threads among the solves in progress.
//
// A pthread build has one number for the whole process, which is safe to change
// at any time. The pool lowers it, and puts the host's back when the last solve
// ends. An OpenMP build's number is never changed: each call is told to use all
// of those threads or one.
type pool struct {
	sync.Mutex
	solves, serial int
	limit          int // what the solves divide
	library        int // OpenBLAS's number when it was last read or set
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

// observe takes a number that the host has set as the new limit.
func (p *pool) observe() {
	if n := libraryThreads(); n != p.library {
		p.limit, p.library = n, n
	}
}

// share returns how many threads each solve may use.
func (p *pool) share() int {
	if p.serial > 0 {
		return 1
	}
	return p.evenShare()
}

func (p *pool) evenShare() int { return max(1, p.limit/max(1, p.solves)) }

func (p *pool) apply() {
	if share := p.share(); build == pthreadBuild && share != p.library {
		setLibraryThreads(share)
		p.library = libraryThreads()
	}
}

// granted returns how many threads a call gets when it is due the given number.
func (p *pool) granted(due int) int {
	switch {
	case build == pthreadBuild:
		return due
	case due < p.library && canRunAlone:
		return 1
	}
	return p.library
}

// SetThreads sets the number of threads that OpenBLAS may use in this process,
// between one and the number of processors. Concurrent solves share them. The
// Go backend follows GOMAXPROCS instead.
//
// An OpenMP build cannot safely change its number, which OMP_NUM_THREADS sets.
// There a smaller n holds this module's calls, and no others, to one thread.
func SetThreads(n int) {
	threads.Lock()
	defer threads.Unlock()
	threads.observe()
	threads.limit = min(max(n, 1), runtime.NumCPU())
	threads.apply()
}

// Serial runs f with OpenBLAS held to one thread, so that rounding errors do
// not depend on the thread count or on other solves. In an OpenMP build that
// covers this module's calls alone.
func Serial(f func()) {
	threads.adjust(0, 1)
	defer threads.adjust(0, -1)
	f()
}

func threadLimit() int {
	threads.Lock()
	defer threads.Unlock()
	threads.observe()
	return threads.granted(threads.limit)
}
