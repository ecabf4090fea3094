package figure

import (
	"math"
	"slices"
	"strconv"
	"strings"

	"gonum.org/v1/plot"
)

// axis maps data to [0, 1]. gonum/plot sees only that range, because its own
// scales and tickers panic or loop on extreme ones.
type axis struct {
	log    bool
	knee   float64 // if positive, the axis is logarithmic on both sides beyond this power of ten
	lo, hi float64 // in scaled values
}

const (
	// shrink divides every value on a linear axis, which keeps the difference of any two padded ones finite.
	shrink = 4
	// smallest is the least magnitude that an axis resolves. Ticks below it could be subnormal.
	smallest, smallestExponent = 1e-290, -290
	// padShare is the room at each end of an axis, as a share of the values' range.
	padShare = 0.04
	// roundingShare is the range, relative to the values, below which they differ only by rounding.
	roundingShare = 1e-13
	// Values that are all equal get this much room on each side: a share of their size, or decades.
	flatPadShare, flatPadDecades = 0.1, 0.5
	// flatDecades is the room below which the values on a logarithmic axis count as equal.
	flatDecades = 1e-12
	// fewestDecades is the span below which powers of ten and their multiples are too few for ticks.
	fewestDecades = 0.9
	// An axis has room for so many labels: short numbers, long ones, or powers of ten.
	mostShortLabels, mostLongLabels, mostDecadeLabels = 8, 5, 9
	// Numbers from 10⁻³ up to 10⁶ are written without an exponent, and count as long past five digits.
	leastPlainExponent, leastLargeExponent, shortDigits = -3, 6, 5
)

// newAxis returns an axis with a little room around all the drawable values.
func newAxis(log bool, signedLog float64, values ...[]float64) axis {
	a := axis{log: log, lo: math.Inf(1), hi: math.Inf(-1)}
	if !log && signedLog > 0 && finite(signedLog) {
		a.knee = math.Pow10(max(smallestExponent, int(math.Floor(math.Log10(signedLog)))))
	}
	for _, list := range values {
		for _, v := range list {
			if s := a.scale(v); finite(s) {
				a.lo, a.hi = min(a.lo, s), max(a.hi, s)
			}
		}
	}
	if a.lo > a.hi {
		a.lo, a.hi = 0, 0
	}
	size := max(math.Abs(a.lo), math.Abs(a.hi))
	pad := padShare * (a.hi - a.lo)
	switch {
	case (log || a.knee > 0) && pad < flatDecades:
		pad = flatPadDecades
	case log, a.knee > 0:
	case size < smallest:
		pad = 1.0 / shrink
	case pad < roundingShare*size:
		pad = flatPadShare * size
	}
	a.lo, a.hi = a.lo-pad, a.hi+pad
	return a
}

func finite(x float64) bool { return !math.IsNaN(x) && !math.IsInf(x, 0) }

func (a axis) scale(v float64) float64 {
	switch {
	case a.log:
		return math.Log10(v)
	case a.knee > 0:
		return math.Asinh(2*v/a.knee) / math.Ln10
	}
	return v / shrink
}

// place returns where v lies on the axis. The result is not finite if v cannot be drawn.
func (a axis) place(v float64) float64 { return a.placeScaled(a.scale(v)) }

func (a axis) placeScaled(s float64) float64 { return (s - a.lo) / (a.hi - a.lo) }

func (a axis) ticks() []plot.Tick {
	switch {
	case a.knee > 0:
		return a.signedTicks()
	case !a.log:
		return a.evenTicks(a.lo, a.hi)
	case a.hi-a.lo >= fewestDecades:
		return a.decadeTicks()
	}
	lo, hi := math.Pow(10, a.lo-math.Log10(shrink)), math.Pow(10, a.hi-math.Log10(shrink))
	if lo < smallest || !finite(hi) {
		return a.decadeTicks()
	}
	return a.evenTicks(lo, hi)
}

// roundStep returns the least of 1, 2 or 5 times a power of ten that is at least step.
func roundStep(step float64) (digit float64, exponent int) {
	exponent = int(math.Floor(math.Log10(step)))
	for _, digit := range []float64{1, 2, 5} {
		if digit*math.Pow10(exponent) >= step {
			return digit, exponent
		}
	}
	return 1, exponent + 1
}

