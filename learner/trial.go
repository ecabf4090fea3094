package learner

import (
	"math"

	"github.com/laglq/laglq/internal/dense"
)

const (
	// The fresh estimator starts with the weight of this many of the prior's samples
	// for each coefficient. A new alarm while it is in charge leaves a tenth of that.
	freshSamples, renewal = 5, 10
	// At an alarm, each gain may have changed by about this share,
	gainDoubt = 0.3
	// and each offset by this many variances of the noise.
	offsetJump = 0.5
	// The lead in log-likelihood at which the rival takes over; a fresh one needs more for each lag.
	winningLead, leadPerLag = 4, 0.4
	// A trial ends this many samples after the last alarm or change of lead.
	trialLength = 300
)

// trial decides what an alarm means. A load, a knock and a burst of noise all
// raise one, and forgetting a good model for them can lose the plant. So the
// proven estimator is frozen but for its offset, a fresh one learns beside it,
// and whichever predicts better is in charge.
type trial struct {
	shape   estimator // the prior's, whose design matrix a fresh one starts from
	samples int       // that the prior rests on

	rival   estimator // the one that is not in charge
	left    int       // samples until the end; zero outside a trial
	lead    float64   // the rival's
	weight  float64   // in samples, that the fresh one started with
	adopted bool      // the fresh one is in charge
}

func (t *trial) running() bool { return t.left > 0 }

// open starts a trial or renews it, with e in charge.
func (t *trial) open(w *dense.Work, e *estimator, u *units, center []float64, loudness float64) {
	defer w.Release(w.Mark())
	if !t.running() {
		t.weight = freshSamples * float64(u.width())
	} else if t.adopted {
		t.weight = max(t.weight/renewal, 1./renewal)
	}
	proven, fresh := t.roles(e)
	e.loosenOffset(offsetJump)
	if t.adopted {
		proven.loosenOffset(offsetJump)
	}
	k, p := e.constant, u.width()
	theta, root := e.factors(w)
	_, shape := t.shape.factors(w)
	root.View(k, k, p, p).Copy(shape.View(k, k, p, p))
	root.View(k, k, p, p).Scale(math.Sqrt(loudness * min(1, t.weight/float64(max(1, t.samples)))))
	doubtGains(w, root, theta, u, center)
	fresh.reset(w, theta, root)
	t.left, t.lead = trialLength, 0
}

// doubtGains widens V = rootᵀ·root, so that each input's effect on each state may
// have been multiplied by 1 ± gainDoubt: about the center, as by another inertia, or
// about zero, as by another amplifier. That is how plants change most often, and it
// is two unknowns, however many lags there are.
func doubtGains(w *dense.Work, root, theta dense.Mat, u *units, center []float64) {
	k := root.Rows - u.width()
	change := w.Mat(root.Rows, 1)
	for i := range u.n {
		for signal := u.n; signal < u.n+u.d; signal++ {
			change.Zero()
			for lag := range u.lags {
				j := k + u.column(signal, lag)
				change.Set(j, 0, gainDoubt*theta.At(i, j)/u.deviation(i))
			}
			widen(w, root, change)
			if k == 1 {
				for j, level := range center {
					change.Set(0, 0, change.At(0, 0)+level*change.At(1+j, 0))
				}
				widen(w, root, change)
			}
		}
	}
	w.Kernels.Triangularize(&w.Arena, root, change)
	root.ZeroBelow(0)
}

// widen adds vvᵀ to the inverse of V = rootᵀ·root, and leaves the root full. With q = root·v,
//
//	root ← (I − c·qqᵀ/‖q‖²)·root,    c = 1 − 1/√(1 + ‖q‖²).
func widen(w *dense.Work, root, v dense.Mat) {
	defer w.Release(w.Mark())
	q := w.Product(asIs, root, asIs, v)
	size := q.Norm()
	if !(size > 0) {
		return
	}
	q.Scale(1 / size)
	// More than this would leave nothing of V along v but rounding errors.
	const most = 1e6
	w.Mul(root, 1/math.Hypot(1, min(size, most))-1, asIs, q, asIs, w.Product(trans, q, asIs, root), 1)
}

func (t *trial) roles(e *estimator) (proven, fresh *estimator) {
	if t.adopted {
		return &t.rival, e
	}
	return e, &t.rival
}

// score counts a sample that the rival predicted better by the given
// log-likelihood, and reports whether that put it in charge.
func (t *trial) score(e *estimator, advantage float64, lags int) (swapped bool) {
	needed := float64(winningLead)
	if !t.adopted {
		// A knock or a load bends the misses for as long as it is among the lags, and a fresh estimator fits that.
		needed += leadPerLag * float64(lags-1)
	}
	// Old losses are forgotten: the fresh one makes them while it learns.
	if t.lead = max(t.lead+advantage, -winningLead); t.lead >= needed {
		t.swap(e)
		return true
	}
	if t.left--; t.left == 0 {
		t.adopted = false
	}
	return false
}

func (t *trial) swap(e *estimator) {
	*e, t.rival = t.rival, *e
	t.adopted, t.left, t.lead = !t.adopted, trialLength, -winningLead
}

// abandon ends a trial with the proven estimator in charge, and reports whether it was not.
func (t *trial) abandon(e *estimator) (swapped bool) {
	if swapped = t.adopted; swapped {
		t.swap(e)
	}
	t.left = 0
	return swapped
}
