"""The sweep of examples/dask, on a cluster of two local processes."""

import os
import runpy
from pathlib import Path

import numpy as np
import pytest

import laglq

distributed = pytest.importorskip("distributed")
CHECKOUT = Path(os.environ.get("LAGLQ_CHECKOUT", Path(__file__).parents[2]))


@pytest.fixture(scope="module")
def client():
    laglq.dlqr(1, 1, 1, 1)  # workers must start although this process has loaded the library
    options = dict(n_workers=2, threads_per_worker=1, host="127.0.0.1", dashboard_address=None)
    with distributed.LocalCluster(**options) as cluster, distributed.Client(cluster) as client:
        yield client


def test_sweep(client):
    example = runpy.run_path(str(CHECKOUT / "examples/dask/sweep.py"))
    prices = np.logspace(-4, 2, 4321)
    for got, want in zip(example["sweep"](client, prices), example["design"](prices)):
        assert np.array_equal(got, want)


def test_a_refusal_comes_back_whole(client):
    with pytest.raises(laglq.SolveError, match="problem 1: .*not stabilizable") as caught:
        client.submit(laglq.solve_discrete_are, 2, np.reshape([1, 0], (2, 1, 1)), 1, 1).result()
    assert caught.value.index == (1,) and np.isclose(caught.value.x[0, 0, 0], 2 + 5**0.5)


def test_fits_and_controllers_travel(client):
    rng, x = np.random.default_rng(0), np.zeros(301)
    u = rng.normal(size=300)
    for t in range(300):
        x[t + 1] = 0.9 * x[t] + u[t] + 0.1 * rng.normal()
    fit = client.submit(laglq.fit, x, u).result()
    controller = client.submit(laglq.Fit.controller, fit, 1, 2).result()
    assert np.allclose(fit.a, laglq.fit(x, u).a) and abs(fit.b - 1) < 0.05
    assert np.allclose(controller.step(0.1), fit.controller(1, 2).step(0.1))
