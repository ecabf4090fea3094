"""Check the .npz and .mat files of TestSciPyReadsOurFiles."""

import sys

import numpy as np
import scipy.io


def main(npz: str, mat: str) -> None:
    """Fail unless both files hold the expected results."""
    for got in np.load(npz), scipy.io.loadmat(mat, squeeze_me=True):
        assert got["X"].tolist() == [[1, 0.1, 1e-300], [4, 5, -6]], got["X"]
        assert got["residual"] == 1 / 3, got["residual"]
        assert got["certified"] == 1, got["certified"]
        assert got["solves"] == 7, got["solves"]
        assert str(got["method"]) == "qz μ", got["method"]
        assert got["poles"].tolist() == [0.5, -0.25], got["poles"]
        assert not any(got["blank"].flat), got["blank"]
        assert got["none"].size == 0, got["none"]


if __name__ == "__main__":
    main(sys.argv[1], sys.argv[2])
