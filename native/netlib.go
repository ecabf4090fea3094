//go:build cgo && !purego && (netlib || lapacke)

package native

// This file binds LAPACK through gonum/netlib and LAPACKE. fortran.go has the
// same functions for systems without LAPACKE. Both take matrices by rows.
//
// The routines for pencils take Z in p.Zt, not transposed. They multiply it by
// their right transformations, and do not form Q.

import (
	"gonum.org/v1/netlib/lapack/lapacke"

	"github.com/laglq/laglq/internal/dense"
)

const binding = "gonum/netlib and LAPACKE"

// must checks a routine that can fail only if LAPACKE has no memory for its copies.
func must(ok bool) {
	if !ok {
		panic("native: LAPACKE is out of memory")
	}
}

// getrf factors a = PLU for getrs, and reports whether every pivot is nonzero.
func getrf(a dense.Mat, pivots []int32) bool {
	return lapacke.Dgetrf(a.Rows, a.Rows, entries(a), a.Stride, pivots)
}

// getrs sets the square matrix b to a⁻¹b, given what getrf made of a.
func getrs(lu dense.Mat, pivots []int32, b dense.Mat) {
	must(lapacke.Dgetrs('N', lu.Rows, b.Cols, entries(lu), lu.Stride, pivots, entries(b), b.Stride))
}

// qr overwrites the upper triangle of a = QR with R, and c with Qᵀc.
func qr(ar *dense.Arena, a, c dense.Mat) {
	defer ar.Release(ar.Mark())
	tau, work := ar.Floats(a.Cols), workspace(ar, max(a.Rows, c.Cols))
	must(lapacke.Dgeqrf(a.Rows, a.Cols, entries(a), a.Stride, tau, work, len(work)))
	must(lapacke.Dormqr('L', 'T', c.Rows, c.Cols, a.Cols, entries(a), a.Stride, tau, entries(c), c.Stride, work, len(work)))
}

// gehrd overwrites a with a Hessenberg form ZᵀaZ, and below that the reflections of Z.
func gehrd(a dense.Mat, tau, work []float64) {
	must(lapacke.Dgehrd(a.Rows, 1, a.Rows, entries(a), a.Stride, tau, work, len(work)))
}

// orghr overwrites the result of gehrd with Z.
func orghr(a dense.Mat, tau, work []float64) {
	must(lapacke.Dorghr(a.Rows, 1, a.Rows, entries(a), a.Stride, tau, work, len(work)))
}

// hseqr brings the Hessenberg matrix h to Schur form, updates z, and reports whether it converged.
func hseqr(h, z dense.Mat, re, im, work []float64) bool {
	return lapacke.Dhseqr('S', 'V', h.Rows, 1, h.Rows, entries(h), h.Stride, re, im, entries(z), z.Stride, work, len(work)) == 0
}

// gghrd brings a pencil with a triangular B to Hessenberg-triangular form, by rotations.
func gghrd(ar *dense.Arena, p dense.Pencil) {
	must(withBorder(ar, p, func(q dense.Pencil) bool {
		n := q.A.Rows
		return lapacke.Dgghrd('N', 'V', n, 1, p.A.Rows, entries(q.A), q.A.Stride, entries(q.B), q.B.Stride, nil, n, entries(q.Zt), q.Zt.Stride)
	}))
}

// gghd3 is the blocked form of gghrd.
func gghd3(ar *dense.Arena, p dense.Pencil) {
	must(withBorder(ar, p, func(q dense.Pencil) bool {
		n := q.A.Rows
		return withQueriedWorkspace(ar, 1, func(work []float64, length int) bool {
			return lapacke.Dgghd3('N', 'V', n, 1, p.A.Rows, entries(q.A), q.A.Stride, entries(q.B), q.B.Stride,
				nil, n, entries(q.Zt), q.Zt.Stride, work, length)
		})
	}))
}

// hgeqz runs the QZ iteration on a Hessenberg-triangular pencil, and reports whether it converged.
func hgeqz(ar *dense.Arena, job qzJob, p dense.Pencil) bool {
	return withBorder(ar, p, func(q dense.Pencil) bool {
		n := q.A.Rows
		return lapacke.Dhgeqz(byte(job), 'N', 'V', n, 1, p.A.Rows, entries(q.A), q.A.Stride, entries(q.B), q.B.Stride,
			q.Re, q.Im, q.Beta, nil, n, entries(q.Zt), q.Zt.Stride, ar.Floats(n), n)
	})
}

// tgsen moves the wanted eigenvalues of a Schur form to the front, and reports whether it could.
func tgsen(ar *dense.Arena, wanted []int32, p dense.Pencil) bool {
	defer ar.Release(ar.Mark())
	const reorderOnly, withoutQ, withZ = 0, 0, 1
	n := p.A.Rows
	work, unused, count, iwork := workspace(ar, n), ar.Floats(4), ar.Int32s(1), ar.Int32s(1)
	return lapacke.Dtgsen(reorderOnly, withoutQ, withZ, wanted, n, entries(p.A), p.A.Stride, entries(p.B), p.B.Stride, p.Re, p.Im, p.Beta,
		nil, n, entries(p.Zt), p.Zt.Stride, count, unused, unused[1:], unused[2:], work, len(work), iwork, len(iwork))
}

// withBorder runs a routine on p, or on a copy with a few more rows and columns
// of the identity, which the routine must skip.
//
// LAPACKE transposes each matrix into a buffer whose leading dimension is the
// order. Where that is a multiple of a large power of two, the entries of a row
// share a few cache sets, and rotations run several times slower.
func withBorder(ar *dense.Arena, p dense.Pencil, routine func(dense.Pencil) bool) bool {
	defer ar.Release(ar.Mark())
	const (
		collidingMultiple = 32 // of float64 values, at which a row uses at most a quarter of the L1 cache's sets
		border            = 4  // keeps the columns aligned for AVX
	)
	n := p.A.Rows
	if n%collidingMultiple != 0 {
		return routine(p)
	}
	order := n + border
	bordered := func(m dense.Mat) dense.Mat {
		larger := ar.Mat(order, order)
		larger.Identity()
		larger.View(0, 0, n, n).Copy(m)
		return larger
	}
	lengthened := func(x []float64) []float64 { return append(ar.Floats(order)[:0], x...)[:order] }
	q := dense.Pencil{
		A: bordered(p.A), B: bordered(p.B), Zt: bordered(p.Zt),
		Re: lengthened(p.Re), Im: lengthened(p.Im), Beta: lengthened(p.Beta),
	}
	ok := routine(q)
	p.A.Copy(q.A.View(0, 0, n, n))
	p.B.Copy(q.B.View(0, 0, n, n))
	p.Zt.Copy(q.Zt.View(0, 0, n, n))
	copy(p.Re, q.Re)
	copy(p.Im, q.Im)
	copy(p.Beta, q.Beta)
	return ok
}
