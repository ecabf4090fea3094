"""Runs SciPy's own test_solvers.py, as installed, with laglq in place of its four functions."""

import functools
import inspect
import types

import numpy as np
import pytest
from scipy.linalg.tests import test_solvers as suite

import laglq

CASES = {
    "test_solve_continuous_are": 20,
    "test_solve_discrete_are": 19,
    "test_solve_generalized_continuous_are": 2,
    "test_solve_generalized_discrete_are": 3,
}

# These have no strictly stabilizing solution. docs/python.md lists them.
REFUSED = {
    ("test_solve_continuous_are", 10),
}


@pytest.fixture(autouse=True, params=[{}, {"method": "qz"}], ids=["default", "qz"])
def substitute(request, monkeypatch):
    for time in "continuous", "discrete":
        for name in f"solve_{time}_are", f"solve_{time}_lyapunov":
            function = functools.partial(getattr(laglq, name), **request.param)
            monkeypatch.setattr(suite, name, function)


@pytest.mark.parametrize("name, index", [(k, i) for k, n in CASES.items() for i in range(n)])
def test_riccati(name, index, monkeypatch):
    """SciPy's loops stop at the first case that it expects to fail, so each runs alone."""
    def only(cases):
        assert len(cases) == CASES[name]
        return [(index, cases[index][:-1] + (None,))]

    def almost_equal(residual, zero, decimal):
        if decimal is not None:
            return np.testing.assert_array_almost_equal(residual, zero, decimal)
        # SciPy gives up on this case, so the residual is held against the equation's terms.
        case = inspect.currentframe().f_back.f_locals
        terms = abs(case["x"]) @ abs(case["a"]) + abs(case["q"])
        assert np.linalg.norm(residual) < 1e-9 * np.linalg.norm(terms)

    monkeypatch.setattr(suite, "enumerate", only, raising=False)
    monkeypatch.setattr(suite, "assert_array_almost_equal", almost_equal)
    if (name, index) in REFUSED:
        with pytest.raises(np.linalg.LinAlgError, match="imaginary axis|unit circle"):
            getattr(suite, name)()
    else:
        getattr(suite, name)()


def test_lyapunov():
    suite.TestSolveLyapunov().test_cases()
    suite.TestSolveLyapunov().test_continuous_squareness_and_shape()


def test_arguments():
    """SciPy defines these five inside a test, and never calls them."""
    constants = suite.test_are_validate_args.__code__.co_consts
    checks = [code for code in constants if isinstance(code, types.CodeType)]
    assert len(checks) == 5
    for code in checks:
        types.FunctionType(code, vars(suite))()
