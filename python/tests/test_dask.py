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


def test_a_fit_and_its_controller_come_back(client):
    log = np.loadtxt(CHECKOUT / "examples/heaters.csv", delimiter=",", skiprows=2)
    fit = client.submit(laglq.fit, log[:, 3:5], log[:, 1:3], lags=1)
    controller = client.submit(lambda fit: fit.controller(set_point=[45, 41]), fit).result()
    here = laglq.fit(log[:, 3:5], log[:, 1:3], lags=1)
    assert np.array_equal(fit.result().a, here.a)
    want = here.controller(set_point=[45, 41]).step([44, 40])
    assert np.array_equal(controller.step([44, 40]), want)
