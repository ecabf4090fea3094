package sim

import (
	"context"
	"math"
	"math/rand/v2"

	"gonum.org/v1/gonum/mat"

	"github.com/laglq/laglq/internal/dense"
	"github.com/laglq/laglq/learner"
)

const (
	maxSpell = 10  // steps under one random gain
	stateCap = 1e6 // xᵀQx, in units of the noise's cost, at which random gains are stopped

	leastRidgeFactor = 1e-6 // keeps V well enough conditioned to factor
)

// passive only collects samples.
type passive struct{}

func (passive) Decide(b *learner.Belief) (learner.Policy, error) {
	n, d := b.B.Dims()
	return learner.Policy{K: mat.NewDense(d, n, nil), Steps: math.MaxInt}, nil
}

// warmUp returns the ridge estimate after some steps of exploration. With no K0,
// it follows Faradonbeh, Tewari and Michailidis: at least 1 + ⌈d/n⌉ random gains
// in turn. A state that passes the cap is put back to zero.
func (s *knownPlant) warmUp(ctx context.Context, cfg learner.Config, steps int, rng *rand.Rand, spent *tally) (learner.Prior, error) {
	cfg.Strategy = passive{}
	cfg.Prior.A, cfg.Prior.B = mat.NewDense(s.n, s.n, nil), mat.NewDense(s.n, s.d, nil)
	recorder, err := learner.New(cfg)
	if err == nil && s.k0.Present() {
		cfg.Prior.V = s.limitRidge(dense.From(recorder.Model().V)).Matrix()
		recorder, err = learner.New(cfg)
	}
	if err != nil {
		return learner.Prior{}, err
	}
	m, gain := s.start(rng), dense.New(s.d, s.n)
	spell := min(max(steps/(2+s.d/s.n), 1), maxSpell)
	for t := range steps {
		if t%pollEvery == 0 && ctx.Err() != nil {
			return learner.Prior{}, ctx.Err()
		}
		if s.k0.Present() {
			for i := range m.u {
				m.u[i] = s.excite[i]*rng.NormFloat64() - dense.Dot(m.x, s.k0.Row(i))
			}
		} else {
			if t%spell == 0 {
				s.drawGain(gain, rng)
			}
			gain.MulVec(m.u, m.x)
		}
		m.charge(spent, m.cost())
		m.advance()
		if err := recorder.Observe(m.x, m.u, m.next); err != nil {
			return learner.Prior{}, err
		}
		copy(m.x, m.next)
		if !s.k0.Present() && quadratic(&s.q, m.x) > stateCap*s.noiseCost {
			clear(m.x)
		}
	}
	return recorder.Model(), nil
}

// limitRidge keeps the ridge v from outweighing one sample of an excited input.
func (s *knownPlant) limitRidge(v dense.Mat) dense.Mat {
	for i, size := range s.excite {
		if j := s.n + i; size != 0 {
			factor := min(1, max(math.Abs(size)/math.Sqrt(v.At(j, j)), leastRidgeFactor))
			v.View(j, 0, 1, v.Cols).Scale(factor)
			v.View(0, j, v.Rows, 1).Scale(factor)
		}
	}
	return v
}

// drawGain makes the input cost about as much as the state, in any units.
func (s *knownPlant) drawGain(gain dense.Mat, rng *rand.Rand) {
	for i := range s.d {
		for j := range s.n {
			gain.Set(i, j, s.excite[i]*rng.NormFloat64()*math.Sqrt(s.q.At(j, j)/s.r.At(i, i)/float64(s.d)))
		}
	}
}
