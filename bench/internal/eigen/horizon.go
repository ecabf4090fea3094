//go:build eigen

package eigen

// int eigen_horizon(int steps, int n, int m, const double *stages, double *gains, double *values);
import "C"

// Horizon runs the Riccati recursion, and reports whether every Hessian was definite. Each stage
// is A, Q, B and R by columns. The last of the steps + 1 values is the final cost.
func Horizon(steps, n, m int, stages, gains, values []float64) bool {
	return C.eigen_horizon(C.int(steps), C.int(n), C.int(m), (*C.double)(&stages[0]), (*C.double)(&gains[0]), (*C.double)(&values[0])) != 0
}
