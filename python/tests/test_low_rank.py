import numpy as np
import pytest
import scipy.linalg
import scipy.sparse
from plants import error

import laglq


def rod(n, discrete=False):
    """Return a, b, c and e for heat in a rod, along which a fluid flows. Neither is symmetric."""
    def bands(*values):
        return scipy.sparse.diags(values, (-1, 0, 1), (n, n), format="csc")

    a, e = n * bands(1.0 + 5 / n, -2.0, 1.0 - 5 / n), bands(1.0, 4.0, 0.5) / (6 * n)
    x = np.linspace(0, 1, n)
    b, c = e @ np.column_stack([x < 0.3, x > 0.8]).astype(float), np.array([x, x**4, 1 - x]) / n
    return (e, 1e-3 * b, 100 * c, e - 1e-3 * a) if discrete else (a, b, 100 * c, e)


@pytest.mark.parametrize("discrete", [False, True])
@pytest.mark.parametrize("form", ["tocsc", "tocsr", "tocoo", "toarray"])
def test_against_the_dense_solvers(form, discrete):
    a, b, c, e = rod(60, discrete)
    given_a, given_e, r = getattr(a, form)(), getattr(e, form)(), [[2, 1], [1, 3]]
    given_c = scipy.sparse.csr_matrix(c)
    k, z = laglq.low_rank_lqr(given_a, b, given_c, r, e=given_e, discrete=discrete)
    want = (laglq.dlqr if discrete else laglq.lqr)(a.toarray(), b, c.T @ c, r, e=e.toarray())
    assert error(k, want[0]) < 1e-9 and error(z @ z.T, want[1]) < 1e-9

    z = laglq.low_rank_lyapunov(given_a, b[:, 0], e=given_e, discrete=discrete)
    a, b = (np.linalg.solve(e.toarray(), m) for m in (a.toarray(), b[:, :1]))
    want = (scipy.linalg.solve_discrete_lyapunov(a, b @ b.T) if discrete
            else scipy.linalg.solve_continuous_lyapunov(a, -b @ b.T))
    assert error(z @ z.T, want) < 1e-9


def test_past_the_dense_limit():
    """With a diagonal A = −D and B = 1, X has the entries 1/(dᵢ + dⱼ)."""
    rates = np.linspace(1, 1000, 20000)
    z = laglq.low_rank_lyapunov(scipy.sparse.diags(-rates), np.ones(20000))
    assert z.shape[1] < 60 and error(z @ z[7], 1 / (rates + rates[7])) < 1e-9


@pytest.mark.parametrize("change, kind, text", [
    ({"a": scipy.sparse.eye(3, 2)}, laglq.InputError, "must be square"),
    ({"a": None}, laglq.InputError, "a is missing"),
    ({"a": 1j * scipy.sparse.eye(30)}, laglq.InputError, "complex"),
    ({"a": np.nan * scipy.sparse.eye(30)}, laglq.InputError, "NaN"),
    ({"e": scipy.sparse.eye(3)}, laglq.InputError, "e has the shape"),
    ({"b": np.ones((2, 30))}, laglq.InputError, "30 rows"),
    ({"c": np.ones((0, 30))}, laglq.InputError, "empty"),
    ({"r": -np.eye(2)}, laglq.InputError, "definite"),
    ({"tolerance": 2}, laglq.InputError, "tolerance"),
    ({"e": scipy.sparse.csr_matrix((30, 30))}, laglq.SolveError, "E is singular"),
])
def test_refusals(change, kind, text):
    with pytest.raises(kind, match=text):
        laglq.low_rank_lqr(**dict(zip("abce", rod(30))) | change)
