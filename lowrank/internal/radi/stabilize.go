package radi

import "github.com/laglq/laglq/internal/dense"

// A step with a fixed gain multiplies each mode of the residual by a factor that
// is below 1 in modulus only if the mode is stable. So random vectors can decay
// only if all modes are, unless they began with almost nothing of some mode. For
// decayProbes standard normal vectors, the chance that a given mode begins below
// decayed in all is about 1e-9.
const (
	decayProbes = 4
	decayed     = 0.01
)

// maxMirrored limits the unstable modes that Q may hide. Each costs several factorizations.
const maxMirrored = 100

// stabilize shows that the closed loop is stable, or makes it so.
//
// The iteration rises to the least semidefinite solution, which leaves alone an
// unstable mode that Q does not show. The stabilizing solution has that mode at
// its mirror image, and one more step, on its left eigenvector, puts it there.
func (it *iteration) stabilize() error {
	for range maxMirrored {
		it.report("checking")
		m, err := it.unstableMode()
		switch {
		case err != nil || m == nil:
			return err
		case m.marginal || !m.reachable:
			return it.modeError(m)
		}
		order, multiplier := m.vector.Cols, m.pole
		if it.discrete {
			multiplier = 1 / m.pole
		}
		v := combination{basis: m.vector, mix: identity(order), coupling: it.inner(m.vector, it.b)}
		if err := it.advance(v, multiplier, dense.New(it.rank, order)); err != nil {
			return err
		}
	}
	return errUnproven
}

// unstableMode returns a mode of the closed loop that is not stable, or nil if random vectors decay.
func (it *iteration) unstableMode() (*mode, error) {
	probe := it.newIteration(it.gaussian(decayProbes), it.gain())
	probe.probing, probe.goal = true, decayed*decayed/probe.initial
	var w watch
	for probe.residual > probe.goal {
		if err := probe.use(probe.forecast().rate); err != nil {
			return nil, err
		}
		if w.suspects(probe) {
			if m, err := probe.findMode(); m != nil || err != nil {
				return m, err
			}
		}
		if probe.hopeless() {
			return nil, errUnproven
		}
	}
	return nil, nil
}
