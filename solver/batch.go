package solver

import (
	"context"
	"fmt"
	"runtime"
	"sync"
	"sync/atomic"

	"github.com/laglq/laglq/internal/input"
)

// BatchError is the failure of one problem in a batch.
type BatchError struct {
	Index int // counted from 0
	Err   error
}

func (e *BatchError) Error() string { return fmt.Sprintf("problem %d: %v", e.Index, e.Err) }

// Unwrap returns e.Err.
func (e *BatchError) Unwrap() error { return e.Err }

// Batch calls solve once for each i from 0 to count − 1, on up to GOMAXPROCS
// goroutines that each have their own Solver. A failure stops no other call.
// The one with the lowest index is returned, in a *BatchError. A nil options
// selects the defaults.
func Batch(count int, options *Options, solve func(s *Solver, i int) error) error {
	return BatchContext(context.Background(), count, options, solve)
}

// BatchContext is Batch with Solvers that ctx stops. Once it is done no more
// calls begin, and the error is ctx.Err().
func BatchContext(ctx context.Context, count int, options *Options, solve func(s *Solver, i int) error) error {
	switch {
	case count < 0:
		return input.Errorf(ErrValue, "count", "is %d, which is negative", count)
	case solve == nil:
		return input.Errorf(ErrValue, "solve", "is nil")
	}
	b := batch{count: count, workers: min(count, runtime.GOMAXPROCS(0)), solve: solve}
	var group sync.WaitGroup
	for range b.workers {
		s := newOrDefault(options)
		s.SetContext(ctx)
		group.Go(func() { b.work(s) })
	}
	group.Wait()
	if b.stopped != nil {
		return b.stopped
	}
	if b.first == nil {
		return nil
	}
	return b.first
}

type batch struct {
	count, workers int
	solve          func(*Solver, int) error
	taken          atomic.Int64

	mu      sync.Mutex
	first   *BatchError
	stopped error // the context's, if it cut the batch short
}

func (b *batch) work(s *Solver) {
	// Runs of neighbours keep the workers off each other's cache lines. With a
	// hundred runs each, they finish within about 1% of one another.
	run := max(1, b.count/(100*b.workers))
	for {
		from := int(b.taken.Add(int64(run))) - run
		if from >= b.count {
			return
		}
		for i := from; i < min(from+run, b.count); i++ {
			err := s.work.Err()
			if err == nil {
				err = b.solve(s, i)
			}
			if err != nil && !b.fail(i, err, s.work.Err()) {
				return
			}
		}
	}
}

// fail records the failure of problem i, and reports whether to go on.
func (b *batch) fail(i int, err, stopped error) bool {
	b.mu.Lock()
	defer b.mu.Unlock()
	if b.first == nil || i < b.first.Index {
		b.first = &BatchError{i, err}
	}
	if stopped != nil {
		b.stopped = stopped
	}
	return stopped == nil
}
