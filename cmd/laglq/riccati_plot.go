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
	"github.com/laglq/laglq/solver/response"
)

const (
	// wideRange is the ratio of two sizes past which the smaller cannot be seen on a linear axis.
	wideRange = 100
	// maxCurves is the most signals in one panel.
	maxCurves = 6
	// crowdedModulus is the modulus past which the markers of discrete poles touch the unit circle and each other.
	crowdedModulus = 0.9
)

// draw plots the poles, and the closed loop's response.
func (p *regulator) draw(path string, sol *solver.Solution) error {
	loop := response.Loop{Problem: p.Problem, Solution: sol, Continuous: p.continuous, C: p.c, MaxSignals: maxCurves}
	if p.integral != nil {
		outputs, _ := p.c.Dims()
		loop.C = mat.DenseCopyOf(p.c).Grow(0, outputs) // the integrals add nothing to the outputs
	}
	r, err := response.Impulse(loop)
	if err != nil {
		return err
	}
	return figure.Save(path, append(p.polePanels(r.OpenPoles, r.ClosedPoles), p.responsePanels(r)...)...)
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
	if cmplx.Abs(closed[0]) > crowdedModulus {
		title, dt := "The same poles as s = ln z, per sample", 1.0
		if p.dt > 0 {
			title, dt = "The same poles as s = ln(z)/dt", p.dt
		}
		panels = append(panels, halfPlane(title, logarithms(open, dt), logarithms(closed, dt)))
	}
	return panels
}

// logarithms returns s = ln(z)/dt for each pole z. It leaves out those that are 0
// but for rounding, since their angle means nothing.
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

func (p *regulator) responsePanels(r *response.Response) []figure.Panel {
	shown := figure.Panel{XLabel: "time"}
	switch {
	case r.Input < 0:
		shown.Title = "The closed loop from x = (1, …, 1)"
	case p.continuous:
		shown.Title = fmt.Sprintf("The closed loop after a unit impulse at input %d", r.Input+1)
	default:
		shown.Title = fmt.Sprintf("The closed loop after one sample of 1 at input %d", r.Input+1)
	}
	if p.dt > 0 {
		for i := range r.Times {
			r.Times[i] *= p.dt
		}
	} else if !p.continuous {
		shown.XLabel = "sample"
	}
	if early := earlyTime(r); early > 0 {
		shown.SignedLogX, shown.XLabel = early, shown.XLabel+" (logarithmic)"
	}
	states, inputCount := p.B.Dims()
	inputs := shown
	inputs.Title = "Its inputs, u = −Kx"
	inputs.Series, inputs.YLabel = signalCurves(r.Times, r.Inputs, inputCount, "u", "inputs")
	if p.c != nil {
		outputs, _ := p.c.Dims()
		shown.Series, shown.YLabel = signalCurves(r.Times, r.Outputs, outputs, "y", "outputs")
	} else {
		shown.Series, shown.YLabel = signalCurves(r.Times, r.Outputs, states, "x", "states")
	}
	return []figure.Panel{shown, inputs}
}

// earlyTime returns where the time axis should turn logarithmic, a decade before
// the first signal has halved, or 0 if that signal can be seen on a linear axis.
func earlyTime(r *response.Response) float64 {
	end := r.Times[len(r.Times)-1]
	halved := slices.Min(append(r.FallTimes(0.5), end))
	if halved*wideRange > end {
		return 0
	}
	return max(halved/10, r.Times[1])
}

// signalCurves returns the curves of some signals out of total, and a label for
// their axis. If one would flatten another, each is divided by its peak.
func signalCurves(times []float64, signals []response.Signal, total int, letter, label string) (series []figure.Series, _ string) {
	lowest, highest := math.Inf(1), 0.0
	for _, signal := range signals {
		if peak := signal.Peak(); peak > 0 {
			lowest, highest = min(lowest, peak), max(highest, peak)
		}
	}
	scaled := highest > wideRange*lowest
	for _, signal := range signals {
		s := figure.Series{Name: fmt.Sprint(letter, signal.Index+1), X: times, Y: signal.Values}
		if peak := signal.Peak(); scaled && peak > 0 {
			s.Name, s.Y = s.Name+", peak "+number(peak, 2), floats.ScaleTo(make([]float64, len(s.Y)), 1/peak, s.Y)
		}
		series = append(series, s)
	}
	if total > len(signals) {
		label = fmt.Sprintf("%d of %d %s", len(signals), total, label)
	}
	if scaled {
		label += " / peak"
	}
	return series, label
}
