package radi

import (
	"math"
	"math/cmplx"
	"slices"

	"github.com/laglq/laglq/internal/dense"
)

// iteration is a run of steps towards a residual of zero.
type iteration struct {
	*plant
	state       dense.Mat // [R Kᵀ]
	rank        int       // the columns of R
	feedback    bool      // the steps change K
	probing     bool      // only the residual matters, and not X
	inverseRoot dense.Mat // in discrete time, H⁻¹ = inverseRoot·inverseRootᵀ

	blocks     []dense.Mat // of Z
	trace      float64     // of X
	next       forecast    // for the step after the last
	compressed int         // the columns of Z after it was last compressed
	recent     []dense.Mat // the blocks that the next shift is chosen from
	slowBlock  dense.Mat   // the first one of the slowest shift

	initial, residual float64 // ‖RRᵀ‖ at the start, and now relative to that
	goal              float64 // for the residual
	steps             int
	history           []record
	dominant          complex128   // the last forecast's rate, before it was made real
	rates             []complex128 // of the shifts so far
}

// record is the least residual within a number of steps.
type record struct {
	steps    int
	residual float64
}

// newIteration starts from X = 0 and the residual rrᵀ. If gain is present, it stays as it is.
func (p *plant) newIteration(r, gain dense.Mat) *iteration {
	it := &iteration{plant: p, rank: r.Cols, feedback: p.inputs > 0 && !gain.Present(), inverseRoot: identity(p.inputs)}
	if it.feedback {
		gain = dense.New(p.n, p.inputs)
	}
	it.state, it.initial, it.residual = p.beside(r, gain), p.inner(r, r).Norm(), 1
	if it.initial == 0 {
		it.initial, it.residual = 1, 0
	}
	return it
}

func (it *iteration) gain() dense.Mat { return columns(it.state, it.rank, it.inputs) }
func (it *iteration) columns() int    { return width(it.blocks) }

func (it *iteration) report(stage string) {
	if !it.probing {
		it.progress = Progress{stage, it.steps, it.columns(), it.residual}
	}
	it.Report(it.progress)
}

// converge takes steps until the relative residual is at most goal.
func (it *iteration) converge(goal float64) error {
	var w watch
	it.goal = goal
	for extra := 0; ; {
		it.next = it.forecast()
		if it.residual <= goal {
			// One more shift costs far less than a check that fails.
			const maxExtra, safeShare = 3, 0.01
			if extra == maxExtra || !(it.next.added > safeShare*it.Tolerance*it.trace) {
				return nil
			}
			extra++
		}
		if err := it.use(it.next.rate); err != nil {
			return err
		}
		if !it.dissipative && w.suspects(it) {
			// Feedback will move a mode that it reaches, and nothing moves one that it does not.
			m, err := it.findMode()
			if err != nil {
				return err
			}
			if m != nil && !m.reachable {
				return it.modeError(m)
			}
		}
		if it.hopeless() {
			return notLowRank(it.steps, it.residual)
		}
		// Compressing on the way bounds the memory of a long iteration.
		const slack = 800
		if it.columns() > 2*it.compressed+slack {
			if _, err := it.compress(goal); err != nil {
				return err
			}
		}
	}
}

// use factors the shift for a rate, and takes steps with it.
func (it *iteration) use(rate complex128) error {
	if err := it.factorNear(rate); err != nil {
		return err
	}
	slowest, _ := it.rateRange()
	isSlowest := len(it.rates) == 0 || cmplx.Abs(rate) <= slowest
	it.rates = append(it.rates, rate)
	parts := it.factored.parts()
	n := rows(identity(parts*it.rank), 0, it.rank)
	converged := it.residual <= it.goal
	for step := range it.stepsPerShift() {
		before := it.residual
		v, err := it.solveLoop(dense.N, it.state, it.b)
		if err != nil {
			return err
		}
		if err := it.advance(v, it.multiplierOf(it.factored), n); err != nil {
			return err
		}
		it.remember()
		if isSlowest && step == 0 {
			it.slowBlock = it.recent[len(it.recent)-1]
		}
		it.report("iterating")
		// A shift that makes the residual leap is near the mirror image of an unstable mode, and has done its work.
		const leap = 10
		if !converged && it.residual <= it.goal || it.residual > leap*before {
			break
		}
	}
	return nil
}

// stepsPerShift returns how often a factorization may be used. Each further step
// with one shift gains less, so it pays only as far as factorizations are dear.
func (it *iteration) stepsPerShift() int {
	const (
		fewest, most = 3, 6
		slowness     = 8 // of a multiplication in a step, relative to one in a factorization
	)
	step := slowness * 2 * it.factor.Entries * float64(it.state.Cols)
	steps := fewest + int(it.factor.Multiplications/step)
	if !it.definiteShifts() && it.factored.parts() == 1 { // LU costs twice what Cholesky does, and its solves no more
		steps++
	}
	return min(steps, most)
}

// remember records the step that was just taken.
func (it *iteration) remember() {
	least := it.residual
	if len(it.history) > 0 {
		least = min(least, it.history[len(it.history)-1].residual)
	}
	it.history = append(it.history, record{it.steps, least})
	it.recent = append(it.recent, it.blocks[len(it.blocks)-1])
	for width(it.recent[1:]) >= max(recentSteps*it.rank, recentColumns) {
		it.recent = slices.Delete(it.recent, 0, 1)
	}
	if it.probing {
		it.blocks = nil
	}
}

const (
	// A plant with a solution of low rank needs some tens of steps, and one with
	// strong transport up to a few hundred.
	maxSteps = 1000
	// Transport holds the residual level for a while, so its pace is judged only from this step on.
	patience = 120
)

// hopeless reports whether the goal is out of reach at the pace of the later half of the steps.
func (it *iteration) hopeless() bool {
	if it.steps < patience || it.residual <= it.goal {
		return false
	}
	// Once the steps have spanned the whole space, a small plant converges at any damping.
	if it.n <= maxSteps/2 {
		return it.steps > maxSteps
	}
	half, now := it.history[len(it.history)/2], it.history[len(it.history)-1]
	pace := math.Log(half.residual/now.residual) / float64(now.steps-half.steps)
	return pace*float64(maxSteps-it.steps) < math.Log(now.residual/it.goal)
}

// watch tells when a residual behaves as if a mode were not stable: it grows, or stays level.
type watch struct {
	level        float64 // the residual when it last fell, or was last suspected
	since, waits int
}

func (w *watch) suspects(it *iteration) bool {
	const (
		growth     = 1e4
		levelSteps = 12 // doubled at each suspicion, since looking for a mode is dear
	)
	if w.level == 0 || it.residual < w.level/2 {
		w.level, w.since = it.residual, it.steps
		return false
	}
	if it.residual < growth*w.level && it.steps-w.since < levelSteps<<w.waits {
		return false
	}
	w.level, w.since, w.waits = it.residual, it.steps, w.waits+1
	return true
}

// rateRange returns the least and the largest modulus of the rates that were used.
func (it *iteration) rateRange() (slowest, fastest float64) {
	if len(it.rates) == 0 {
		return it.typicalRate, it.typicalRate
	}
	slowest = math.Inf(1)
	for _, rate := range it.rates {
		slowest, fastest = min(slowest, cmplx.Abs(rate)), max(fastest, cmplx.Abs(rate))
	}
	return slowest, fastest
}
