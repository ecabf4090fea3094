package main

import (
	"fmt"
	"math"
	"math/cmplx"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/laglq/laglq/internal/dense"
	"github.com/laglq/laglq/internal/figure"
	"github.com/laglq/laglq/solver"
)

const (
	// wideRange is the ratio of the fastest pole to the slowest decay past which linear axes show a smudge.
	wideRange = 100
	// maxCurves is the most signals in one panel.
	maxCurves = 6
)

// draw plots the poles, and the closed loop's response.
func (p *regulator) draw(path string, sol *solver.Solution) error {
	kernels, err := sol.Backend.Kernels()
	if err != nil {
		return err
	}
	w := &dense.Work{Kernels: kernels}
	a, b, err := explicit(w, p.Problem)
	if err != nil {
		return err
	}
	schur, ok := w.Schur(dense.From(a))
	closed := sol.Poles()
	if !ok || closed == nil {
		return errPoles
	}
	open := make([]complex128, len(closed))
	for i := range open {
		open[i] = complex(schur.Re[i], schur.Im[i])
	}
	loop := closedLoop{w: w, a: dense.From(a), b: dense.From(b), k: dense.From(sol.K), c: dense.From(p.c), backend: sol.Backend}
	w.Mul(loop.a, -1, dense.N, loop.b, dense.N, loop.k, 1)
	r, err := loop.respond(p.continuous, closed, p.costliestInput(sol))
	if err != nil {
		return err
	}
	return figure.Save(path, append(p.polePanels(open, closed), p.responsePanels(r)...)...)
}

// costliestInput returns the input j whose impulse costs most, which is bⱼᵀXbⱼ.
func (p *regulator) costliestInput(sol *solver.Solution) int {
	_, m := p.B.Dims()
	costs, b := make([]float64, m), mat.DenseCopyOf(p.B)
	for j := range costs {
		costs[j] = mat.Inner(b.ColView(j), sol.X, b.ColView(j))
	}
	return max(0, slices.Index(costs, slices.Max(costs)))
}

func (p *regulator) polePanels(open, closed []complex128) []figure.Panel {
	if p.continuous {
		return []figure.Panel{halfPlane("Poles", open, closed)}
	}
	circle := figure.Series{Name: "unit circle", Guide: true}
	for degree := range 361 {
		sin, cos := math.Sincos(float64(degree) * math.Pi / 180)
		circle.X, circle.Y = append(circle.X, cos), append(circle.Y, sin)
	}
	panels := []figure.Panel{{
		Title: "Poles", XLabel: "real part", YLabel: "imaginary part", SameScale: true,
		Series: append(poleSeries(open, closed), circle),
	}}
	// Within a tenth of the circle the markers touch it, and each other.
	if cmplx.Abs(closed[0]) > 0.9 {
		title, dt := "The same poles as s = ln z, per sample", 1.0
		if p.dt > 0 {
			title, dt = "The same poles as s = ln(z)/dt", p.dt
		}
		panels = append(panels, halfPlane(title, logarithms(open, dt), logarithms(closed, dt)))
	}
	return panels
}

// logarithms leaves out the poles that only rounding keeps from 0, whose angle means nothing.
func logarithms(poles []complex128, dt float64) (s []complex128) {
	for _, z := range poles {
		if cmplx.Abs(z) > math.Sqrt(dense.Eps) {
			s = append(s, cmplx.Log(z)/complex(dt, 0))
		}
	}
	return s
}

// halfPlane draws continuous poles, on logarithmic axes if they are of very different sizes.
func halfPlane(title string, open, closed []complex128) figure.Panel {
	panel := figure.Panel{Title: title, XLabel: "real part", YLabel: "imaginary part", Series: poleSeries(open, closed)}
	decay, slowest, fastest := poleRange(closed)
	height := slowest
	for _, s := range slices.Concat(open, closed) {
		fastest, height = max(fastest, cmplx.Abs(s)), max(height, imag(s))
	}
	if fastest > wideRange*decay {
		panel.SignedLogX, panel.XLabel = decay, "real part (logarithmic)"
	}
	if height > wideRange*slowest {
		panel.SignedLogY, panel.YLabel = slowest, "imaginary part (logarithmic)"
	}
	panel.Series = append(panel.Series, figure.Series{Name: "limit of stability", X: []float64{0, 0}, Y: []float64{-height, height}, Guide: true})
	return panel
}

// poleRange returns the least rate of decay of continuous poles, and their least and greatest modulus.
func poleRange(poles []complex128) (decay, slowest, fastest float64) {
	decay, slowest = math.Inf(1), math.Inf(1)
	for _, s := range poles {
		decay, slowest, fastest = min(decay, math.Abs(real(s))), min(slowest, cmplx.Abs(s)), max(fastest, cmplx.Abs(s))
	}
	return decay, slowest, fastest
}

func poleSeries(open, closed []complex128) []figure.Series {
	series := []figure.Series{{Name: "closed loop", Points: true, Marker: figure.Ring}, {Name: "open loop", Points: true, Marker: figure.Cross}}
	for i, poles := range [][]complex128{closed, open} {
		for _, pole := range poles {
			series[i].X, series[i].Y = append(series[i].X, real(pole)), append(series[i].Y, imag(pole))
		}
	}
	return series
}

func (p *regulator) responsePanels(r *response) []figure.Panel {
	shown := figure.Panel{XLabel: "time"}
	switch {
	case r.input < 0:
		shown.Title = "The closed loop from x = (1, …, 1)"
	case p.continuous:
		shown.Title = fmt.Sprintf("The closed loop after a unit impulse at input %d", r.input+1)
	default:
		shown.Title = fmt.Sprintf("The closed loop after one sample of 1 at input %d", r.input+1)
	}
	if p.dt > 0 {
		for i := range r.times {
			r.times[i] *= p.dt
		}
	} else if !p.continuous {
		shown.XLabel = "sample"
	}
	if early := r.earlyTime(); early > 0 {
		shown.SignedLogX, shown.XLabel = early, shown.XLabel+" (logarithmic)"
	}
	inputs := shown
	inputs.Title = "Its inputs, u = −Kx"
	inputs.Series, inputs.YLabel = largestCurves(r.times, r.inputs, "u", "inputs")
	if p.c != nil {
		shown.Series, shown.YLabel = largestCurves(r.times, r.outputs, "y", "outputs")
	} else {
		shown.Series, shown.YLabel = largestCurves(r.times, r.outputs, "x", "states")
	}
	return []figure.Panel{shown, inputs}
}

// largestCurves returns the signals that are drawn, and a label for them. If
// one would flatten another, each is divided by its peak.
func largestCurves(times []float64, signals [][]float64, letter, label string) (series []figure.Series, _ string) {
	indices := largest(signals)
	lowest, highest := math.Inf(1), 0.0
	for _, i := range indices {
		if size := peak(signals[i]); size > 0 {
			lowest, highest = min(lowest, size), max(highest, size)
		}
	}
	scaled := highest > wideRange*lowest
	for _, i := range indices {
		s := figure.Series{Name: fmt.Sprint(letter, i+1), X: times, Y: signals[i]}
		if size := peak(s.Y); scaled && size > 0 {
			s.Name, s.Y = s.Name+", peak "+number(size, 2), floats.ScaleTo(make([]float64, len(s.Y)), 1/size, s.Y)
		}
		series = append(series, s)
	}
	if len(signals) > maxCurves {
		label = fmt.Sprintf("%d of %d %s", maxCurves, len(signals), label)
	}
	if scaled {
		label += " / peak"
	}
	return series, label
}
