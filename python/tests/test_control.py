"""python-control's forms. Where that package is installed, it is the reference."""

import types

import numpy as np
import pytest
import scipy.linalg
import scipy.signal
from plants import chain, error, random_problem

import laglq


def system(dt):
    a, b, _, _ = chain(2, 0.1 if dt else None)
    return types.SimpleNamespace(A=a, B=b, C=np.eye(1, 4), dt=dt)


def assert_same(got, want, tolerance=0.0):
    assert error(got[0], want[0]) <= tolerance and error(got[1], want[1]) <= tolerance
    narrow = want[2].dtype == np.complex64  # as python-control's poles can be
    assert error(np.poly(got[2]), np.poly(want[2])) <= (1e-6 if narrow else tolerance)


@pytest.mark.parametrize("dt", [0, None, 0.1, True])
def test_a_system_stands_for_its_matrices(dt):
    plant, q, n = system(dt), np.eye(4), np.full((4, 1), 0.1)
    want = (laglq.dlqr if dt else laglq.lqr)(plant.A, plant.B, q, 2, n)
    assert_same(laglq.lqr(plant, q, 2, n, method="slycot"), want)
    assert_same(laglq.lqr(plant, q, r=2, N=n, method=None), want)
    want = (laglq.dlqe if dt else laglq.lqe)(plant.A, plant.B, plant.C, 3, 2)
    assert_same(laglq.lqe(plant, 3, 2, method="scipy"), want)


def test_systems_that_do_not_fit():
    plant = system(0)
    for continuous in plant, scipy.signal.StateSpace(plant.A, plant.B, plant.C, 0):
        for design in laglq.dlqr, laglq.dlqe:
            with pytest.raises(laglq.InputError, match="continuous"):
                design(continuous, 1, 1)
    for call, text in [
        (lambda: laglq.lqr(scipy.signal.TransferFunction(1, [1, 1]), 1, 1), "state-space form"),
        (lambda: laglq.lqr(plant, np.eye(4)), "r is missing"),
        (lambda: laglq.lqr(1, 1, 1, 1, 0, N=0), "keep one"),
        (lambda: laglq.lqr(1, 1, np.eye(2), 1, integral_action=[1, 2]), "integral_action"),
        (lambda: laglq.lqr(1, 1, 1, 1, integral_action=1), "q has the shape"),
        (lambda: laglq.lqe(plant, 1, 1, 0), "too many"),
        (lambda: laglq.lqe(1, [1, 1], 1, [[1, 1], [0, 1]], 1), "qn is not symmetric"),
        (lambda: laglq.lqe(1, 1, 1, np.nan, 1), "NaN"),
        (lambda: laglq.lqe(1, [[1], [1]], 1, 1, 1), "g has the shape"),
    ]:
        with pytest.raises(laglq.InputError, match=text):
            call()


def test_integral_action_removes_a_constant_disturbance():
    plant = system(0.1)
    k, _, _ = laglq.dlqr(plant, np.eye(5), 1, integral_action=plant.C)
    x, z = np.zeros(4), np.zeros(1)
    for _ in range(3000):
        x, z = plant.A @ x + plant.B @ (0.7 - k @ np.r_[x, z]), z + plant.C @ x - 2
    assert abs(x[0] - 2) < 1e-9
    gains, _, _ = laglq.lqr(0, [[[2]], [[4]]], np.eye(2), 1, e=[[[2]], [[4]]], integral_action=1)
    assert error(gains, np.array([[[3**0.5, 1]]] * 2)) < 1e-14


def test_estimators():
    a, g, _, qn, _, c = random_problem(1, 4, 2)
    c, rn = c.T, np.diag([0.1, 0.2])
    p = scipy.linalg.solve_discrete_are(a.T, c.T, g @ qn @ g.T, rn)
    gain = a @ p @ c.T @ np.linalg.inv(rn + c @ p @ c.T)
    assert_same(laglq.dlqe(a, g, c, qn, rn), (gain, p, np.linalg.eigvals(a - gain @ c)), 1e-11)
    with pytest.raises(laglq.SolveError, match="not detectable"):
        laglq.lqe(1, 1, 0, 1, 1)


@pytest.mark.parametrize("complex", [False, True])
def test_the_least_stable_pole_is_first(complex):
    problem = random_problem(2, 6, 2, (3,), complex)[:4]
    assert np.all(np.diff(abs(laglq.dlqr(*problem)[2])) <= 0)
    assert np.all(np.diff(laglq.lqr(*problem)[2].real) <= 0)


@pytest.mark.parametrize("dt", [0, 0.1])
def test_against_python_control(dt):
    control = pytest.importorskip("control")
    plant = system(dt)
    model = control.ss(plant.A, plant.B, plant.C, 0, dt)
    for name, arguments, keywords in [
        ("lqr", (np.eye(4), 2, np.full((4, 1), 0.1)), {}),
        ("lqr", (np.eye(5), 2), {"integral_action": plant.C}),
        ("lqe", (3, 2), {}),
    ]:
        want = getattr(control, name)(model, *arguments, **keywords)
        assert_same(getattr(laglq, name)(model, *arguments, **keywords), want, 1e-9)
    with pytest.raises(laglq.InputError, match="state-space form"):
        laglq.lqr(control.tf(model), 1, 1)
