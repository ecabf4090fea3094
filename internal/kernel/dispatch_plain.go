//go:build noasm || !(amd64 || arm64)

package kernel

// Allowed returns the levels that this build and processor can run, the widest last.
func Allowed() []Level { return []Level{Go} }

// Gemm is gemmGo.
func Gemm(c *Mat, alpha float64, a *Mat, transA bool, b *Mat, beta float64) {
	gemmGo(c, alpha, a, transA, b, beta, 0, 0)
}

// AddProduct is addProductGo.
func AddProduct(hi, lo *Mat, sign float64, a *Mat, transA bool, b *Mat) {
	addProductGo(hi, lo, sign, a, transA, b, 0, 0)
}

// Substitute is substituteGo.
func Substitute(b, a *Mat, transA, forward, unit bool) { substituteGo(b, a, transA, forward, unit) }
