package ident

import (
	"math"
	"math/rand/v2"
	"slices"

	tk "github.com/laglq/laglq/internal/testkit"
)

// lagged is a pole behind a dead time. It starts at rest at zero.
type lagged struct {
	pole, gain float64
	x          float64
	waiting    []float64
}

func newLagged(pole, gain float64, deadTime int) *lagged {
	return &lagged{pole: pole, gain: gain, waiting: make([]float64, deadTime)}
}

func (p *lagged) step(u float64) {
	p.waiting = append(p.waiting, u)
	p.x, p.waiting = p.pole*p.x+(1-p.pole)*p.gain*p.waiting[0], p.waiting[1:]
}

// randomSteps returns a signal of ±1 that changes sign once in hold samples on average.
func randomSteps(rng *rand.Rand, hold float64) func() float64 {
	level := 1.0
	return func() float64 {
		if rng.Float64() < 1/hold {
			level = -level
		}
		return level
	}
}

// record returns a log of the plant under an input, through a sensor with that noise.
func (p *lagged) record(rng *rand.Rand, rows int, noise float64, input func(t int) float64) (log []Row) {
	for t := range rows {
		u := input(t)
		log = append(log, Row{X: []float64{p.x + noise*rng.NormFloat64()}, U: []float64{u}, Break: t == 0})
		p.step(u)
	}
	return log
}

// holdReadings makes the sensor refresh only after the numbers of rows that period returns.
func holdReadings(log []Row, period func() int) []Row {
	for t := 0; t < len(log); {
		end := min(t+period(), len(log))
		for _, r := range log[t:end] {
			r.X[0] = log[t].X[0]
		}
		t = end
	}
	return log
}

// hover is a log of a mass that a lagging thrust holds against a wandering load, under a PID
// controller. Its input is dithered by random steps of the given size, and logged to that quantum.
func hover(seed, rows int, dither, quantum float64, setPoint func(t int) float64) (log []Row) {
	const dt = 0.02
	rng := tk.Rand(seed)
	steps := randomSteps(rng, 12)
	var height, speed, thrust, load, integral, rate, last float64
	for t := range rows {
		reading := height + 0.003*rng.NormFloat64()
		miss := reading - setPoint(t)
		integral, rate, last = integral+dt*miss, 0.7*rate+0.3*(reading-last)/dt, reading
		u := dither*steps() - 0.5*miss - 0.3*integral - 0.25*rate
		log = append(log, Row{X: []float64{reading}, U: []float64{quantum * math.Round(u/quantum)}})
		thrust, load = thrust+0.25*(u-thrust), 0.97*load+0.005*rng.NormFloat64()
		speed += dt * (18*thrust + load - 0.1*speed)
		height += dt * speed
	}
	return log
}

func constant(level float64) func(int) float64 { return func(int) float64 { return level } }

func stepResponse(r *Result, samples int) []float64 {
	return slices.Clone(r.Model.StepResponse(r.Model.Layout.Outputs, samples).Data)
}
