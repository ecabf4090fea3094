package qp

import "github.com/laglq/laglq/internal/dense"

// The rows are too short to repay a call of a vector kernel each. These loops take them
// in groups, which shares the loads and keeps independent sums in flight.
const group = 4

// dot4 returns the products of x with the leading entries of four rows.
func dot4(x, r0, r1, r2, r3 []float64) (s0, s1, s2, s3 float64) {
	r0, r1, r2, r3 = r0[:len(x)], r1[:len(x)], r2[:len(x)], r3[:len(x)]
	for i, v := range x {
		s0 += r0[i] * v
		s1 += r1[i] * v
		s2 += r2[i] * v
		s3 += r3[i] * v
	}
	return s0, s1, s2, s3
}

// subtract4 subtracts multiples of the leading entries of four rows from x.
func subtract4(x, r0, r1, r2, r3 []float64, w0, w1, w2, w3 float64) {
	r0, r1, r2, r3 = r0[:len(x)], r1[:len(x)], r2[:len(x)], r3[:len(x)]
	for i, v := range x {
		x[i] = v - w0*r0[i] - w1*r1[i] - w2*r2[i] - w3*r3[i]
	}
}

// multiply sets dst[k] to the product of row rows[k] with x, which is zero past its length.
func (p *Program) multiply(dst []float64, rows []int, x []float64) {
	entries, stride, length := p.Entries, p.Variables, p.Length
	for ; len(rows) >= group; rows, dst = rows[group:], dst[group:] {
		a, b, c, d := rows[0], rows[1], rows[2], rows[3]
		n := min(len(x), max(length[a], length[b], length[c], length[d]))
		dst[0], dst[1], dst[2], dst[3] = dot4(x[:n], entries[a*stride:], entries[b*stride:], entries[c*stride:], entries[d*stride:])
	}
	for k, i := range rows {
		dst[k] = dense.Dot(x[:min(len(x), length[i])], p.Row(i))
	}
}

// subtract subtracts weights[k] times row rows[k] from x, for each k.
func (p *Program) subtract(x []float64, rows []int, weights []float64) {
	entries, stride, length := p.Entries, p.Variables, p.Length
	for ; len(rows) >= group; rows, weights = rows[group:], weights[group:] {
		a, b, c, d := rows[0], rows[1], rows[2], rows[3]
		n := max(length[a], length[b], length[c], length[d])
		subtract4(x[:n], entries[a*stride:], entries[b*stride:], entries[c*stride:], entries[d*stride:], weights[0], weights[1], weights[2], weights[3])
	}
	for k, i := range rows {
		dense.Axpy(-weights[k], p.Row(i), x[:length[i]])
	}
}
