import inspect
import pickle

import numpy as np
import pytest
import scipy.linalg
import scipy.sparse
from numpy.linalg import LinAlgError
from plants import adjoint, chain, error, normal, random_problem

import laglq

RICCATI = ["solve_discrete_are", "solve_continuous_are"]
LYAPUNOV = ["solve_discrete_lyapunov", "solve_continuous_lyapunov"]
both = pytest.mark.parametrize("complex", [False, True])


@pytest.mark.parametrize("name", RICCATI + LYAPUNOV + ["solve_sylvester"])
def test_signature(name):
    def positional(module):
        found = inspect.signature(getattr(module, name)).parameters.values()
        return [(p.name, p.default) for p in found if p.kind != p.KEYWORD_ONLY]

    assert positional(laglq) == positional(scipy.linalg)


@both
@pytest.mark.parametrize("name", RICCATI)
@pytest.mark.parametrize("n, m", [(1, 1), (2, 3), (7, 2), (30, 12)])
def test_riccati(name, n, m, complex):
    *plant, e, s = random_problem(n, n, m, complex=complex)
    for extra in {}, {"e": e}, {"s": s}, {"e": e, "s": s}:
        want = getattr(scipy.linalg, name)(*plant, balanced=False, **extra)
        for method in "fast", "qz":
            x = getattr(laglq, name)(*plant, method=method, **extra)
            assert error(x, want) < 1e-10
            assert x.dtype == want.dtype and np.array_equal(x, adjoint(x))


@pytest.mark.parametrize("name", LYAPUNOV)
@pytest.mark.parametrize("complex_a", [False, True])
@pytest.mark.parametrize("complex_q", [False, True])
@pytest.mark.parametrize("n", [1, 3, 12])
def test_lyapunov(name, n, complex_a, complex_q):
    rng = np.random.default_rng(n)
    a, x = normal(rng, n, n, complex=complex_a) / n**0.5, normal(rng, n, n, complex=complex_q)
    for want in x, x + adjoint(x), x - x.T + np.eye(n):
        ax = a @ want
        q = want - ax @ adjoint(a) if "discrete" in name else ax + want @ adjoint(a)
        got, estimate = getattr(laglq, name)(a, q, estimate=True)
        assert error(got, want) < 1e-10 and got.dtype == q.dtype
        assert estimate.error_bound <= 1e-9


@pytest.mark.parametrize("name, modes, singular", [
    ("solve_discrete_lyapunov", [2j, -0.5j], [2j, 0.5j]),
    ("solve_continuous_lyapunov", [1 + 1j, -1 - 1j], [1 + 1j, -1 + 1j]),
])
def test_lyapunov_whose_real_form_alone_is_singular(name, modes, singular):
    a, q = np.diag(modes), np.array([[1, 2j], [3, 4]])
    assert error(getattr(laglq, name)(a, q), getattr(scipy.linalg, name)(a, q)) < 1e-14
    with pytest.raises(LinAlgError, match="problem 1: no unique") as caught:
        getattr(laglq, name)([a, np.diag(singular)], q)
    assert error(caught.value.x[0], getattr(scipy.linalg, name)(a, q)) < 1e-14


@both
@pytest.mark.parametrize("discrete", [False, True])
def test_regulators(discrete, complex):
    a, b, q, r, e, s = random_problem(1, 5, 2, complex=complex)
    k, x, poles = (laglq.dlqr if discrete else laglq.lqr)(a, b, q, r, s, e=e)
    xb = adjoint(x @ b)
    gain = (r + xb @ b, xb @ a + adjoint(s)) if discrete else (r, xb @ e + adjoint(s))
    assert error(k, np.linalg.solve(*gain)) < 1e-12
    assert error(np.poly(poles), np.poly(scipy.linalg.eigvals(a - b @ k, e))) < 1e-10
    assert np.all(abs(poles) < 1 if discrete else poles.real < 0)


def test_physical_plant():
    assert error(laglq.lqr(*chain(6))[1], scipy.linalg.solve_continuous_are(*chain(6))) < 1e-10
    sampled = chain(6, 0.01)
    assert error(laglq.dlqr(*sampled)[1], scipy.linalg.solve_discrete_are(*sampled)) < 1e-8


