// Package sim measures the regret of learners on simulated plants.
//
// A run is a warm-up, which is not counted unless asked for, and then each learner
// from x = 0 on the same noise. With the optimal gain K* and value P*, the regret is
//
//	Σ (u + K*x)ᵀ(R + BᵀP*B)(u + K*x).
//
// The paper's Σ(cost − J*) has the same mean up to a bounded term, but carries
// noise of order √T that hides the good learners. It is reported too.
package sim

import (
	"cmp"
	"context"
	"math"
	"runtime"
	"slices"
	"sync"

	"github.com/laglq/laglq/internal/input"
	"github.com/laglq/laglq/lapack"
	"github.com/laglq/laglq/learner"
	"github.com/laglq/laglq/native"
	"github.com/laglq/laglq/solver"
)

// MaxRuns is the largest number of runs. Memory grows with it, and not with the steps.
const MaxRuns = 100_000

// The default experiment takes a few seconds.
const defaultRuns, defaultSteps, defaultWarmUp = 20, 100_000, 2000

// Learner is one of those compared. Its Strategy is called from several goroutines.
type Learner struct {
	Name     string
	Strategy learner.Strategy // nil for the built-in one of that name
}

// Experiment describes a comparison. One Seed gives one Result at any GOMAXPROCS.
type Experiment struct {
	Plant    Plant
	Learners []Learner
	Runs     int // zero for 20
	Steps    int // zero for 100,000
	WarmUp   int // zero for the Plant's
	Seed     uint64

	Method  solver.Method
	Backend lapack.Backend

	// Progress, if not nil, is called after each run, never concurrently.
	Progress func(finished, runs int)

	// ColdStart leaves the warm-up out, and needs a zero WarmUp. The learners
	// then start from the estimate A = 0, B = 0, with the weight of one sample.
	ColdStart bool
	// CountWarmUp adds the warm-up's regret to each learner's, before its first step.
	CountWarmUp bool
}

// Result sums up the finished runs.
type Result struct {
	Runs, WarmUp int
	Times        []int   // checkpoints, evenly spaced in log t; the last is Steps
	OptimalCost  float64 // J*
	Learners     []Regret

	// Guarantee is that of the warm-up with the largest ε₀.
	Guarantee learner.Guarantee
	// WarmUpRegret is the mean regret of the warm-up, counted or not.
	WarmUpRegret float64
}

// Regret is one learner's record.
type Regret struct {
	Name      string
	Mean, P90 []float64 // over the runs, at each of Result.Times
	Median    []float64 // likewise
	StdErr    float64   // of the last Mean; zero for one run
	PaperMean float64   // the mean of Σ(cost − J*)

	// Diverged counts the runs in which one step cost over 10¹²·J*. Each stops
	// there and is charged that much, so that Mean and P90 are lower bounds.
	Diverged int
	// FailedPlans counts the replans that left the gain as it was. Failure is the reason for the first.
	FailedPlans int
	Failure     error
}

// Run carries out the experiment on GOMAXPROCS goroutines. If ctx ends first, it
// returns the context's error together with a Result of the runs that had
// finished, which is nil if none had.
func Run(ctx context.Context, e Experiment) (result *Result, err error) {
	if err := e.complete(); err != nil {
		return nil, err
	}
	native.Serial(func() { result, err = e.runAll(ctx) })
	return result, err
}

