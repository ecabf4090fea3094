import sys
import threading
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from plants import error, random_problem

import laglq


@pytest.mark.parametrize("complex", [False, True])
@pytest.mark.parametrize("name, count", [
    ("solve_discrete_are", 6), ("solve_continuous_are", 6), ("dlqr", 4), ("lqr", 4),
    ("solve_discrete_lyapunov", 2), ("solve_continuous_lyapunov", 2),
])
def test_broadcasting(name, count, complex):
    a, b, q, r, e, s = random_problem(2, 3, 2, (4, 5), complex)
    given = [a[:, :1], b[0], q[0, 0], r, e[:1, :1], s[::-1]] if count > 2 else [a[:, :1], e[0]]
    function = getattr(laglq, name)
    whole = function(*given[:count])
    for index in np.ndindex(4, 5):
        alone = function(*(np.broadcast_to(m, (4, 5) + m.shape[-2:])[index] for m in given[:count]))
        for got, want in zip(whole, alone) if count == 4 else [(whole, alone)]:
            assert error(got[index], want) < 1e-13


def test_shapes():
    one = np.ones((1, 1))
    assert laglq.solve_discrete_are(one[None], 1, 1, 1).shape == (1, 1, 1)
    empty = laglq.dlqr(np.ones((0, 3, 1, 1)), 1, 1, 1)
    assert [m.shape for m in empty] == [(0, 3, 1, 1), (0, 3, 1, 1), (0, 3, 1)]
    with pytest.raises(ValueError, match=r"do not broadcast: a \(2, 1, 1\), b \(3, 1, 1\)"):
        laglq.solve_discrete_are(np.ones((2, 1, 1)), np.ones((3, 1, 1)), 1, 1)


def test_estimates_and_starts():
    a, b, q, r, _, _ = random_problem(3, 4, 2, (6,))
    x, estimate = laglq.solve_discrete_are(a, b, q, r, estimate=True)
    for i in range(6):
        alone = laglq.solve_discrete_are(a[i], b[i], q[i], r[i], estimate=True)[1]
        assert alone == tuple(column[i] for column in estimate)
    assert error(laglq.solve_discrete_are(a, b, q, r, start=1.01 * x), x) < 1e-12


def test_a_failure_names_its_index():
    b = np.ones((30, 40, 1, 1))
    b[7, 3] = b[20, 0] = 0
    with pytest.raises(np.linalg.LinAlgError, match=r"problem \(7, 3\): .*2 of 1200") as caught:
        laglq.solve_discrete_are(2, b, 1, 1)
    failure = caught.value
    assert failure.index == (7, 3) and np.array_equal(failure.failed, b[..., 0, 0] == 0)
    assert np.isnan(failure.x[failure.failed]).all()
    assert np.allclose(failure.x[~failure.failed], 2 + 5**0.5, rtol=1e-13)
    b[0, 5] = np.nan
    with pytest.raises(laglq.InputError, match="^problem 5: .*B has NaN"):
        laglq.solve_discrete_are(2, b[0], 1, 1)


def test_other_threads_run_during_a_batch():
    """Only a call that lets go of the GIL can be seen from another thread while it runs."""
    a, b, q, r, _, _ = random_problem(4, 8, 2, (2000,))
    laglq.solve_discrete_are(a[0], b[0], q[0], r[0])
    worker = threading.Thread(target=laglq.solve_discrete_are, args=(a, b, q, r))
    seen = set()
    interval = sys.getswitchinterval()
    sys.setswitchinterval(100)
    try:
        worker.start()
        while frame := sys._current_frames().get(worker.ident):
            seen.add((frame.f_code.co_name, "struct" in frame.f_locals))
            worker.join(1e-4)
    finally:
        sys.setswitchinterval(interval)
    assert ("solve", True) in seen


def test_threads_keep_their_own_answers_and_messages():
    def work(mode):
        for _ in range(50):
            x = laglq.solve_discrete_are(mode, 1, 1, 1, method=("qz", "fast")[mode % 2])
            assert abs(x[0, 0] / ((mode**2 + (mode**4 + 4) ** 0.5) / 2) - 1) < 1e-12
            with pytest.raises(np.linalg.LinAlgError, match=rf"mode at {mode}\)"):
                laglq.solve_discrete_are(mode, 0, 1, 1)

    with ThreadPoolExecutor(8) as pool:
        list(pool.map(work, range(2, 18)))