def test_keywords():
    golden = (1 + 5**0.5) / 2
    for method in "fast", "QZ":
        x, estimate = laglq.solve_discrete_are(1, 1, 1, 1, method=method, estimate=True)
        assert estimate.method == method.lower() and estimate.condition >= 1
        assert abs(x[0, 0] / golden - 1) <= estimate.error_bound + 2e-16 < 1e-13
    assert laglq.solve_discrete_are(1, 1, 1, 1, estimate=True)[1].method == "fast"
    x, estimate = laglq.solve_discrete_are(1, 1, 1, 1, refine=True, estimate=True)
    assert x[0, 0] == golden and estimate.refinements > 0
    for start in 1.6, -50:
        assert error(laglq.solve_discrete_are(1, 1, 1, 1, start=start), x) < 1e-13
    with pytest.raises(ValueError, match="Start has NaN"):
        laglq.solve_discrete_are(1, 1, 1, 1, start=np.nan)
    with pytest.raises(ValueError, match="'schur'.*qz, fast"):
        laglq.solve_discrete_lyapunov(0.5, 1, "schur")


def read_only(m):
    return np.frombuffer(m.tobytes()).reshape(m.shape)


def unaligned(m):
    return np.frombuffer(b"\0" + m.tobytes(), offset=1).reshape(m.shape)


@pytest.mark.parametrize("form", [
    read_only, unaligned, np.asfortranarray, np.ndarray.tolist, np.ma.array,
    lambda m: m.view(np.matrix),
    lambda m: np.repeat(m, 2, 0)[::2],
    lambda m: m[::-1, ::-1].copy()[::-1, ::-1],
    *(lambda m, t=t: m.astype(t) for t in (">f8", "f4", "f2", "i1", np.longdouble, object)),
])
def test_forms_of_an_array(form):
    plant = [np.array(m, float) for m in ([[1, 2], [0, 1]], [[0], [3]], [[2, 1], [1, 4]], [[5]])]
    given = [form(m) for m in plant]
    x = laglq.solve_discrete_are(*given)
    assert type(x) is np.ndarray and x.flags.writeable
    assert np.array_equal(x, laglq.solve_discrete_are(*plant))
    assert all(map(np.array_equal, given, plant))


def test_weight_that_is_symmetric_to_float32():
    q = np.array([[2, 1], [1 + 2e-7, 3]], np.float32)
    a, b = np.eye(2, k=1), np.eye(2)
    want = laglq.solve_discrete_are(a, b, (q.astype(float) + q.T) / 2, b)
    assert np.array_equal(laglq.solve_discrete_are(a, b, q, b), want)
    with pytest.raises(ValueError, match="not symmetric"):
        laglq.solve_discrete_are(a, b, q.astype(float), b)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("name", RICCATI + LYAPUNOV)
@pytest.mark.parametrize("a, text", [
    (None, "missing"),
    (np.nan, "NaN"),
    (np.inf, "Inf"),
    (complex(1, np.nan), "NaN"),
    (np.eye(2), "shape"),
    (np.ones((1, 2)), "shape"),
    (np.ones((0, 0)), "empty"),
    ([[1, 2], [3]], "numbers"),
    ("one", "numbers"),
    (10**400, "numbers"),
    (scipy.sparse.eye(1), "sparse"),
    (np.ma.masked_all((1, 1)), "masked"),
    (np.broadcast_to(1.0, (10**5, 10**5)), "too large"),
], ids=lambda value: value if isinstance(value, str) else "")
def test_bad_arguments(name, a, text):
    with pytest.raises(ValueError, match=text) as caught:
        getattr(laglq, name)(a, *[1] * (3 if name in RICCATI else 1))
    assert not isinstance(caught.value, LinAlgError)


