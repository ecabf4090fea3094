package dense

import (
	"runtime"
	"sync"
	"sync/atomic"
	"time"
)

// grain is the number of multiplications that repays a thread.
const grain = 1 << 18

// linger is how long a goroutine polls before it sleeps or ends. Waking a
// thread takes about as long, and one product mostly follows another at once.
const linger = 100 * time.Microsecond

// threadsFor returns the threads for a number of multiplications, up to limit if that is positive.
func threadsFor(cost float64, limit int) int {
	if cost < 2*grain || limit == 1 {
		return 1
	}
	threads := int(min(cost/grain, float64(runtime.GOMAXPROCS(0))))
	if limit > 0 {
		return min(threads, limit)
	}
	return threads
}

// task is work in independent parts.
type task interface{ do(part int, ar *Arena) }

// job hands out the parts of a task. It holds the task too, to spare an allocation.
type job struct {
	product      product
	substitution substitution

	task       task
	unclaimed  atomic.Int64
	unfinished atomic.Int64
	finished   chan struct{}
}

var (
	jobs   = sync.Pool{New: func() any { return &job{finished: make(chan struct{}, 1)} }}
	arenas = sync.Pool{New: func() any { return new(Arena) }}

	// offers invites helpers. One that comes late finds no part left, or those
	// of the job's next task.
	offers  = make(chan *job, 256)
	helpers atomic.Int64
)

// run does the parts of t, the last first, and returns j to its pool. The
// caller works too, so it never waits for a helper to start.
func (j *job) run(t task, parts, threads int) {
	j.task = t
	j.unfinished.Store(int64(parts))
	j.unclaimed.Store(int64(parts))
	invite(j, min(parts, threads)-1)
	j.work()
	for start := time.Now(); j.unfinished.Load() > 0 && time.Since(start) < linger; {
		runtime.Gosched()
	}
	<-j.finished
	j.product, j.substitution = product{}, substitution{}
	jobs.Put(j)
}

func (j *job) work() {
	ar := arenas.Get().(*Arena)
	defer arenas.Put(ar)
	for part := j.unclaimed.Add(-1); part >= 0; part = j.unclaimed.Add(-1) {
		j.task.do(int(part), ar)
		if j.unfinished.Add(-1) == 0 {
			j.finished <- struct{}{}
		}
	}
}

// invite offers j to the given number of helpers, and starts those that are missing.
func invite(j *job, wanted int) {
	for range wanted {
		select {
		case offers <- j:
		default:
		}
		if n := helpers.Load(); n < int64(wanted) && helpers.CompareAndSwap(n, n+1) {
			go help()
		}
	}
}

// help takes offers until none has come for a while.
func help() {
	defer helpers.Add(-1)
	for idle := time.Now(); ; {
		select {
		case j := <-offers:
			j.work()
			idle = time.Now()
		default:
			if time.Since(idle) > linger {
				return
			}
			runtime.Gosched()
		}
	}
}
