//go:build eigen

// The Riccati recursion as trajectory optimizers write it: in its shortest
// form, with no check of the answer, and of fixed size where it is small.

#include <Eigen/Cholesky>
#include <Eigen/Core>

namespace {

using Eigen::Dynamic;
using Eigen::Map;
using Eigen::Matrix;

template <int N, int M>
bool sweep(int steps, int n, int m, const double *stages, double *gains, double *values) {
	using Square = Matrix<double, N, N>;
	using Inputs = Matrix<double, N, M>;
	using Gain = Matrix<double, M, N>;
	using Weight = Matrix<double, M, M>;
	Square xa(n, n), sum(n, n);
	Inputs xb(n, m);
	Gain cross(m, n);
	Weight hessian(m, m);
	Eigen::LLT<Weight> cholesky(m);
	for (int t = steps - 1; t >= 0; t--) {
		const double *stage = stages + size_t(t) * (2 * n * n + n * m + m * m);
		const Map<const Square> a(stage, n, n), q(stage + n * n, n, n), x(values + size_t(t + 1) * n * n, n, n);
		const Map<const Inputs> b(stage + 2 * n * n, n, m);
		Map<Gain> k(gains + size_t(t) * m * n, m, n);
		xa.noalias() = x * a;
		xb.noalias() = x * b;
		hessian = Map<const Weight>(stage + 2 * n * n + n * m, m, m);
		hessian.noalias() += b.transpose() * xb;
		cross.noalias() = b.transpose() * xa;
		if (cholesky.compute(hessian).info() != Eigen::Success)
			return false;
		k = cholesky.solve(cross);
		sum = q;
		sum.noalias() += a.transpose() * xa;
		sum.noalias() -= cross.transpose() * k;
		Map<Square>(values + size_t(t) * n * n, n, n) = (sum + sum.transpose()) / 2;
	}
	return true;
}

} // namespace

extern "C" int eigen_horizon(int steps, int n, int m, const double *stages, double *gains, double *values) {
	return (n == 12 && m == 4 ? sweep<12, 4> : sweep<Dynamic, Dynamic>)(steps, n, m, stages, gains, values);
}
