package kernel

import (
	"math"
	"runtime"

	"github.com/klauspost/cpuid/v2"
)

// emulatedFMA is true where math.FMA is very slow, as in many virtual machines.
var emulatedFMA = runtime.GOARCH == "386" || runtime.GOARCH == "amd64" && !cpuid.CPU.Has(cpuid.FMA3)

// addProductGo sets hi + lo += sign·op(a)·b in double-double arithmetic, and
// leaves in hi the sum rounded to float64. The sign is ±1. It skips the leading
// rows×cols block.
//
// Each sum s starts at the offset σ = 4(|a||b|)ᵢⱼ, so that it stays between
// 3σ/4 and 5σ/4. The difference of two such numbers is exact, and hence
//
//	s′ = fl(s + xy)      e = fl(xy + (s − s′))
//
// gives in e what s′ lost of the term xy, up to one rounding of e itself.
func addProductGo(hi, lo *Mat, sign float64, a *Mat, transA bool, b *Mat, rows, cols int) {
	aRow, aCol := a.steps(transA)
	for i := range hi.Rows {
		high, low := hi.row(i, hi.Cols), lo.row(i, hi.Cols)
		for j := skipped(i, rows, cols); j < len(high); j++ {
			sum, err := dotDouble(a.Data, i*aRow, aCol, b, j)
			high[j], low[j] = accumulate(high[j], sign*sum, sign*err+low[j])
		}
	}
}

// dotDouble is dot1 in double-double arithmetic.
func dotDouble(a []float64, from, step int, b *Mat, j int) (sum, err float64) {
	if emulatedFMA {
		return dotSplit(a, from, step, b, j)
	}
	data, stride := b.Data, b.Stride
	var offset float64
	for k := range b.Rows {
		offset = math.FMA(math.Abs(a[from+k*step]), math.Abs(data[j+k*stride]), offset)
	}
	offset *= 4
	sum = offset
	for range b.Rows {
		x, y := a[from], data[j]
		next := math.FMA(x, y, sum)
		err += math.FMA(x, y, sum-next)
		sum, from, j = next, from+step, j+stride
	}
	return sum - offset, err
}

// dotSplit is dotDouble without FMA. The products of halves are exact (Dekker).
func dotSplit(a []float64, from, step int, b *Mat, j int) (sum, err float64) {
	for k := range b.Rows {
		x, y := a[from+k*step], b.Data[j+k*b.Stride]
		product := float64(x * y)
		next, lost := TwoSum(sum, product)
		x1, x2 := halves(x)
		y1, y2 := halves(y)
		sum, err = next, err+(lost+(x1*y1-product+x1*y2+x2*y1+x2*y2))
	}
	return sum, err
}

// halves returns two numbers of 26 bits whose sum is x.
func halves(x float64) (high, low float64) {
	high = math.Float64frombits((math.Float64bits(x) + 1<<26) &^ (1<<27 - 1))
	return high, x - high
}

// addDoubleGo sets hi + lo += sign·a, and leaves in hi the sum rounded to float64.
func addDoubleGo(hi, lo *Mat, sign float64, a *Mat) {
	for i := range hi.Rows {
		high, low := hi.row(i, hi.Cols), lo.row(i, hi.Cols)
		for j, v := range a.row(i, hi.Cols) {
			high[j], low[j] = accumulate(high[j], float64(sign*v), low[j])
		}
	}
}

// accumulate returns x + y + low as a double-double, where low is small.
func accumulate(x, y, low float64) (hi, lo float64) {
	sum, err := TwoSum(x, y)
	return TwoSum(sum, err+low)
}

// TwoSum returns a + b, rounded, and what the rounding lost.
func TwoSum(a, b float64) (sum, err float64) {
	sum = a + b
	v := sum - a
	return sum, (a - (sum - v)) + (b - v)
}
