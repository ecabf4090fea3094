package learner

import (
	"math"
	"math/bits"
	"math/rand/v2"
	"sync/atomic"

	"github.com/laglq/laglq/internal/dense"
	"github.com/laglq/laglq/learner/internal/law"
)

// doubled is the growth of det V that ends an episode. It allows for rounding, so that an exact doubling is not missed.
const doubled = 2 * (1 - 16*dense.Eps)

// episode is when the next plan is due, and what one plan leaves to the next.
type episode struct {
	end        int // the step of the next plan; 0 while the growth of det V decides
	source     rand.PCG
	multiplier float64 // of the last optimistic plan
	newPace    bool    // the next plan must find the pace of the integral action, as the model or the weights are new

	background *background // nil without Realtime
}

// background runs one plan at a time on a goroutine of its own. Between start and done,
// that goroutine owns every field but busy and obsolete.
type background struct {
	planner  *planner
	snapshot snapshot // with memory of its own
	result   result
	work     dense.Work

	run      func() // made once, so that starting it allocates nothing
	done     atomic.Bool
	busy     bool
	obsolete bool // the plan is for a model or for settings that have since been replaced
}

func (c *Controller) newBackground() *background {
	b := &background{snapshot: snapshot{model: c.models.InCharge().Clone(), setPoint: make([]float64, c.frame.Outputs)}}
	b.work.Kernels = c.work.Kernels
	b.run = func() {
		b.result = b.planner.plan(&b.work, &b.snapshot)
		b.done.Store(true)
	}
	return b
}

func (c *Controller) episodeOver() bool {
	end := c.episode.end
	return (end == 0 && c.models.Growth >= doubled || end > 0 && c.journal.status.Steps >= end) && !c.models.Frozen()
}

// snapshot shares the Controller's memory.
func (c *Controller) snapshot() snapshot {
	e, status := &c.episode, &c.journal.status
	// The pace takes a Riccati solve, and changes little once the plant is known, so episodes 1, 2, 4, 8, … find it.
	paceDue := e.newPace || bits.OnesCount(uint(status.Episodes+1)) == 1
	return snapshot{
		model: c.models.InCharge(), setPoint: c.runner.SetPoint(), last: c.runner.Law(), steps: status.Steps, source: e.source,
		multiplier: e.multiplier, findPace: paceDue && c.models.Drift > 0, complete: c.models.Frozen(),
		vet: c.monitor.Alarmed() && c.models.GuardsAll(), onTrial: c.monitor.FreshInCharge(), version1: c.format == 1,
	}
}

// replan starts an episode, because the last is over or the model in charge was replaced.
func (c *Controller) replan(replaced bool) {
	if !c.models.Plausible() {
		replaced = c.learn(c.monitor.Rollback())
	}
	b := c.episode.background
	switch {
	case b == nil:
		c.noteFailure(c.planNow())
	case b.busy:
		if replaced {
			c.abandonPlan()
		}
		c.follow()
	default:
		s := c.snapshot()
		b.snapshot.model.Copy(s.model)
		copy(b.snapshot.setPoint, s.setPoint)
		s.model, s.setPoint = b.snapshot.model, b.snapshot.setPoint
		s.source.Seed(c.episode.source.Uint64(), c.episode.source.Uint64()) // dither goes on drawing from the first
		b.planner, b.snapshot, b.busy, b.obsolete = c.planner, s, true, false
		c.beginEpisode()
		go b.run()
		c.follow()
	}
}

// planNow plans on this goroutine.
func (c *Controller) planNow() error {
	r := c.planWith(c.planner, c.snapshot())
	if r.implausible {
		c.learn(c.monitor.Rollback())
		r = c.planWith(c.planner, c.snapshot())
	}
	c.adoptNow(&r)
	return r.err
}

func (c *Controller) planWith(p *planner, s snapshot) (r result) {
	p.repeatably(func() { r = p.plan(&c.work, &s) })
	return r
}

// adoptNow starts the episode of a plan that was made on this goroutine.
func (c *Controller) adoptNow(r *result) {
	c.abandonPlan()
	c.beginEpisode()
	c.episode.source = r.source
	c.adopt(r)
}

func (c *Controller) beginEpisode() {
	c.models.Growth, c.episode.end, c.episode.newPace = 1, 0, false
	c.journal.status.Episodes++
}

// abandonPlan discards the plan that runs in the background, if one does, and makes another due.
func (c *Controller) abandonPlan() {
	if b := c.episode.background; b != nil && b.busy {
		b.obsolete, c.models.Growth, c.episode.end = true, doubled, 0
	}
}

// collectPlan swaps in the law of a background plan that has finished.
func (c *Controller) collectPlan() {
	b := c.episode.background
	if b == nil || !b.done.Load() {
		return
	}
	b.done.Store(false)
	b.busy = false
	switch {
	case b.obsolete:
	case b.result.implausible:
		c.learn(c.monitor.Rollback())
		c.models.Growth = doubled
	default:
		c.adopt(&b.result)
		c.noteFailure(b.result.err)
	}
}

func (c *Controller) adopt(r *result) {
	if steps := c.journal.status.Steps; r.length > 0 {
		c.episode.end = steps + min(r.length, math.MaxInt-steps)
	}
	if r.drift > 0 {
		c.models.Drift = r.drift
	}
	if c.format > 1 { // version 1 has no room for it
		c.episode.multiplier = r.multiplier
	}
	c.use(r.law)
}

func (c *Controller) use(l law.Loaded) {
	c.runner.Use(l)
	if c.models.Frozen() {
		c.models.Freeze(l.Theta)
	}
	c.follow()
}

func (c *Controller) noteFailure(err error) {
	if err != nil {
		c.journal.report(Event{Kind: PlanFailed, Err: err})
	}
}

// solveEquilibrium gives the present gain the equilibrium of the present estimate.
// With complete, the law also gets its model, which freezing and real time need.
func (c *Controller) solveEquilibrium(complete bool) {
	w, p, s := &c.work, c.planner, c.snapshot()
	defer w.Release(w.Mark())
	s.complete = complete
	p.repeatably(func() {
		equilibrium := p.equilibrium(w, &s, s.model.Solve(w))
		if next, err := law.New(w, p.units, p.settings, equilibrium, s.last.Gain, s.last.Dither); err == nil {
			c.use(next.Load())
		}
	})
}
