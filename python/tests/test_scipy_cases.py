"""Runs SciPy's own test_solvers.py, as installed, with laglq in place of its functions.

The Riccati cases were loops inside functions in SciPy 1.10, and are methods today. Either way
each runs alone, and so do those that SciPy skips or expects to fail.
"""

import functools
import inspect
import types

import numpy as np
import pytest
from scipy.linalg.tests import test_solvers as suite

import laglq

FUNCTIONS = [f"solve_{time}_{kind}" for time in ("continuous", "discrete")
             for kind in ("are", "lyapunov")]
CASES = {
    "test_solve_continuous_are": 20,
    "test_solve_discrete_are": 19,
    "test_solve_generalized_continuous_are": 2,
    "test_solve_generalized_discrete_are": 3,
}
CLASSES = {
    "test_solve_continuous_are": getattr(suite, "TestSolveContinuousAre", None),
    "test_solve_discrete_are": getattr(suite, "TestSolveDiscreteAre", None),
}

# These have no strictly stabilizing solution. docs/python.md lists them.
REFUSED = {
    ("test_solve_continuous_are", 10),
}


@pytest.fixture(autouse=True, params=[{}, {"method": "qz"}], ids=["default", "qz"])
def substitute(request, monkeypatch):
    monkeypatch.setattr(suite, "solve_sylvester", laglq.solve_sylvester)
    for name in FUNCTIONS:
        monkeypatch.setattr(suite, name, functools.partial(getattr(laglq, name), **request.param))


@pytest.mark.parametrize("name, index", [(k, i) for k, n in CASES.items() for i in range(n)])
def test_riccati(name, index, monkeypatch):
    def only(cases):
        assert len(cases) == CASES[name]
        return [(index, cases[index][:-1] + (None,))]

    def run():
        if CLASSES.get(name):
            getattr(CLASSES[name](), name)(*only(CLASSES[name].cases)[0])
        else:
            getattr(suite, name)()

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
            run()
    else:
        run()


class TestLyapunov(suite.TestSolveLyapunov):
    pass


class TestSylvester(suite.TestSolveSylvester):
    pass


@pytest.mark.skipif(not hasattr(suite, "TestSolveCommonAre"), reason="not in this SciPy")
def test_later_riccati_tests():
    suite.TestSolveDiscreteAre().test_infeasible()
    for solve in suite.solve_continuous_are, suite.solve_discrete_are:
        suite.TestSolveCommonAre().test_with_skipped_array_argument_gh23336(solve)


def test_arguments():
    """SciPy defines these five inside a test, and never calls them."""
    constants = suite.test_are_validate_args.__code__.co_consts
    checks = [code for code in constants if isinstance(code, types.CodeType)]
    assert len(checks) == 5
    for code in checks:
        types.FunctionType(code, vars(suite))()