// complete checks the settings and fills in the defaults.
func (e *Experiment) complete() (err error) {
	e.Runs, e.Steps = cmp.Or(e.Runs, defaultRuns), cmp.Or(e.Steps, defaultSteps)
	if !e.ColdStart {
		e.WarmUp = cmp.Or(e.WarmUp, e.Plant.WarmUp, defaultWarmUp)
	}
	switch {
	case e.ColdStart && e.WarmUp != 0:
		return input.Errorf(input.ErrValue, "WarmUp", "is %d, but a cold start has none", e.WarmUp)
	case e.Runs < 0 || e.Runs > MaxRuns:
		return input.Errorf(input.ErrValue, "Runs", "is %d but must lie between 1 and %d", e.Runs, MaxRuns)
	case e.Steps < 0 || e.WarmUp < 0:
		return input.Errorf(input.ErrValue, "Steps", "and WarmUp are %d and %d, but must be positive", e.Steps, e.WarmUp)
	case len(e.Learners) == 0:
		return input.Errorf(input.ErrValue, "Learners", "is empty")
	}
	e.Learners = slices.Clone(e.Learners)
	for i, l := range e.Learners {
		if slices.ContainsFunc(e.Learners[:i], func(other Learner) bool { return other.Name == l.Name }) {
			return input.Errorf(input.ErrValue, "Learners", "names %q twice", l.Name)
		}
		if l.Strategy == nil {
			if e.Learners[i].Strategy, err = learner.Named(l.Name); err != nil {
				return err
			}
		}
	}
	return nil
}

func (e *Experiment) runAll(ctx context.Context) (*Result, error) {
	s, err := newKnownPlant(&e.Plant, solver.Options{Method: e.Method, Backend: e.Backend})
	if err != nil {
		return nil, err
	}
	ctx, cancel := context.WithCancel(ctx)
	defer cancel()
	var (
		times, runs       = checkpoints(e.Steps), make([]*run, e.Runs)
		workers           sync.WaitGroup
		mu                sync.Mutex
		started, finished int
	)
	for range min(runtime.GOMAXPROCS(0), e.Runs) {
		workers.Go(func() {
			mu.Lock()
			defer mu.Unlock()
			for started < e.Runs && err == nil {
				index := started
				started++
				mu.Unlock()
				r, failure := e.run(ctx, s, times, index)
				mu.Lock()
				if failure != nil {
					if err == nil {
						err = failure
					}
					cancel()
					return
				}
				runs[index] = r
				finished++
				if e.Progress != nil {
					e.Progress(finished, e.Runs)
				}
			}
		})
	}
	workers.Wait()
	if finished == 0 {
		return nil, err
	}
	return e.summarize(s, times, slices.DeleteFunc(runs, func(r *run) bool { return r == nil })), err
}

func checkpoints(steps int) (times []int) {
	const perDecade = 10
	for k := 0.0; math.Pow(10, k/perDecade)+0.5 < float64(steps); k++ {
		times = append(times, int(math.Pow(10, k/perDecade)+0.5))
	}
	return slices.Compact(append(times, steps))
}

func (e *Experiment) summarize(s *knownPlant, times []int, runs []*run) *Result {
	result := &Result{Runs: len(runs), WarmUp: e.WarmUp, Times: times, OptimalCost: s.optimalCost}
	result.Guarantee = slices.MaxFunc(runs, func(a, b *run) int { return cmp.Compare(a.guarantee.Radius, b.guarantee.Radius) }).guarantee
	count, values := float64(len(runs)), make([]float64, len(runs))
	for _, r := range runs {
		result.WarmUpRegret += r.warmUp.regret / count
	}
	for i, l := range e.Learners {
		regret := Regret{Name: l.Name, Mean: make([]float64, len(times))}
		for k := range times {
			for j, r := range runs {
				values[j] = r.trials[i].curve[k]
				regret.Mean[k] += values[j] / count
			}
			slices.Sort(values)
			regret.P90 = append(regret.P90, values[(9*len(runs)+9)/10-1])
			regret.Median = append(regret.Median, (values[(len(runs)-1)/2]+values[len(runs)/2])/2)
		}
		for j, r := range runs {
			t := &r.trials[i]
			regret.StdErr = math.Hypot(regret.StdErr, (values[j]-regret.Mean[len(times)-1])/math.Sqrt(count*max(1, count-1)))
			regret.PaperMean += t.paper / count
			regret.FailedPlans += t.failedPlans
			if regret.Failure == nil {
				regret.Failure = t.failure
			}
			if t.diverged {
				regret.Diverged++
			}
		}
		result.Learners = append(result.Learners, regret)
	}
	return result
}
