#!/usr/bin/python3
"""Times the whole command on sparse models, and prints the results in Go's benchmark format.

    sparse.py LAGLQ FILE.mat... [--backends openblas,go] [--baseline SCRIPT]

Each file holds A, E, B and C. The time includes reading it, and writing Z and K
to a file. SCRIPT is a rival that takes the same file. See docs/sparse.md.
"""
import argparse
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import scipy.io


def run(command: list[str]) -> tuple[str, str]:
    """Returns the time and the peak memory as benchmark values, and the standard output."""
    start = time.perf_counter()
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as process:
        assert process.stdout is not None
        output = process.stdout.read()
        _, status, usage = os.wait4(process.pid, 0)
    seconds = time.perf_counter() - start
    if status != 0:
        sys.exit(f"{' '.join(command)} failed")
    return f"1 {seconds * 1e9:.0f} ns/op {usage.ru_maxrss * 1024 / 1e6:.0f} peak-MB", output


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("laglq")
    parser.add_argument("files", nargs="+")
    parser.add_argument("--backends", default="openblas,go")
    parser.add_argument("--baseline")
    arguments = parser.parse_args()
    for file in arguments.files:
        states = next(shape[0] for name, shape, _ in scipy.io.whosmat(file) if name == "A")
        name = f"BenchmarkLowRank/family={Path(file).stem.rstrip('_0123456789')}/n={states}"
        cores = len(os.sched_getaffinity(0))
        for backend in arguments.backends.split(","):
            with tempfile.TemporaryDirectory() as folder:
                values, output = run([
                    arguments.laglq, "care", file, "--low-rank", "--q", "output", "--r", "1",
                    "--backend", backend, "--output", f"{folder}/result.npz"])
            residual = output.split("\nresidual")[1].split()[0]
            print(f"{name}/backend={backend}/method=lowrank-{cores} {values} {residual} residual",
                  flush=True)
        if arguments.baseline:
            values, _ = run([sys.executable, arguments.baseline, file])
            print(f"{name}/backend=scipy/method=radi-{cores} {values}", flush=True)


if __name__ == "__main__":
    main()
