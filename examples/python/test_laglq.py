"""What release 0.1.0 promised of this folder. The package's tests are in python/tests."""

import inspect
import unittest

import numpy as np
import scipy.linalg

from laglq import solve_discrete_are


class AgainstSciPy(unittest.TestCase):
    def test_signature(self):
        def parameters(f):
            found = inspect.signature(f).parameters.values()
            return [(p.name, p.default) for p in found if p.kind != p.KEYWORD_ONLY]

        self.assertEqual(
            parameters(solve_discrete_are),
            parameters(scipy.linalg.solve_discrete_are),
        )

    def test_random_problems(self):
        rng = np.random.default_rng(1)
        for n, m in [(1, 1), (2, 3), (7, 2), (60, 20)]:
            a = np.asfortranarray(rng.normal(size=(n, n)) / n**0.5)
            b = rng.normal(size=(2 * n, m))[::2]
            q, r = np.eye(n, dtype=int), 2 * np.eye(m, dtype=np.float32)
            e = np.eye(n) + 0.1 * rng.normal(size=(n, n)) / n**0.5
            s = 0.1 * rng.normal(size=(n, m)) / n**0.5
            for extra in [{}, {"e": e}, {"s": s}, {"e": e, "s": s}]:
                want = scipy.linalg.solve_discrete_are(
                    a, b, q, r, balanced=False, **extra
                )
                error = solve_discrete_are(a, b, q, r, **extra) - want
                self.assertLess(abs(error).max(), 1e-10 * abs(want).max())

    def test_scalars(self):
        x = solve_discrete_are(1, 1, 1, 1)
        self.assertAlmostEqual(x[0, 0], (1 + 5**0.5) / 2, places=14)

    def test_errors(self):
        with self.assertRaisesRegex(np.linalg.LinAlgError, "not stabilizable"):
            solve_discrete_are(2, 0, 1, 1)
        for a, text in [
            (np.nan, "NaN"), (np.eye(2), "shape"), (None, "missing"),
        ]:
            with self.assertRaisesRegex(ValueError, text):
                solve_discrete_are(a, 1, 1, 1)


if __name__ == "__main__":
    unittest.main()
