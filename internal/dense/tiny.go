package dense

import "math"

// TinySystem is a linear system of order up to 8, as swapping or
// back-substituting 2×2 blocks leads to.
type TinySystem struct {
	A [8][8]float64
	B [8]float64
}

// Solve overwrites B with the solution of the leading n×n system, by complete
// pivoting. A pivot smaller than floor is raised to it, and then Solve returns false.
func (s *TinySystem) Solve(n int, floor float64) (regular bool) {
	regular = true
	unknown := [8]int{0, 1, 2, 3, 4, 5, 6, 7}
	for k := range n {
		row, col, largest := k, k, 0.0
		for i := k; i < n; i++ {
			for j := k; j < n; j++ {
				if v := math.Abs(s.A[i][j]); v > largest {
					row, col, largest = i, j, v
				}
			}
		}
		s.A[k], s.A[row] = s.A[row], s.A[k]
		s.B[k], s.B[row] = s.B[row], s.B[k]
		for i := range n {
			s.A[i][k], s.A[i][col] = s.A[i][col], s.A[i][k]
		}
		unknown[k], unknown[col] = unknown[col], unknown[k]
		if largest < floor {
			s.A[k][k], regular = floor, false
		}
		for i := k + 1; i < n; i++ {
			factor := s.A[i][k] / s.A[k][k]
			for j := k + 1; j < n; j++ {
				s.A[i][j] -= factor * s.A[k][j]
			}
			s.B[i] -= factor * s.B[k]
		}
	}
	y := s.B
	for k := n - 1; k >= 0; k-- {
		for j := k + 1; j < n; j++ {
			y[k] -= s.A[k][j] * y[j]
		}
		y[k] /= s.A[k][k]
		s.B[unknown[k]] = y[k]
	}
	return regular
}
