//go:build cgo && !purego

package native

// #include "routines.h"
import "C"

import "github.com/laglq/laglq/internal/dense"

// The enumerations of CBLAS.
const (
	byRows         = 101
	asIs, trans    = 111, 112
	upper, lower   = 121, 122
	nonUnit, unit  = 131, 132
	factorFromLeft = 141
)

func operation(op dense.Op) C.int {
	if op == dense.T {
		return trans
	}
	return asIs
}

func gemm(opA, opB dense.Op, alpha float64, a, b dense.Mat, beta float64, c dense.Mat) {
	inner := a.Cols
	if opA == dense.T {
		inner = a.Rows
	}
	C.cblas_dgemm(byRows, operation(opA), operation(opB), C.int(c.Rows), C.int(c.Cols), C.int(inner), C.double(alpha),
		entries(a), C.int(a.Stride), entries(b), C.int(b.Stride), C.double(beta), entries(c), C.int(c.Stride))
}

func syrk(alpha float64, a dense.Mat, beta float64, c dense.Mat) {
	C.cblas_dsyrk(byRows, upper, trans, C.int(c.Rows), C.int(a.Rows), C.double(alpha), entries(a), C.int(a.Stride),
		C.double(beta), entries(c), C.int(c.Stride))
}

// trsm halves a large triangle, since products run faster than triangular solves.
func trsm(tri dense.Triangle, op dense.Op, a, b dense.Mat) {
	const leaf = 256
	n := a.Rows
	if n <= leaf {
		var part, diagonal C.int = upper, nonUnit
		if tri == dense.UnitLower {
			part, diagonal = lower, unit
		}
		C.cblas_dtrsm(byRows, factorFromLeft, part, operation(op), diagonal, C.int(n), C.int(b.Cols), 1,
			entries(a), C.int(a.Stride), entries(b), C.int(b.Stride))
		return
	}
	a1, corner, a2, b1, b2 := dense.Halve(tri, op, a, b)
	trsm(tri, op, a1, b1)
	gemm(op, dense.N, -1, corner, b1, 1, b2)
	trsm(tri, op, a2, b2)
}
