"""Time SciPy's Riccati solver on the JSON problem on standard input."""

import json
import sys
import time

import numpy as np
from scipy.linalg import solve_discrete_are


def main() -> None:
    request = json.load(sys.stdin)
    n, m = request["n"], request["m"]
    a, q = (np.reshape(request[key], (n, n)).astype(float) for key in "AQ")
    b, s = (np.reshape(request[key], (n, m)).astype(float) for key in "BS")
    r = np.reshape(request["R"], (m, m)).astype(float)
    solve_discrete_are([[0.5]], [[1.0]], [[1.0]], [[1.0]])  # loads LAPACK
    cross = s if s.any() else None
    start, elapsed, repeats = time.perf_counter_ns(), 0, 0
    while repeats == 0 or elapsed < request["nanoseconds"]:
        x = solve_discrete_are(a, b, q, r, s=cross)
        elapsed, repeats = time.perf_counter_ns() - start, repeats + 1
    reply = {"X": x.ravel().tolist(), "nanoseconds": elapsed // repeats}
    json.dump(reply, sys.stdout)


if __name__ == "__main__":
    main()
