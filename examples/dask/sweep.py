"""Sweeps the price of a pendulum's input on a Dask cluster, and finds the fastest loop.

    python sweep.py [ADDRESS]

ADDRESS is that of a scheduler whose workers have laglq. Without it, a local cluster is started.
"""

from __future__ import annotations

import sys
from typing import Any

import numpy as np
from distributed import Client

import laglq

# An upright pendulum, sampled at 100 Hz. Its states are the angle and its rate.
CONTINUOUS_A, CONTINUOUS_B, SAMPLE_TIME = [[0.0, 1.0], [9.81, 0.0]], [[0], [1]], 0.01
# A task should outweigh its scheduling, which takes about a millisecond.
PROBLEMS_PER_TASK = 1000


def design(prices: Any) -> tuple[Any, Any]:
    """Return each price's gain and spectral radius. One task is one batch."""
    a, b = laglq.sample(CONTINUOUS_A, CONTINUOUS_B, SAMPLE_TIME)
    gains, _, poles = laglq.dlqr(a, b, np.diag([1, 0.01]), prices.reshape(-1, 1, 1))
    return gains, abs(poles[:, 0])


def sweep(client: Any, prices: Any) -> tuple[Any, Any]:
    """Return what design does, computed on the cluster."""
    tasks = client.map(design, np.array_split(prices, max(1, len(prices) // PROBLEMS_PER_TASK)))
    gains, radii = zip(*client.gather(tasks))
    return np.concatenate(gains), np.concatenate(radii)


def main() -> None:
    prices = np.logspace(-8, 2, 20 * PROBLEMS_PER_TASK)
    with Client(sys.argv[1]) if sys.argv[1:] else Client(dashboard_address=None) as client:
        gains, radii = sweep(client, prices)
    best = np.argmin(radii)
    print(f"R = {prices[best]:.3g} gives K = {gains[best, 0]} and the radius {radii[best]:.4f}")


if __name__ == "__main__":
    main()
