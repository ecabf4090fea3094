"""Print SciPy's relative error, or null for a refusal, for each case on standard input."""

import json
import sys
import warnings
from typing import Any, Optional

import numpy as np
from scipy import linalg


def error(case: dict[str, Any], continuous: bool) -> Optional[float]:
    a, b, q, r, e, s = (np.array(case[key], float) if case[key] else None for key in "ABQRES")
    riccati = linalg.solve_continuous_are if continuous else linalg.solve_discrete_are
    try:
        if b is not None:
            x = riccati(a, b, q, r, e, s)
        elif continuous:
            x = -linalg.solve_continuous_lyapunov(a, q)
        else:
            x = linalg.solve_discrete_lyapunov(a, q)
    except (ValueError, np.linalg.LinAlgError):
        return None
    exact = np.array(case["Expect"]["X"], float)
    distance = float(np.linalg.norm(x - exact) / np.linalg.norm(exact))
    return distance if np.isfinite(distance) else None


def main() -> None:
    warnings.simplefilter("ignore")
    request = json.load(sys.stdin)
    json.dump([error(case, request["continuous"]) for case in request["cases"]], sys.stdout)


if __name__ == "__main__":
    main()
