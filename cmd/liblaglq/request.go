package main

// #include "bridge.h"
//
// static int callMonitor(laglq_monitor monitor, uintptr_t data, const char *progress) { return monitor((void *)data, progress); }
import "C"

import (
	"context"
	"sync"
	"sync/atomic"
	"time"
	"unsafe"

	"github.com/laglq/laglq/internal/input"
	"github.com/laglq/laglq/internal/progress"
	"github.com/laglq/laglq/solver"
)

// monitorInterval is the time between two calls of a laglq_monitor.
const monitorInterval = 100 * time.Millisecond

// request is a laglq_request.
type request struct {
	tolerance float64
	marginal  bool
	monitor   C.laglq_monitor
	data      C.uintptr_t // not a pointer, since the caller may keep any number in it
}

// readRequest returns the default request for NULL.
func readRequest(given unsafe.Pointer) (request, error) {
	r, err := readStruct[C.laglq_request]("request", given)
	if err == nil && !(0 <= r.tolerance && r.tolerance < 1) {
		err = input.Errorf(input.ErrValue, "tolerance", "is %v but must be at least 0 and below 1", r.tolerance)
	}
	return request{tolerance: float64(r.tolerance), marginal: r.marginal != 0, monitor: r.monitor, data: C.uintptr_t(uintptr(r.monitor_data))}, err
}

// watch runs work under the request's monitor, which sees the last text given
// to report and may cancel ctx. The dense solvers report through ctx by themselves.
func (r *request) watch(work func(ctx context.Context, report func(text string)) error) error {
	if r.monitor == nil {
		return work(context.Background(), func(string) {})
	}
	// Steps come far more often than the monitor looks, so they are put into words only then.
	var last atomic.Pointer[solver.Progress]
	last.Store(new(solver.Progress))
	ctx, cancel := context.WithCancel(solver.WithProgress(context.Background(), func(p solver.Progress) { last.Store(&p) }))
	monitor, data := r.monitor, r.data
	var watcher sync.WaitGroup
	watcher.Go(func() {
		ticker := time.NewTicker(monitorInterval)
		defer ticker.Stop()
		for {
			select {
			case <-ctx.Done():
				return
			case <-ticker.C:
				text := []byte(progress.Dense(*last.Load()) + "\x00")
				if C.callMonitor(monitor, data, (*C.char)(unsafe.Pointer(&text[0]))) != 0 {
					cancel()
					return
				}
			}
		}
	})
	defer watcher.Wait()
	defer cancel()
	return work(ctx, func(text string) { last.Store(&solver.Progress{Stage: text}) })
}
