"""Write the NumPy and SciPy fixtures. Run it in this folder."""

from typing import Any

import numpy as np
import scipy.io
import scipy.sparse

M = np.array([[1.0, 0.0, 3.0], [4.0, 5.0, 0.0]])
TYPES = ["f4", "f8", "i1", "i2", "i4", "i8", "u1", "u2", "u4", "u8"]


def common() -> dict[str, Any]:
    """Return the variables that both formats hold."""
    return {
        **{"M_" + code: M.astype(code) for code in TYPES},
        "A": np.array([[0.1, -2.5], [1e-300, 4.0]]),
        "negative": -M.astype("i2"),
        "logical": M != 0,
        "scalar": 2.5,
        "empty": np.zeros((0, 0)),
        "complex": M + 1j,
        "text": "hello",
        "cube": np.ones((2, 2, 2)),
        "gap": np.array([[1.0, np.nan], [3.0, 4.0]]),
        "cell": np.array([1, "two"], dtype=object),
    }


def write_nested() -> None:
    """Write the fixtures whose variables have fields."""
    runs = np.zeros(2, dtype=[("y", object)])
    runs[0]["y"], runs[1]["y"] = 1.0, 2.0
    plant = {
        "name": "pendulum",
        "A": M,
        "inner": {"sparse": scipy.sparse.csc_matrix(M), "none": []},
        "single": M.astype("f4"),
    }
    variables = {"plant": plant, "runs": runs, "last": 7.0}
    scipy.io.savemat("scipy_structs.mat", variables, do_compression=True)

    fields = [("t", "M8[ms]"), ("note", "U3"), ("y", ">f4", 2), ("on", "?")]
    log = np.zeros(3, dtype=np.dtype(fields, align=True))
    log["t"] = ["1970-01-01T00:01:00.500", "NaT", "1970-01-02"]
    log["y"], log["on"] = M.T, [True, False, True]
    np.savez_compressed("numpy_records.npz", log=log, long=np.arange(9000) % 2)


def main() -> None:
    """Write every fixture."""
    write_nested()
    arrays = {
        **common(),
        **{"M_big_" + code: M.astype(">" + code) for code in TYPES},
        "M_f2": M.astype("f2"),
        "M_fortran": np.asfortranarray(M),
        "flat": np.array([1.0, 2.0]),
        "struct": np.zeros(2, dtype=[("x", "f8")]),
    }
    np.savez("numpy.npz", **arrays)
    np.savez_compressed("numpy_compressed.npz", **arrays)
    np.savez("unnamed.npz", M, M)
    np.save("bare.npy", M)

    variables = {
        **common(),
        "M_sparse": scipy.sparse.csc_matrix(M),
        "sparse_logical": scipy.sparse.csc_matrix(M != 0),
        "sparse_zero": scipy.sparse.csc_matrix((2, 2)),
        "struct": {"x": 1.0},
    }
    scipy.io.savemat("scipy.mat", variables)
    scipy.io.savemat("scipy_compressed.mat", variables, do_compression=True)
    scipy.io.savemat("scipy_v4.mat", {"A": M}, format="4")


if __name__ == "__main__":
    main()
