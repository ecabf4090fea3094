"""The package as a guest. Each test needs a process of its own."""

import importlib.metadata
import subprocess
import sys
import textwrap

import laglq


def run(tmp_path, body):
    script = tmp_path / "script.py"
    script.write_text(
        "import multiprocessing as mp, os, sys, laglq\n"
        "def solve(a):\n"
        "    return round(laglq.solve_discrete_are([[[a]]] * 50, 1, 1, 1)[0, 0, 0], 6)\n"
        "if __name__ == '__main__':\n" + textwrap.indent(textwrap.dedent(body), "    ")
    )
    done = subprocess.run([sys.executable, script], capture_output=True, text=True, timeout=60)
    assert done.returncode == 0, done.stderr
    return done.stdout


def test_fork_before_the_first_solve(tmp_path):
    assert run(tmp_path, """
        assert laglq.__version__ and not {"torch", "scipy"} & set(sys.modules)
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
