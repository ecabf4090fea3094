package dense

import (
	"runtime"
	"sync"
	"sync/atomic"
	"time"
)

// grain is the number of multiplications that repays a thread.
const grain = 1 << 17

// linger is how long a goroutine polls before it sleeps or ends. Waking a
// thread is slow, and one product mostly follows another within that time.
const linger = 300 * time.Microsecond

// threadsFor returns the threads for a number of multiplications.
func (k Blocked) threadsFor(cost float64) int {
	if cost < 2*grain {
		return 1
	}
	threads := int(min(cost/grain, float64(runtime.GOMAXPROCS(0))))
	if k.Limit != nil {
		return max(1, min(threads, k.Limit()))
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
	back       atomic.Int64 // the last part that a helper took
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

// run does the parts of t, and returns j to its pool. The caller works too, so
// it never waits for a helper to start. It takes parts from the front and the
// helpers from the back, so that each core mostly meets data that it has cached.
func (j *job) run(t task, parts, threads int) {
	if parts == 0 {
		return
	}
	j.task = t
	j.unfinished.Store(int64(parts))
	j.back.Store(int64(parts))
	j.unclaimed.Store(int64(parts))
	invite(j, min(parts, threads)-1)
	j.work(false)
	for start := time.Now(); j.unfinished.Load() > 0 && time.Since(start) < linger; {
		runtime.Gosched()
	}
	<-j.finished
	j.task, j.product, j.substitution = nil, product{}, substitution{}
	jobs.Put(j)
}

func (j *job) work(helping bool) {
	ar := arenas.Get().(*Arena)
	defer arenas.Put(ar)
	for part := 0; j.unclaimed.Add(-1) >= 0; part++ {
		if helping {
			part = int(j.back.Add(-1))
		}
		j.task.do(part, ar)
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
			j.work(true)
			idle = time.Now()
		default:
			if time.Since(idle) > linger {
				return
			}
			runtime.Gosched()
		}
	}
}
