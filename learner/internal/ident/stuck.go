package ident

import (
	"math"

	"github.com/laglq/laglq/internal/dense"
)

// stuckChance is the probability below which noise does not explain a sensor's repeats.
const stuckChance = 1e-12

// sensor follows the repeats of one output.
type sensor struct {
	last, lastStep float64
	repeats        int
	stuck          bool
}

// dropStuck leaves out a reading that repeats in all the waiting rows, if chance
// cannot explain that, and from then on until it moves.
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
		if !s.stuck && f.staysAt(i, v) && f.improbable(i, s) {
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
