// Command matrix generates the kernels for products, solves and entrywise work.
// Their Go twins in package kernel say what each computes. No dimension is zero.
package main

import "github.com/laglq/laglq/internal/kernel/_asm/vec"

func main() {
	vec.Generate(
		gemm, substitute, narrow(eliminate), gaussJordan, narrow(doublingStep),
		addProduct, addDouble,
		add, scale, copyRows, swap, dot, maxAbs, reflect, narrow(flush),
		scaleBoth, scaledSquares, addSquares, excess,
		narrow(copyT), narrow(transpose), narrow(mirror), narrow(symmetrize),
	)
}

// narrow is for kernels whose AVX2 form serves both sets.
func narrow(emit func(vec.Set)) func(vec.Set) {
	return func(s vec.Set) {
		if s == vec.AVX2 {
			emit(s)
		}
	}
}
