package mpc

import (
	"math"
	"slices"

	"github.com/laglq/laglq/internal/dense"
)

// grid divides the horizon into blocks of samples, and holds the last sample of each, counted
// from 0. The moves are free at those knots and linear between them, and the limits apply to a
// signal's mean over each block. The first blocks are single samples, so what is about to happen
// is exact. Later ones grow geometrically, so a long horizon makes the program no larger.
type grid []int

const (
	// maxBlocks keeps the factor of a one-input plant's active set within a microcontroller's memory.
	maxBlocks = 40
	// A plant with many inputs gets fewer blocks, down to minBlocks, to stay near maxVariables.
	minBlocks, maxVariables = 12, 240
)

// blocks returns the number of blocks in a horizon.
func blocks(horizon, inputs int) int {
	return min(horizon, maxBlocks, max(minBlocks, maxVariables/inputs))
}

// newGrid returns blocks whose lengths are 1, ρ, ρ², … but for rounding.
func newGrid(horizon, blocks int) grid {
	end := func(ratio float64, count int) (sum float64) {
		for range count {
			sum = sum*ratio + 1
		}
		return sum
	}
	low, high := 1.0, float64(horizon)
	for high-low > 1e-9 {
		if ratio := (low + high) / 2; end(ratio, blocks) < float64(horizon) {
			low = ratio
		} else {
			high = ratio
		}
	}
	g := make(grid, blocks)
	for j := range g {
		g[j] = int(math.Round(end(low, j+1))) - 1
	}
	return g
}

func (g grid) samples() int { return g[len(g)-1] + 1 }

// start returns the first sample of block j.
func (g grid) start(j int) int {
	if j == 0 {
		return 0
	}
	return g[j-1] + 1
}

func (g grid) length(j int) float64 { return float64(g[j] + 1 - g.start(j)) }

// spacing returns the distance between the middles of block j and the one before.
func (g grid) spacing(j int) float64 { return (g.length(j-1) + g.length(j)) / 2 }

// share returns the weight of knot j in the move at a sample of block j. The knot before has the rest.
func (g grid) share(j, sample int) float64 { return float64(sample+1-g.start(j)) / g.length(j) }

// factor returns the diagonal and the subdiagonal of the bidiagonal L with ‖L·knots‖² = Σ moves².
// It is the Cholesky factor taken from the last knot back, so no knot depends on later entries of L·knots.
func (g grid) factor() (diagonal, below []float64) {
	diagonal, below = make([]float64, len(g)), make([]float64, len(g))
	diagonal[0] = 1
	for j := 1; j < len(g); j++ {
		for sample := g.start(j); sample <= g[j]; sample++ {
			share := g.share(j, sample)
			diagonal[j] += share * share
			diagonal[j-1] += (1 - share) * (1 - share)
			below[j] += share * (1 - share)
		}
	}
	for j := len(g) - 1; j >= 0; j-- {
		diagonal[j] = math.Sqrt(diagonal[j])
		below[j] /= diagonal[j]
		if j > 0 {
			diagonal[j-1] -= below[j] * below[j]
		}
	}
	return diagonal, below
}

// The choice of the horizon.
const (
	// A response has settled when this share of its cost is left, or 3% of its size.
	settled = 1e-3
	// The horizon is this many times the settling time of the loop, which is slower at its limits.
	settlingTimes = 3
	// With cheap inputs the loop settles at once, but the plant still takes its own time to
	// brake. The horizon then covers the plant's settling time, up to this many samples.
	plantSamples = 100
	// The slowest rate limit can stretch the horizon by at most this factor.
	rateStretch = 3
)

// chooseHorizon returns the horizon in which the loop settles, with room for the limits to slow it.
func (l *Law) chooseHorizon(c *cost) int {
	delay := slices.Min(l.delays)
	horizon := max(settlingTimes*(l.loop.settlingTime(c, settled)-delay), l.loop.plantTime(delay+plantSamples)-delay, 1)
	sweep := 0.0
	for i, rate := range l.Limits.MaxRate {
		if !math.IsInf(rate, 0) {
			sweep = max(sweep, (l.Limits.MaxInput[i]-l.Limits.MinInput[i])/rate)
		}
	}
	return min(max(horizon, int(min(sweep, float64(rateStretch*horizon)))), MaxHorizon)
}

// settlingTime returns the number of samples after which at most a share is left of the
// cost BᵀXB that follows a move of any input, up to MaxHorizon.
func (l *loop) settlingTime(c *cost, share float64) (samples int) {
	z, signals := make([]float64, l.Width()), make([]float64, l.Outputs+l.Inputs)
	for i := range l.Inputs {
		clear(z)
		l.Input(z)[i] = 1
		l.step(z, signals)
		total := quadratic(c.x, l.State(z))
		time := 1
		for left := total; left > share*total && time < MaxHorizon; time++ {
			left -= quadratic(c.q, z[:l.Outputs])
			l.step(z, signals)
			left -= quadratic(c.r, signals[l.Outputs:])
		}
		samples = max(samples, time)
	}
	return samples
}

// plantTime returns the number of samples until every impulse response of the plant has settled, up to a limit.
func (l *loop) plantTime(limit int) (samples int) {
	open := loop{l.Layout, l.theta, dense.New(l.Inputs, l.Width())}
	open.gain.View(0, l.Order(), l.Inputs, l.Inputs).Shift(-1)
	for i := range l.Inputs {
		z, signals, peak := make([]float64, l.Width()), make([]float64, l.Outputs+l.Inputs), make([]float64, l.Outputs)
		l.Input(z)[i] = 1
		for time := 1; time <= limit; time++ {
			open.step(z, signals)
			for j, v := range signals[:l.Outputs] {
				peak[j] = max(peak[j], v*v)
				if !(v*v <= settled*peak[j]) {
					samples = max(samples, time)
				}
			}
		}
	}
	return samples
}
