"""Time SciPy's Riccati solver on the JSON problem on standard input."""

import json
import sys
import time

import numpy as np
import scipy.linalg


def main() -> None:
    request = json.load(sys.stdin)
    n, m = request["n"], request["m"]
    a, q = (np.reshape(request[key], (n, n)).astype(float) for key in "AQ")
    b, s = (np.reshape(request[key], (n, m)).astype(float) for key in "BS")
    r = np.reshape(request["R"], (m, m)).astype(float)
    solve = getattr(scipy.linalg, request["function"])
    solve([[0.5]], [[1.0]], [[1.0]], [[1.0]])  # loads LAPACK
    cross = s if s.any() else None
    start, elapsed, repeats = time.perf_counter_ns(), 0, 0
    while repeats == 0 or elapsed < request["nanoseconds"]:
        try:
            x = solve(a, b, q, r, s=cross)
        except (ValueError, np.linalg.LinAlgError) as refusal:
            json.dump({"refusal": repr(refusal)}, sys.stdout)
            return
        elapsed, repeats = time.perf_counter_ns() - start, repeats + 1
    reply = {"X": x.ravel().tolist(), "nanoseconds": elapsed // repeats}
    json.dump(reply, sys.stdout)


if __name__ == "__main__":
    main()
