"""Sampling, filters and plans."""

import numpy as np
import pytest
import scipy.linalg
from plants import chain, error

import laglq


def test_sample():
    for got, want in zip(laglq.sample(*chain(3)[:2], 0.3), chain(3, 0.3)):
        assert error(got, want) < 1e-14
    e = np.eye(6) + np.eye(6, k=1) / 2
    for got, want in zip(laglq.sample(e @ chain(3)[0], e @ chain(3)[1], 0.3, e=e), chain(3, 0.3)):
        assert error(got, want) < 1e-14
    with pytest.raises(ValueError, match="dt"):
        laglq.sample(1, 1, 0)


def test_kalman():
    a, b, _, _ = chain(3, 0.1)
    c, w, v = np.eye(2, 6), b @ b.T, np.diag([0.1, 0.2])
    p = scipy.linalg.solve_discrete_are(a.T, c.T, w, v)
    m = p @ c.T @ np.linalg.inv(v + c @ p @ c.T)
    for got, want in zip(laglq.kalman(a, c, w, v), (a @ m, p, m, p - m @ c @ p)):
        assert error(got, want) < 1e-9
    a = chain(3)[0]
    found = laglq.kalman(a, c, w, v, continuous=True)
    p = scipy.linalg.solve_continuous_are(a.T, c.T, w, v)
    assert error(found.gain, p @ c.T @ np.linalg.inv(v)) < 1e-9 and found.update_gain is None
    with pytest.raises(np.linalg.LinAlgError, match="not detectable"):
        laglq.kalman(2, 0, 1, 1)


def uncertain_plant():
    a, b, _, r = chain(2, 0.3)
    return a, b, np.eye(4), r, np.diag([1e4, 2e4, 3e4, 4e4, 1e3])


@pytest.mark.parametrize("options", [{}, {"method": "qz", "search": "bisect", "tolerance": 1e-8}])
def test_plans_enclose_the_true_cost(options):
    a, b, q, r, v = uncertain_plant()
    best, safe = (laglq.plan(a, b, q, r, v, 1, robust=x, **options) for x in (False, True))
    assert best.p is None and best.case == "interior" and best.gap <= 1e-8
    assert error(np.trace(safe.p), safe.bound) < 1e-7
    loop = a - b @ best.k - best.kw
    cost = scipy.linalg.solve_discrete_lyapunov(loop.T, q + best.k.T @ r @ best.k)
    assert error(np.trace(cost), best.cost) < 1e-9
    rng = np.random.default_rng(0)
    for _ in range(20):
        change = rng.normal(size=(4, 5))
        change /= np.trace(change @ v @ change.T) ** 0.5
        true_a, true_b = a + change[:, :4], b + change[:, 4:]
        optimal = np.trace(scipy.linalg.solve_discrete_are(true_a, true_b, q, r))
        loop = true_a - true_b @ safe.k
        cost = np.trace(scipy.linalg.solve_discrete_lyapunov(loop.T, q + safe.k.T @ r @ safe.k))
        assert best.bound < optimal < cost < safe.bound


def test_no_guarantee():
    with pytest.raises(np.linalg.LinAlgError) as caught:
        laglq.plan(*uncertain_plant(), 100, robust=True)
    largest = caught.value.largest_beta
    laglq.plan(*uncertain_plant(), 0.99 * largest, robust=True)
    with pytest.raises(np.linalg.LinAlgError):
        laglq.plan(*uncertain_plant(), 1.01 * largest, robust=True)


@pytest.mark.parametrize("robust", [False, True])
@pytest.mark.parametrize("v, beta, text", [
    (-np.eye(2), 1, "definite"), (np.eye(2), -1, "Beta"), (1, 1, "shape"), (1j, 1, "complex"),
    (np.eye(2), None, "missing"),
])
def test_bad_plans(v, beta, text, robust):
    with pytest.raises(laglq.InputError, match=text):
        laglq.plan(1, 1, 1, 1, v, beta, robust=robust)
