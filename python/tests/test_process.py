"""The package as a guest. Each test needs a process of its own."""

import importlib.metadata
import os
import re
import subprocess
import sys
import textwrap
import time

import laglq


def run(tmp_path, body):
    script = tmp_path / "script.py"
    script.write_text(
        "import multiprocessing as mp, os, sys, laglq\n"
        "def solve(a):\n"
        "    return round(laglq.solve_discrete_are([[[a]]] * 50, 1, 1, 1).item(0), 6)\n"
        "if __name__ == '__main__':\n" + textwrap.indent(textwrap.dedent(body), "    ")
    )
    done = subprocess.run([sys.executable, script], capture_output=True, text=True, timeout=60)
    assert done.returncode == 0, done.stderr
    return done.stdout


def test_fork_before_the_first_solve(tmp_path):
    assert run(tmp_path, """
        assert laglq.__version__ and not {"torch", "jax", "scipy"} & set(sys.modules)
        with mp.get_context("fork").Pool(2) as pool:
            print(pool.map(solve, [1, 2]), solve(1), pool.map(solve, [2]))
    """) == "[1.618034, 4.236068] 1.618034 [4.236068]\n"


def test_fork_after_a_solve(tmp_path):
    advice, spawned = run(tmp_path, """
        solve(1)
        with mp.get_context("fork").Pool(2) as pool:
            try:
                pool.map(solve, [1, 2])
            except RuntimeError as error:
                print(error)
        with mp.get_context("spawn").Pool(1) as pool:
            print(pool.map(solve, [2]), solve(1))
    """).splitlines()
    assert 'get_context("spawn")' in advice and spawned == "[4.236068] 1.618034"


def test_fork_while_another_thread_loads_and_solves(tmp_path):
    outcomes = run(tmp_path, """
        import threading
        threading.Thread(target=lambda: [solve(1) for _ in range(200)]).start()
        for _ in range(20):
            if os.fork() == 0:
                try:
                    print(solve(1), flush=True)
                except RuntimeError:
                    print("refused", flush=True)
                os._exit(0)
            os.wait()
    """).split()
    assert len(outcomes) == 20 and set(outcomes) <= {"1.618034", "refused"}


def test_one_version():
    library = laglq._library.load().laglq_version().decode()
    assert laglq.__version__ == library == importlib.metadata.version("laglq")


def test_ctrl_c_stops_the_library(tmp_path):
    assert run(tmp_path, """
        import signal, threading, numpy as np
        signal.signal(signal.SIGINT, signal.default_int_handler)
        monitor, work = laglq._watch.Watched.monitor, laglq._watch.Watched.work
        first = iter([True])

        def interrupt(self, data, progress):
            if next(first, False):
                os.kill(os.getpid(), signal.SIGINT)
            return monitor(self, data, progress)

        laglq._watch.Watched.monitor = interrupt
        laglq._watch.Watched.work = lambda self: (work(self), print(self.outcome[0], flush=True))
        a = np.random.default_rng(0).normal(size=(1500, 1500)) / 50
        try:
            laglq.solve_discrete_are(a, *[np.eye(1500)] * 3, refine=True)
        except KeyboardInterrupt:
            [thread.join() for thread in threading.enumerate() if thread.name == "laglq"]
            print(solve(1))
    """) == "11\n1.618034\n"  # LAGLQ_CANCELED


def test_progress_is_shown_on_a_terminal_alone(monkeypatch, capsys):
    def slow(request):
        laglq._library.Request.from_buffer_copy(request).monitor(None, b"QZ, step 1")
        time.sleep(2 * laglq._watch.PROGRESS_INTERVAL)
        return 0

    monkeypatch.setattr(laglq._watch, "PROGRESS_DELAY", 0)
    laglq._watch.check("solving", laglq._watch.LONG_WORK, slow)
    assert capsys.readouterr().err == ""
    screen, terminal = os.openpty()
    with open(terminal, "w") as stream, open(screen, "rb", 0) as shown:
        monkeypatch.setattr(sys, "stderr", stream)
        laglq._watch.check("solving", laglq._watch.LONG_WORK, slow)
        assert re.match(rb"\rlaglq: solving, \d+s: QZ, step 1", shown.read(1000))
