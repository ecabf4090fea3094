package logfile

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
)

// pace is how a column of times advances, in its own units. The zero pace
// stands for a log without one.
type pace struct {
	sign float64 // −1 if the newest row comes first
	step float64 // from one sample to the next
	tick float64 // the usual change of the stamp: the step, or more if stamps are coarse

	coarse     bool // several samples share a stamp
	rough      bool // steps differ as much as if samples were lost, but the stamps keep to a line
	irregular  bool // no step is usual
	disordered bool // no direction is usual, and all else is zero

	regular int  // how many of the steps looked at are the usual one
	steady  bool // nearly all are, and they stay the same from start to end
}

// These bounds are in usual steps, or are shares of all steps.
const (
	lostSample     = 2.6  // the longest step that jitter makes of two: one sample is lost
	jitter         = 0.25 // a step this near the usual one is that one
	gridJitter     = 0.2  // the same for its multiples
	roughShare     = 0.78 // below it, too many steps are odd for lost samples to explain
	irregularShare = 0.45 // below it, no step is usual,
	gridShare      = 0.85 // unless this many are multiples of one
	steadyShare    = 0.8  // of usual steps in a steady clock
	coarseShare    = 0.05 // of new values under an old stamp, in a coarse clock
)

func (p pace) timed() bool { return p.step > 0 }

// pace judges the steps. Those of a counter are exact.
func (s *steps) pace(counter bool) pace {
	if 3*min(s.up, s.down) > s.up+s.down {
		return pace{disordered: true}
	}
	p := pace{sign: 1}
	if s.down > s.up {
		p.sign = -1
	}
	var lengths []float64
	for _, step := range s.kept {
		if length := p.sign * step.length; length > 0 {
			lengths = append(lengths, length)
		}
	}
	if len(lengths) < 2 {
		return pace{}
	}
	p.tick = usualLength(lengths)
	// Repeated rows are alike in their values too, and samples with one stamp are not.
	p.coarse = s.stalls > 1 && float64(s.stalls) >= coarseShare*float64(s.changes)
	if p.coarse {
		p.step = s.coarseStep(p)
	} else {
		p.settle(lengths, counter)
	}
	usual := within(lengths, p.tick/2, longStep*p.tick)
	p.regular = len(usual)
	p.steady = !p.coarse && !p.irregular && float64(len(usual)) >= steadyShare*float64(len(s.kept)) && isLevel(usual)
	if !p.timed() || math.IsInf(p.step, 0) {
		return pace{}
	}
	return p
}

// usualLength returns the mean of the thickest cluster of lengths. Unlike the
// median, that is one sample time even where most samples are lost.
func usualLength(lengths []float64) float64 {
	const width = 1.4 // Narrow enough to tell two steps from three.
	sorted := slices.Sorted(slices.Values(lengths))
	var thickest []float64
	for low, high := 0, 0; high < len(sorted); high++ {
		for sorted[high] > width*sorted[low] {
			low++
		}
		if high-low >= len(thickest) {
			thickest = sorted[low : high+1]
		}
	}
	usual := mean(thickest)
	const rounds, reach = 3, 0.55 // The mean settles on all steps that are nearer to it than to 0 or to its double.
	for range rounds {
		if near := within(lengths, (1-reach)*usual, (1+reach)*usual); near != nil {
			usual = mean(near)
		}
	}
	return usual
}

// coarseStep estimates the sample time where rows share a stamp, as the clock's tick over the rows in a tick.
func (s *steps) coarseStep(p pace) float64 {
	time, rows := 0.0, 0
	for _, step := range s.kept {
		if length := p.sign * step.length; length > 0 && length < 2.5*p.tick && step.rows > 0 {
			time, rows = time+length, rows+step.rows
		}
	}
	return time / float64(rows)
}

// settle sets the step, for stamps that differ from row to row.
func (p *pace) settle(lengths []float64, counter bool) {
	share := func(some []float64) float64 { return float64(len(some)) / float64(len(lengths)) }
	near, short := share(within(lengths, (1-jitter)*p.tick, (1+jitter)*p.tick)), within(lengths, 0, lostSample*p.tick)
	switch {
	case counter:
	// Below a fifth, odd steps may as well be lost samples, and cutting there costs little.
	case near < roughShare*share(short) && keepsToLine(short, min(p.tick, mean(short))):
		p.rough, p.tick = mean(short) > 1.1*p.tick, mean(short)
	case near < irregularShare && share(onGrid(lengths, p.tick)) < gridShare:
		median := slices.Sorted(slices.Values(lengths))[len(lengths)/2]
		p.irregular, p.tick = true, mean(within(lengths, 0, irregularGap*median))
	}
	p.step = p.tick
}

// irregularGap is how many usual steps make a gap among irregular ones.
const irregularGap = 4

// keepsToLine reports whether the errors of the steps cancel, as those of
// rounded or delayed stamps do. Lost samples add up instead.
func keepsToLine(lengths []float64, tolerance float64) bool {
	const run = 16
	average, runs, strays := mean(lengths), len(lengths)-run+1, 0
	for i := range runs {
		if math.Abs(floats.Sum(lengths[i:i+run])-run*average) > tolerance {
			strays++
		}
	}
	return runs >= run/2 && 10*strays <= runs
}

// onGrid returns the lengths that are close to a multiple of step.
func onGrid(lengths []float64, step float64) []float64 {
	return slices.DeleteFunc(slices.Clone(lengths), func(x float64) bool {
		return math.Abs(x/step-max(1, math.Round(x/step))) > gridJitter
	})
}

// isLevel reports whether the two halves of x have the same mean, as far as
// its noise can tell. A clock's steps do, and those of a settling signal do not.
func isLevel(x []float64) bool {
	if len(x) < 4 {
		return false
	}
	half, count := len(x)/2, float64(len(x))
	noise := floats.Distance(x[1:], x[:len(x)-1], 1) / count
	const drift, standardErrors = 0.01, 5 // that a true clock stays within
	return math.Abs(mean(x[:half])-mean(x[half:])) <= drift*mean(x)+standardErrors*noise/math.Sqrt(count)
}

func within(x []float64, low, high float64) (inside []float64) {
	for _, v := range x {
		if low < v && v <= high {
			inside = append(inside, v)
		}
	}
	return inside
}

func mean(x []float64) float64 { return floats.Sum(x) / float64(len(x)) }
