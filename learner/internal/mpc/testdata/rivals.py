"""Times DAQP and OSQP on a sequence of programs, each warm-started from the one before.

Reads the JSON that BenchmarkActiveLimits writes. Prints, for each solver, the mean time of a solve
in nanoseconds and the median distance of its solution from ours, over the length of ours. The times
are the solvers' own, measured inside their C code. DAQP's is the least of 20 passes.
"""
import json
import sys
from typing import Any, Callable, Iterator

import daqp
import numpy as np
import osqp
import scipy.sparse as sp

DAQP_SOFT = 8  # the flag of a soft row
Solves = Iterator[tuple[float, Any]]

data = json.load(sys.stdin)
rows, softness, lower, upper, ours = (
    np.array(data[key], float) for key in ("Rows", "Softness", "Lower", "Upper", "Solutions")
)
size = rows.shape[1]


def by_daqp() -> Solves:
    """DAQP has one softness for all soft rows, and gets the median of ours."""
    model = daqp.Model()
    flags = (DAQP_SOFT * (softness > 0)).astype(np.intc)
    model.setup(np.eye(size), np.zeros(size), rows, upper[0], lower[0], flags)
    if softness.any():
        model.settings = {"rho_soft": np.median(softness[softness > 0])}
    for low, high in zip(lower, upper):
        model.update(bupper=high, blower=low)
        x, _, _, info = model.solve()
        yield info["solve_time"], np.array(x)


def by_osqp() -> Solves:
    """OSQP has no soft rows, and gets the slacks as variables. It keeps its default tolerances."""
    matrix = sp.csc_matrix(np.hstack([rows, -np.diag(np.sqrt(softness))[:, softness > 0]]))
    count = matrix.shape[1]
    model = osqp.OSQP()
    hessian = sp.eye(count, format="csc")
    model.setup(hessian, np.zeros(count), matrix, lower[0], upper[0], verbose=False)
    for low, high in zip(lower, upper):
        model.update(l=low, u=high)
        result = model.solve()
        yield result.info.solve_time, np.array(result.x[:size], float)


def measure(solver: Callable[[], Solves], passes: int) -> dict[str, float]:
    runs = [list(solver()) for _ in range(passes)]
    misses = np.linalg.norm([x for _, x in runs[0]] - ours, axis=1) / np.linalg.norm(ours, axis=1)
    seconds = min(float(np.mean([t for t, _ in run])) for run in runs)
    return {"Time": 1e9 * seconds, "Miss": float(np.nanmedian(misses))}


json.dump({"DAQP": measure(by_daqp, 20), "OSQP": measure(by_osqp, 1)}, sys.stdout)
