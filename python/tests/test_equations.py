"""Marginal, time-varying and Sylvester equations, and the factors of Gramians."""

import numpy as np
import pytest
import scipy.linalg
from plants import chain, error, normal, random_problem

import laglq


def test_marginal():
    cart = [[0, 1], [0, 0]], [[0], [1]], np.diag([0, 4]), 1
    with pytest.raises(laglq.SolveError, match="marginal=True"):
        laglq.lqr(*cart)
    k, x, poles = laglq.lqr(*cart, marginal=True)
    assert error(k, np.array([[0, 2]])) < 1e-14 and error(poles, np.array([0, -2])) < 1e-14
    assert error(laglq.solve_continuous_are(*cart, marginal=True), np.diag([0, 2])) < 1e-14
    _, estimate = laglq.solve_discrete_are(1, 1, [[[0]], [[1]]], 1, marginal=True, estimate=True)
    assert np.array_equal(estimate.marginal_poles, [[1], [np.nan]], equal_nan=True)
    assert laglq.kalman(1, 1, 0, 1, marginal=True).gain == 0
    assert laglq.dlqe(1, 1, 1, 0, 1, marginal=True)[2] == 1


def recursion(a, b, q, r, s, x):
    ks, xs = [], [x]
    for t in reversed(range(len(a))):
        k = np.linalg.solve(r[t] + b[t].T @ x @ b[t], b[t].T @ x @ a[t] + s[t].T)
        x = q[t] + a[t].T @ x @ (a[t] - b[t] @ k) - s[t] @ k
        ks, xs = [k] + ks, [x] + xs
    return np.array(ks), np.array(xs)


def test_finite_horizon():
    a, b, q, r, _, s = random_problem(1, 4, 2, (7,))
    for got, want in zip(laglq.finite_horizon_lqr(a, b, q, r, q[0], s=s),
                         recursion(a, b, q, r, s, q[0])):
        assert error(got, want) < 1e-12
    shared = [np.broadcast_to(m[0], m.shape) for m in (b, r)]
    want = recursion(a, shared[0], q, shared[1], 0 * s, q[-1])[1]
    assert error(laglq.finite_horizon_lqr(a, b[0], q, r[:1])[1], want) < 1e-12
    plant = chain(2, 0.3)
    assert error(laglq.finite_horizon_lqr(*plant, steps=2000)[0][0], laglq.dlqr(*plant)[0]) < 1e-10


def test_affine_law_attains_its_cost_and_no_other_input_does_better():
    a, b, q, r, _, s = random_problem(2, 3, 2, (5,))
    rng = np.random.default_rng(0)
    offset, state_term, input_term = normal(rng, 5, 3), normal(rng, 3), normal(rng, 5, 2)
    final_term, constant, start = normal(rng, 3), normal(rng, 5), normal(rng, 3)
    law = laglq.affine_lqr(
        a, b, q, r, q[0], s=s, offset=offset, state_term=state_term, input_term=input_term,
        constant=constant, final_term=final_term, final_constant=7,
    )

    def cost(nudge):
        x, total = start, 7 + constant.sum()
        for t in range(5):
            u = nudge[t] - law.k[t] @ x - law.feedforward[t]
            total += x @ q[t] @ x + u @ r[t] @ u + 2 * (x @ s[t] + input_term[t]) @ u
            total += 2 * state_term @ x
            x = a[t] @ x + b[t] @ u + offset[t]
        return total + x @ q[0] @ x + 2 * final_term @ x

    promised = start @ law.x[0] @ start + 2 * law.linear[0] @ start + law.constant[0]
    nudge = normal(rng, 5, 2)
    assert error(cost(0 * nudge), promised) < 1e-12 and error(cost(nudge), cost(-nudge)) < 1e-12


