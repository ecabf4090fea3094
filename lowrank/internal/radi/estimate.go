package radi

import (
	"math"
	"math/cmplx"

	"github.com/laglq/laglq/internal/dense"
)

const (
	errorProbes = 4 // random vectors that measure a term of the error of X
	gainProbes  = 4 // and random combinations of the inputs, for that of K

	// A real shift finds a third or more of the error in the modes within a
	// factor of ten of its rate, so the shifts of the estimate are a hundred apart.
	rateSpacing = 100
	// errorSafety covers that third, shared by two neighbours, and the chance in the probes.
	errorSafety = 3

	// A gain that is below this share of ‖B‖‖X‖‖E‖ comes from cancellation, and its error is measured against that.
	smallGain = 1e-5
)

// estimateError estimates the Newton correction D, which solves the closed
// loop's Lyapunov equation with the true residual on its right. With S the
// inverse of a shifted closed loop, the term
//
//	decay·Sᴴ·residual·S
//
// is the part of D in the modes near that shift. The estimate is the sum of the
// terms' norms over real shifts, from near the fastest that the iteration used
// down to below the slowest mode, and over the next shift if that is complex.
func (c *candidate) estimateError(it *iteration) error {
	probes := c.gaussian(errorProbes)
	if c.inputs > 0 {
		mix := identity(c.inputs)
		if c.inputs > gainProbes {
			mix = c.randomized(dense.New(c.inputs, gainProbes))
			mix.Scale(1 / math.Sqrt(gainProbes))
		}
		probes = c.beside(probes, c.times(c.b, c.product(c.inverseRoot, transposed(c.inverseRoot), mix)))
	}
	var ofX, ofK, largest float64
	add := func(rate complex128, share float64) error {
		x, k, err := c.errorNear(rate, probes)
		x, k = x/share, k/share
		ofX, ofK = ofX+x, ofK+k
		if max(x, k) >= largest {
			c.worst, largest = rate, max(x, k)
		}
		c.estimate = errorSafety * max(ofX, ofK)
		c.Report(c.progress)
		return err
	}
	if math.Abs(imag(it.next.rate)) > math.Abs(real(it.next.rate)) {
		if err := add(it.next.rate, 1); err != nil {
			return err
		}
	}
	slowest, fastest := it.rateRange()
	slow := c.gaussian(decayProbes)
	reach := math.Sqrt(rateSpacing)
	for rate := max(fastest/reach, slowest); ; rate /= rateSpacing {
		if err := add(complex(-rate, 0), it.leastDamping(rate/reach, rate*reach)); err != nil {
			return err
		}
		if rate > slowest {
			continue
		}
		done, err := c.lowPass(&slow)
		if done || err != nil {
			return err
		}
		if rate < c.slowestRate() {
			return errTooSlow
		}
	}
}

// leastDamping returns the least damping ratio of the shifts in a range of
// moduli. A real shift finds only that share of the error in an oscillating mode.
func (it *iteration) leastDamping(from, to float64) float64 {
	const floor = 0.01 // below it, a mode is left to the term of the next shift
	least := 1.0
	for _, rate := range it.rates {
		if modulus := cmplx.Abs(rate); from <= modulus && modulus <= to {
			least = min(least, -real(rate)/modulus)
		}
	}
	return max(least, floor)
}

// errorNear returns the norms of the term for one rate, relative to X and to K.
// The probes are random vectors and then combinations of the columns of BH⁻¹.
func (c *candidate) errorNear(rate complex128, probes dense.Mat) (ofX, ofK float64, err error) {
	if err := c.factorNear(rate); err != nil {
		return 0, 0, err
	}
	d, err := c.solveFor(dense.T, probes, c.gain)
	if err != nil {
		return 0, 0, err
	}
	d, err = c.solveFor(dense.N, c.applyResidual(d), c.gain)
	if err != nil {
		return 0, 0, err
	}
	weight, k := c.decay(c.multiplierOf(c.factored)), probes.Cols
	if c.factored.parts() == 2 { // with its conjugate's, the term is twice its real part
		columns(d, 0, k).Add(1, columns(d, 3*k, k))
		weight *= 2
	}
	ofX = weight * columns(d, 0, errorProbes).Norm() / math.Sqrt(errorProbes) / c.size
	if c.inputs == 0 {
		return ofX, 0, c.ctx.Err()
	}
	// Kᵀ changes by EᵀDB, or in discrete time by FᵀDBH⁻¹.
	change := columns(d, errorProbes, k-errorProbes)
	if c.discrete {
		change = c.applyLoop(c.gain, change)
	} else {
		change = c.apply(c.e.transpose, change)
	}
	if norm := change.Norm(); norm != 0 {
		ofK = weight * norm / max(c.gain.Norm(), smallGain*columns(probes, errorProbes, k-errorProbes).Norm()*c.size*c.e.norm)
	}
	return ofX, ofK, c.ctx.Err()
}

// lowPass filters random vectors with the factored real shift, which keeps the
// modes that are slower than it and damps the others. It reports whether the
// vectors have decayed, so that there is no slower mode.
func (c *candidate) lowPass(vectors *dense.Mat) (done bool, err error) {
	const worthwhile = 2 // the damping below which a slower shift does better
	gain := cmplx.Abs(c.factored.beta)
	if c.discrete {
		gain = real(1 + c.factored.alpha)
	}
	for before := math.Inf(1); ; {
		norm := vectors.Norm()
		if norm <= decayed || !(worthwhile*norm < before) {
			return norm <= decayed, c.ctx.Err()
		}
		solved, err := c.solveFor(dense.N, *vectors, c.gain)
		if err != nil {
			return false, err
		}
		*vectors, before = c.apply(c.e.transpose, solved), norm
		vectors.Scale(gain)
	}
}
