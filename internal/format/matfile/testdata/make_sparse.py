"""Write one matrix in each sparse format of SciPy, for sparse_test.go."""
import os

import numpy as np
import scipy.io
import scipy.sparse

M = np.array([[1., 2, 0, 0], [0, 3, 0, 4], [5, 0, 0, 0], [0, 0, 6, 7]])
os.makedirs("sparse", exist_ok=True)
for form in ["csr", "csc", "coo", "dia"]:
    matrix = scipy.sparse.coo_matrix(M).asformat(form)
    scipy.sparse.save_npz(f"sparse/{form}.npz", matrix)
blocks = scipy.sparse.bsr_matrix(M, blocksize=(2, 2))
scipy.sparse.save_npz("sparse/bsr.npz", blocks)
scipy.io.mmwrite("sparse/coordinate.mtx", blocks)
scipy.io.mmwrite("sparse/array.mtx", M)
scipy.io.savemat("sparse_v4.mat", {"A": blocks.tocsc()}, format="4")
np.save("sparse/plain.npy", M)
stack = np.arange(24.).reshape(4, 2, 3)
scipy.io.savemat("stacks.mat", {"first": stack, "last": stack.transpose(1, 2, 0)})
