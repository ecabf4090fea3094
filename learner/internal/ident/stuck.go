package ident

import (
	"math"

	"github.com/laglq/laglq/internal/dense"
)

const (
	// stuckChance is the probability below which noise does not explain a sensor's repeats.
	stuckChance = 1e-12
	// restError is how far, in standard deviations of the output, a linear model may misplace
	// a plant's rest. Friction holds a motor still where the model has it creep.
	restError = 0.25
)

// sensor follows the repeats of one output.
type sensor struct {
	last, lastStep float64
	repeats        int
	stuck          bool
}

// dropStuck leaves out a reading that repeats in all the waiting rows, if neither chance
// nor a plant at rest explains that, and from then on until it moves.
func (f *outlierFilter) dropStuck(r *Row) {
	for i, v := range r.X {
		s := &f.sensors[i]
		if v != s.last || r.Break {
			step := math.Abs(v - s.last)
			if math.IsNaN(step) || r.Break {
				step = 0 // a log may start at rest
			}
			*s = sensor{last: v, lastStep: step}
			continue
		}
		s.repeats++
		if !s.stuck && f.staysAt(i, v) && f.improbable(i, s) && f.shouldMove(i, v) {
			s.stuck = true
			if len(f.found.Stuck) < listedOutliers {
				f.found.Stuck = append(f.found.Stuck, Outlier{f.passed, i, v, r.File, r.Line})
			}
		}
		if s.stuck {
			r.X[i] = math.NaN()
		}
	}
}

func (f *outlierFilter) staysAt(output int, reading float64) bool {
	for i := range f.waiting {
		if f.row(i).X[output] != reading {
			return false
		}
	}
	return f.waiting > lookAhead
}

// improbable reports whether a sensor's repeats, with those that wait, are too many for its
// noise. One repeat has a chance of about twice the quantization step over the noise. The
// last step takes the noise's place if it is smaller, since a plant without noise does come to rest.
func (f *outlierFilter) improbable(output int, s *sensor) bool {
	quantum := max(f.scorer.resolution[output], dense.Eps*math.Abs(s.last))
	chance := 2 * quantum / min(f.scorer.noise[output], s.lastStep)
	return math.Pow(chance, float64(s.repeats+lookAhead)) < stuckChance
}

// shouldMove reports whether the model, run through the waiting rows on its own values of
// one output, leaves that output's reading behind. A plant at rest often loses its noise,
// as a tachometer does at zero speed, so repeats alone do not prove a fault.
func (f *outlierFilter) shouldMove(output int, reading float64) bool {
	f.ahead.copyFrom(&f.past)
	for i := range f.waiting {
		r := f.row(i)
		if !f.ahead.full() || r.Break {
			return false
		}
		f.scorer.predict(f.next, f.ahead.z)
		allowed := outlierScore*f.scorer.noise[output]*math.Sqrt(float64(i+1)) + restError*f.scorer.Spread[output]
		if math.Abs(f.next[output]-reading) > allowed {
			return true
		}
		for other, v := range r.X {
			if other != output && !math.IsNaN(v) {
				f.next[other] = v
			}
		}
		f.ahead.push(f.next, r)
	}
	return false
}
