package main

import (
	"math"
	"math/cmplx"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/laglq/laglq/internal/dense"
	"github.com/laglq/laglq/lapack"
	"github.com/laglq/laglq/solver"
)

const (
	// A response is computed in stretches of 2^stretchBits points, each with twice the step of the last.
	stretchBits  = 10
	maxStretches = 50
	// settledShare is the part of its peak below which a response has died away.
	settledShare = 0.02
)

// closedLoop is the plant under u = −Kx.
type closedLoop struct {
	w       *dense.Work
	backend lapack.Backend
	a, b, k dense.Mat // a is A − BK
	c       dense.Mat // absent where the outputs are the states
}

// response holds one row for each signal.
type response struct {
	input           int // where the impulse entered, or −1
	times           []float64
	outputs, inputs [][]float64
}

// respond follows the loop from an impulse at one input until it has settled.
// Doubling the step serves stiff plants and fast sampling at little cost.
func (l *closedLoop) respond(continuous bool, poles []complex128, input int) (*response, error) {
	w, n, points := l.w, l.a.Rows, 1<<stretchBits
	jump, step, lifetime := l.a, 1.0, -1/math.Log(cmplx.Abs(poles[0]))
	if continuous {
		decay, _, fastest := poleRange(poles)
		step, lifetime = 0.01/fastest, 1/decay
		sampled, _, err := solver.Sample(l.a.Matrix(), l.b.Matrix(), step, &solver.Options{Backend: l.backend})
		if err != nil {
			return nil, err
		}
		jump = dense.Of(sampled)
	}
	r := &response{input: input}
	states, later := w.Mat(points, n), w.Mat(points, n) // one row for each time
	if states.View(0, 0, 1, n).CopyT(l.b.View(0, input, n, 1)); peak(states.Row(0)) == 0 {
		r.input = -1
		floats.AddConst(1, states.Row(0))
	}
	for count := 1; count < points; count *= 2 {
		l.advance(states.View(count, 0, count, n), states.View(0, 0, count, n), jump)
	}
	l.record(r, states, 0, step)
	// A chain of n equal lags lives n times as long as one.
	for range maxStretches {
		end := step * float64(points)
		if r.settled() || end > (10+float64(n))*lifetime {
			break
		}
		l.advance(later, states, jump)
		l.record(r, later, end, step)
		for i := range points / 2 {
			copy(states.Row(i), states.Row(2*i))
		}
		for i := range points / 2 {
			copy(states.Row(points/2+i), later.Row(2*i))
		}
		step *= 2
	}
	r.trim()
	return r, nil
}

// advance sets later to where jump takes the states, and then squares jump.
func (l *closedLoop) advance(later, states, jump dense.Mat) {
	defer l.w.Release(l.w.Mark())
	l.w.Mul(later, 1, dense.N, states, dense.T, jump, 0)
	jump.Copy(l.w.Product(dense.N, jump, dense.N, jump))
}

func (l *closedLoop) record(r *response, states dense.Mat, start, step float64) {
	w := l.w
	defer w.Release(w.Mark())
	for i := range states.Rows {
		r.times = append(r.times, start+float64(i)*step)
	}
	outputs, inputs := w.CloneT(states), w.Product(dense.N, l.k, dense.T, states)
	if inputs.Scale(-1); l.c.Present() {
		outputs = w.Product(dense.N, l.c, dense.T, states)
	}
	r.outputs, r.inputs = appendRows(r.outputs, outputs), appendRows(r.inputs, inputs)
}

func appendRows(signals [][]float64, m dense.Mat) [][]float64 {
	if signals == nil {
		signals = make([][]float64, m.Rows)
	}
	for i := range signals {
		signals[i] = append(signals[i], m.Row(i)...)
	}
	return signals
}

func peak(signal []float64) float64 { return floats.Norm(signal, math.Inf(1)) }

// largest returns the indices of the signals with the highest peaks, which are those that are drawn, in rising order.
func largest(signals [][]float64) []int {
	depths, order := make([]float64, len(signals)), make([]int, len(signals))
	for i, signal := range signals {
		depths[i] = -peak(signal)
	}
	floats.ArgsortStable(depths, order)
	return slices.Sorted(slices.Values(order[:min(len(order), maxCurves)]))
}

// fallTimes returns, for each signal that is drawn and has moved, when it falls
// below that share of its own peak for good. Their units may be far apart.
func (r *response) fallTimes(share float64) (times []float64) {
	for _, signals := range [][][]float64{r.outputs, r.inputs} {
		for _, index := range largest(signals) {
			level := share * peak(signals[index])
			for i, v := range slices.Backward(signals[index]) {
				if math.Abs(v) > level {
					times = append(times, r.times[min(i+1, len(r.times)-1)])
					break
				}
			}
		}
	}
	return times
}

func (r *response) settlingTime() float64 { return slices.Max(append(r.fallTimes(settledShare), 0)) }

// settled is false while no output has moved, as behind a delay.
func (r *response) settled() bool {
	moved := slices.ContainsFunc(r.outputs, func(signal []float64) bool { return peak(signal) > 0 })
	return moved && 2*r.settlingTime() < r.times[len(r.times)-1]
}

// trim drops the long tail in which nothing can be seen.
func (r *response) trim() {
	const fewest = 10
	count, _ := slices.BinarySearch(r.times, 1.3*r.settlingTime())
	count = max(count, fewest)
	r.times = r.times[:count]
	for _, signals := range [][][]float64{r.outputs, r.inputs} {
		for i := range signals {
			signals[i] = signals[i][:count]
		}
	}
}

// earlyTime returns a time within the first transient if that would be too short to see, and otherwise 0.
func (r *response) earlyTime() float64 {
	end := r.times[len(r.times)-1]
	over := slices.Min(append(r.fallTimes(0.5), end))
	if over*wideRange > end {
		return 0
	}
	return max(over/10, r.times[1])
}
