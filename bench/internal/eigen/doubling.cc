//go:build eigen

// Structured doubling as robotics libraries run it: no balancing, no check of
// the answer, and matrices of fixed size where they are small.

#include <Eigen/Cholesky>
#include <Eigen/Core>
#include <Eigen/LU>

namespace {

using Eigen::Dynamic;

// N is the number of states, or Dynamic. A fixed N also bounds the inputs, so nothing is allocated.
template <int N>
bool solve(int n, int m, const double *aData, const double *bData, const double *qData, const double *rData, double *x) {
	using Square = Eigen::Matrix<double, N, N>;
	using Inputs = Eigen::Matrix<double, N, Dynamic, Eigen::ColMajor, N, N>;
	using Weight = Eigen::Matrix<double, Dynamic, Dynamic, Eigen::ColMajor, N, N>;
	const Eigen::Map<const Inputs> b(bData, n, m);
	const Weight solved = Eigen::LLT<Weight>(Eigen::Map<const Weight>(rData, m, m)).solve(b.transpose());

	Square a = Eigen::Map<const Square>(aData, n, n), g = b * solved, h = Eigen::Map<const Square>(qData, n, n);
	for (int step = 0; step < 100; step++) {
		const Eigen::PartialPivLU<Square> w(Square::Identity(n, n) + g * h);
		const Square wa = w.solve(a), wg = w.solve(g);
		const Square change = a.transpose() * h * wa;
		h += change;
		if (change.norm() <= 1e-10 * h.norm()) {
			Eigen::Map<Square>(x, n, n) = h;
			return true;
		}
		g += a * wg * a.transpose();
		a = a * wa;
	}
	return false;
}

auto choose(int n, int m) {
	switch (m <= n ? n : 0) {
	case 2: return solve<2>;
	case 4: return solve<4>;
	case 6: return solve<6>;
	case 8: return solve<8>;
	case 10: return solve<10>;
	case 12: return solve<12>;
	default: return solve<Dynamic>;
	}
}

} // namespace

extern "C" int eigen_doubling(int repeats, int n, int m, const double *a, const double *b, const double *q, const double *r, double *x) {
	// Being volatile, the call cannot be hoisted out of the loop.
	volatile auto solver = choose(n, m);
	while (repeats--)
		if (!solver(n, m, a, b, q, r, x))
			return 0;
	return 1;
}
