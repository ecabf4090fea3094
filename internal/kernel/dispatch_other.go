//go:build noasm || !amd64

package kernel

// Eliminate is eliminateGo.
func Eliminate(a *Mat, from int, pivots []int) (regular bool) { return eliminateGo(a, from, pivots) }

// GaussJordan is gaussJordanGo.
func GaussJordan(table *Mat, _ []float64) { gaussJordanGo(table) }

// Step is stepGo.
func (d *Doubling) Step() { d.stepGo() }

// AddDouble is addDoubleGo.
func AddDouble(hi, lo *Mat, sign float64, a *Mat) { addDoubleGo(hi, lo, sign, a) }

// Add is addGo.
func Add(c *Mat, alpha float64, a *Mat) { addGo(c, alpha, a) }

// Scale is scaleGo.
func Scale(c *Mat, alpha float64) { scaleGo(c, alpha) }

// Copy is copyGo.
func Copy(c, a *Mat) { copyGo(c, a) }

// SwapRows is swapRowsGo.
func SwapRows(c *Mat, i, k int) { swapRowsGo(c, i, k) }

// Dot is dotGo.
func Dot(a, b *Mat) float64 { return dotGo(a, b) }

// MaxAbs is maxAbsGo.
func MaxAbs(a *Mat) float64 { return maxAbsGo(a) }

// Flush is flushGo.
func Flush(c *Mat, floor float64) { flushGo(c, floor) }

// ScaleBoth is scaleBothGo.
func ScaleBoth(a *Mat, rows, cols []float64) { scaleBothGo(a, rows, cols) }

// ScaledSquares is scaledSquaresGo.
func ScaledSquares(a *Mat, rows, cols []float64) float64 { return scaledSquaresGo(a, rows, cols) }

// AddSquares is addSquaresGo.
func AddSquares(a *Mat, rows, cols []float64) { addSquaresGo(a, rows, cols) }

// Excess is excessGo.
func Excess(a *Mat, rows, cols []float64) float64 { return excessGo(a, rows, cols) }

// Reflect is reflectGo.
func Reflect(c *Mat, tau, v1, v2 float64) { reflectGo(c, tau, v1, v2) }

// CopyT is copyTGo for all of c.
func CopyT(c, a *Mat) { copyTGo(c, a, 0, 0) }

// Transpose is transposeGo for all of a.
func Transpose(a *Mat) { transposeGo(a, 0) }

// Mirror is mirrorGo for all of a.
func Mirror(a *Mat) { mirrorGo(a, 0) }

// Symmetrize is symmetrizeGo for all of a.
func Symmetrize(a *Mat) { symmetrizeGo(a, 0) }
