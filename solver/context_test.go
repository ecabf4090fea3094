package solver

import (
	"context"
	"errors"
	"strings"
	"sync/atomic"
	"testing"

	"gonum.org/v1/gonum/mat"

	"github.com/laglq/laglq/internal/dense"
	"github.com/laglq/laglq/internal/memory"
	tk "github.com/laglq/laglq/internal/testkit"
)

// Cancelled at any of its steps, a solve takes no other, stores nothing, and leaves its Solver usable.
func TestCancellationAtEveryStep(t *testing.T) {
	slow, unweighted := regulator(tk.HardFamily(tk.Rand(1), 16)), regulator(tk.Eye(16), tk.Eye(16))
	unweighted.Q = tk.Scale(0, unweighted.Q)
	everySolver(t, func(t *testing.T, newSolver maker) {
		s := newSolver(Options{Refine: true})
		want := mustSolve(t, s, slow).X
		for _, p := range []Problem{slow, unweighted, {A: slow.A, Q: slow.Q}} {
			for stopAt, reports := 1, 1; reports >= stopAt-1 && stopAt < 30; stopAt++ {
				ctx, cancel := context.WithCancel(t.Context())
				reports = 0
				s.SetContext(WithProgress(ctx, func(step Progress) {
					reports++
					if reports == stopAt {
						cancel()
					}
					if step.Stage == "" || step.Step < 1 {
						t.Errorf("reported %+v", step)
					}
				}))
				sol, err := solveAny(s, p, false)
				cancel()
				if stopAt == 1 && reports == 0 || reports > stopAt || reports == stopAt && (!errors.Is(err, context.Canceled) || sol.X != nil) {
					t.Errorf("cancelled at step %d: %d steps, error %v", stopAt, reports, err)
				}
			}
		}
		s.SetContext(t.Context())
		if !mat.Equal(mustSolve(t, s, slow).X, want) {
			t.Error("the cancelled solves changed a later one")
		}
	})
}

func TestContextForms(t *testing.T) {
	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	half, one, fast := tk.Diag(-0.5), tk.Eye(1), &Options{Method: Fast}
	p, filter := regulator(half, one), FilterProblem{A: half, C: one, W: one, V: one}
	second := func(_ any, err error) error { return err }
	for i, err := range []error{
		second(DAREContext(ctx, p, fast)), second(CAREContext(ctx, p, nil)),
		second(LyapunovContext(ctx, half, nil, one, fast)), second(ContinuousLyapunovContext(ctx, half, nil, one, nil)),
		second(KalmanContext(ctx, filter, nil)), second(ContinuousKalmanContext(ctx, filter, fast)),
	} {
		if !errors.Is(err, context.Canceled) {
			t.Errorf("call %d: got %v", i, err)
		}
	}
	if _, err := DARE(p, nil); err != nil {
		t.Errorf("a later call without the context: %v", err)
	}
}

func TestBatchStopsWithItsContext(t *testing.T) {
	const count = 100_000
	ctx, cancel := context.WithCancel(t.Context())
	var calls atomic.Int64
	err := BatchContext(ctx, count, nil, func(*Solver, int) error {
		calls.Add(1)
		cancel()
		return nil
	})
	if !errors.Is(err, context.Canceled) || calls.Load() > count/100 {
		t.Errorf("%d calls, error %v", calls.Load(), err)
	}
}

func TestWorkspaceThatCannotFitIsRefused(t *testing.T) {
	if memory.Available() > 1e12 {
		t.Skip("the memory that is left is not known here")
	}
	var w dense.Work
	err := reserve(&w, form{}, QZ, 1<<17, 1)
	if !errors.Is(err, ErrTooLarge) || !strings.Contains(err.Error(), "of memory") || w.Capacity() != 0 {
		t.Errorf("got %v, with %d values taken", err, w.Capacity())
	}
}