def test_periodic():
    a, b, q, r, _, s = random_problem(3, 4, 2, (6,))
    ks, xs = laglq.periodic_lqr(a, b, q, r, s=s)
    want_k, want_x = recursion(*(np.tile(m, (50, 1, 1)) for m in (a, b, q, r, s)), q[0])
    assert error(ks, want_k[:6]) < 1e-11 and error(xs, want_x[:6]) < 1e-11
    assert error(laglq.periodic_lqr(1, 1, 1, 1)[1], np.full((1, 1, 1), (1 + 5**0.5) / 2)) < 1e-14


@pytest.mark.parametrize("complex", [False, True])
def test_sylvester(complex):
    rng = np.random.default_rng(4)
    a, b, q = normal(rng, 3, 1, 5, 5, complex=complex), normal(rng, 2, 4, 4), normal(rng, 5, 4)
    x = laglq.solve_sylvester(a, b, q)
    assert error(x[2, 1], scipy.linalg.solve_sylvester(a[2, 0], b[1].astype(a.dtype), q)) < 1e-11
    x = laglq.solve_sylvester(a, b, q, discrete=True)
    assert error(a @ x @ b + q, x) < 1e-12


def test_sylvester_whose_real_form_alone_is_singular():
    assert error(laglq.solve_sylvester(1j, 1j, 2), np.array([[-1j]])) < 1e-15
    assert error(laglq.solve_sylvester(2j, 0.5j, 2, discrete=True), np.array([[1]])) < 1e-15


def test_gramian_factor():
    e = np.eye(6) + np.eye(6, k=1) / 2
    for a, b, discrete in (*chain(3)[:2], False), (*chain(3, 0.1)[:2], True):
        z = laglq.gramian_factor(e @ a, e @ b, e=e, discrete=discrete)
        want = (scipy.linalg.solve_discrete_lyapunov(a, b @ b.T) if discrete
                else scipy.linalg.solve_continuous_lyapunov(a, -b @ b.T))
        assert error(z @ z.T, want) < 1e-10 and np.array_equal(z, np.tril(z))


def steps(*values):
    return np.reshape(values, (-1, 1, 1))


@pytest.mark.parametrize("name, arguments, kind, text", [
    ("finite_horizon_lqr", (1, 1, 1, steps(-9, 1)), laglq.SolveError, "step 0: no unique minimum"),
    ("finite_horizon_lqr", (steps(1, np.nan), 1, 1, 1), laglq.InputError, "step 1: .*NaN"),
    ("finite_horizon_lqr", (steps(1, 1), 1, steps(1, 1, 1), 1), laglq.InputError, "3 steps"),
    ("finite_horizon_lqr", (steps(1, 1), 1, 1, 1, np.eye(2)), laglq.InputError, "qf has the shape"),
    ("finite_horizon_lqr", (np.ones((2, 2, 1, 1)), 1, 1, 1), laglq.InputError, "a has the shape"),
    ("finite_horizon_lqr", (steps(), 1, 1, 1), laglq.InputError, "0 steps"),
    ("finite_horizon_lqr", (1, 1, 1, 1), laglq.InputError, "steps=N"),
    ("periodic_lqr", (steps(2, 1), 0, 1, 1), laglq.SolveError, "not stabilizable"),
    ("periodic_lqr", (steps(2, 1j), 1, 1, 1), laglq.InputError, "complex"),
    ("solve_sylvester", (1, steps(1, -1), 1), laglq.SolveError, "problem 1: no unique"),
    ("solve_sylvester", (1j, -1j, 1), laglq.SolveError, "no unique.*complex"),
    ("solve_sylvester", (1, 1, [1, 2]), laglq.InputError, "q has the shape"),
    ("solve_sylvester", (1, 1, np.nan), laglq.InputError, "NaN"),
    ("gramian_factor", (1, 1), laglq.SolveError, "mode at 1"),
    ("gramian_factor", (np.eye(2), 1), laglq.InputError, "a has the shape"),
])
def test_refusals(name, arguments, kind, text):
    with pytest.raises(kind, match=text):
        getattr(laglq, name)(*arguments)