// evenTicks returns round values between lo and hi, which come divided by shrink.
func (a axis) evenTicks(lo, hi float64) []plot.Tick {
	most := float64(mostShortLabels)
	size := math.Log10(max(math.Abs(lo), math.Abs(hi))) + math.Log10(shrink)
	scientific := size >= leastLargeExponent || size < leastPlainExponent
	if scientific || size-math.Log10(hi-lo) > shortDigits {
		most = mostLongLabels
	}
	digit, exponent := roundStep((hi - lo) / most * shrink)
	step := digit * math.Pow10(exponent)
	var ticks []plot.Tick
	for k := math.Ceil(lo / step * shrink); k <= hi/step*shrink; k++ {
		v := k*step + 0 // Adding zero turns −0 into 0.
		if !finite(v) {
			continue
		}
		label := strconv.FormatFloat(v, 'f', max(0, -exponent), 64)
		if scientific {
			label = scientificLabel(int64(k*digit), exponent)
		}
		ticks = append(ticks, plot.Tick{Value: a.place(v), Label: strings.Replace(label, "-", "−", 1)})
	}
	return ticks
}

// decadeTicks labels powers of ten, and adds the ticks between them where there is room.
func (a axis) decadeTicks() []plot.Tick {
	decades := a.hi - a.lo
	digit, exponent := roundStep(max(1, decades/mostDecadeLabels))
	stride := int(digit * math.Pow10(exponent))
	var ticks []plot.Tick
	for power := int(math.Floor(a.lo)); float64(power) <= a.hi; power++ {
		for m := 1; m <= 9; m++ {
			tick := plot.Tick{Value: a.placeScaled(float64(power) + math.Log10(float64(m)))}
			switch {
			case tick.Value < 0 || tick.Value > 1:
				continue
			case decades < 2 && (m == 1 || m == 2 || m == 5):
				tick.Label = scientificLabel(int64(m), power)
				if leastPlainExponent <= power && power < shortDigits {
					tick.Label = strconv.FormatFloat(float64(m)*math.Pow10(power), 'f', max(0, -power), 64)
				}
			case m == 1 && power%stride == 0:
				tick.Label = scientificLabel(1, power)
			case m > 1 && stride > 1, stride > 5:
				continue
			}
			ticks = append(ticks, tick)
		}
	}
	return ticks
}

// signedTicks labels zero, and powers of ten on both sides of it.
func (a axis) signedTicks() []plot.Tick {
	ticks := []plot.Tick{{Value: a.place(0), Label: "0"}}
	first, stride := int(math.Round(math.Log10(a.knee))), int(math.Ceil((a.hi-a.lo)/mostDecadeLabels))
	for decade := 0; float64(decade) <= max(-a.lo, a.hi); decade++ {
		for _, sign := range []int64{-1, 1} {
			tick := plot.Tick{Value: a.place(float64(sign) * math.Pow10(first+decade))}
			if (decade+1)%stride == 0 {
				tick.Label = scientificLabel(sign, first+decade)
			}
			ticks = append(ticks, tick)
		}
	}
	return slices.DeleteFunc(ticks, func(t plot.Tick) bool { return !(0 <= t.Value && t.Value <= 1) })
}

// widened returns a with the given span around the same centre, unless it is wider already.
func (a axis) widened(span float64) axis {
	if pad := (span - (a.hi - a.lo)) / 2; pad > 0 && finite(4*span) {
		a.lo, a.hi = a.lo-pad, a.hi+pad
	}
	return a
}

// scientificLabel writes n·10^exponent as 2.5×10⁶, or as 10⁶.
func scientificLabel(n int64, exponent int) string {
	switch {
	case n == 0:
		return "0"
	case n < 0:
		return "−" + scientificLabel(-n, exponent)
	}
	digits := strconv.FormatInt(n, 10)
	power := "10" + superscript(strconv.Itoa(exponent+len(digits)-1))
	mantissa := strings.TrimSuffix(digits[:1]+"."+strings.TrimRight(digits[1:], "0"), ".")
	if mantissa == "1" {
		return power
	}
	return mantissa + "×" + power
}