@pytest.mark.parametrize("name, arguments, text", [
    ("solve_discrete_are", (2, 0, 1, 1), "not stabilizable.*mode at 2"),
    ("solve_discrete_are", (2j, 0, 1, 1), "not stabilizable.*complex"),
    ("dlqr", (1, 1, 0, 1), "unit circle"),
    ("solve_discrete_are", (1, 1, 1, 1, 0), "E is singular"),
    ("lqr", (1, 0, 1, 1), "not stabilizable"),
    ("solve_continuous_are", (0, 1, 0, 1), "imaginary axis"),
    ("solve_discrete_lyapunov", (-1, 1), "no unique"),
    ("solve_continuous_lyapunov", (0, 1), "no unique"),
])
def test_refusals(name, arguments, text):
    with pytest.raises(LinAlgError, match=text) as caught:
        getattr(laglq, name)(*arguments)
    copy = pickle.loads(pickle.dumps(caught.value))
    assert str(copy) == str(caught.value) and copy.status > 0 and copy.index is None


@both
def test_uncertified_candidate(complex):
    """No float64 matrix is within the tolerance."""
    a, b, q, r, _, _ = random_problem(7, 3, 2, (2,), complex)
    k, x, _ = laglq.dlqr(a[0], b[0], q[0], r[0])
    for solve in laglq.solve_discrete_are, laglq.dlqr:
        with pytest.raises(laglq.SolveError, match="problem 0: no convergence") as caught:
            solve(a, b, q, r, tolerance=1e-30)
        found = caught.value.candidate
        assert error(found.x, x) < 1e-12 and error(found.gain, k) < 1e-12
        assert 0 < found.error_bound < 1e-12 and np.isnan(caught.value.x).all()


@both
@pytest.mark.parametrize("name", LYAPUNOV)
def test_generalized_lyapunov(name, complex):
    a, _, hermitian, _, e, _ = random_problem(5, 4, 1, complex=complex)
    inverse = np.linalg.inv(e)
    for q in hermitian, a:
        want = getattr(scipy.linalg, name)(inverse @ a, inverse @ q @ adjoint(inverse))
        assert error(getattr(laglq, name)(a, q, e=e), want) < 1e-11
    with pytest.raises(LinAlgError, match="E is singular"):
        getattr(laglq, name)(a, q, e=0 * e)


def test_generalized_lyapunov_whose_real_form_alone_is_singular():
    a, e, q = np.diag([2 + 2j, -3 - 3j]), np.diag([2, 3]), np.array([[1, 2j], [3, 4]])
    x = laglq.solve_continuous_lyapunov(a, q, e=e)
    assert error(a @ x @ e + e @ x @ adjoint(a), q) < 1e-14


def test_empty_matrices():
    for name in LYAPUNOV:
        x = getattr(laglq, name)(np.zeros((3, 0, 0)), np.zeros((0, 0), complex))
        assert x.shape == (3, 0, 0) and x.dtype == complex
    k, x, poles = laglq.dlqr(0.5, np.zeros((1, 0)), 3, np.zeros((0, 0)))
    assert k.shape == (0, 1) and error(x, np.full((1, 1), 4)) < 1e-15 and poles == 0.5


@pytest.mark.parametrize("tolerance", [1e-9, 1e-3])
def test_tolerance(tolerance):
    plant = chain(5, 0.001)
    k, x, _ = laglq.dlqr(*plant, refine=True)
    assert error(laglq.solve_discrete_are(*plant, tolerance=tolerance), x) <= tolerance
    assert error(laglq.dlqr(*plant, tolerance=tolerance)[0], k) <= tolerance


@pytest.mark.parametrize("tolerance", [-1, 1, np.nan, "tight"])
def test_bad_tolerance(tolerance):
    for call in laglq.solve_discrete_are, laglq.kalman:
        with pytest.raises(laglq.InputError, match="tolerance"):
            call(1, 1, 1, 1, tolerance=tolerance)
    with pytest.raises(laglq.InputError, match="tolerance"):
        laglq.solve_discrete_lyapunov([[[0.5]]] * 2, 1, tolerance=tolerance)


def test_x_is_certified_where_k_cannot_be():
    """Two almost free inputs do one job, and only their prices decide how they share it."""
    problem = 0.3, [[0.9, -0.5]], 1, 1e-40 * np.diag([2, 1])
    assert error(laglq.solve_discrete_are(*problem), np.ones((1, 1))) < 1e-15
    with pytest.raises(LinAlgError, match="ill-conditioned"):
        laglq.dlqr(*problem)
