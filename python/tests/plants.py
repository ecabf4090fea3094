"""Seeded problems, and the measure of an answer."""

import numpy as np
import scipy.linalg


def normal(rng, *shape, complex=False):
    return rng.normal(size=shape) + (1j * rng.normal(size=shape) if complex else 0)


def adjoint(m):
    return m.conj().swapaxes(-1, -2)


def random_problem(seed, n, m, leading=(), complex=False):
    """Return a, b, q, r, e and s."""
    rng = np.random.default_rng(seed)

    def draw(rows, cols):
        return normal(rng, *leading, rows, cols, complex=complex) / (2 * rows) ** 0.5

    c, d = draw(n, n), draw(m, m)
    q, r = np.eye(n) + c @ adjoint(c), np.eye(m) + d @ adjoint(d)
    return 1.4 * draw(n, n), draw(n, m), q, r, np.eye(n) + 0.2 * draw(n, n), 0.1 * draw(n, m)


def chain(masses, dt=None):
    """Return a, b, q and r for masses on springs, pushed at one end and weighed at the other."""
    eye = np.eye(masses)
    stiffness = 2 * eye - np.eye(masses, k=1) - np.eye(masses, k=-1)
    a = np.block([[0 * eye, eye], [-stiffness, -0.02 * stiffness]])
    b, c = np.eye(2 * masses, 1, -masses), np.eye(1, 2 * masses, masses - 1)
    if dt:
        hold = scipy.linalg.expm(dt * np.block([[a, b], [np.zeros((1, 2 * masses + 1))]]))
        a, b = hold[:-1, :-1], hold[:-1, -1:]
    return a, b, c.T @ c, np.eye(1)


def error(got, want):
    assert np.shape(got) == np.shape(want)
    return np.linalg.norm(np.ravel(got - want)) / np.linalg.norm(np.ravel(want))
