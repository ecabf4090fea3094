"""Times the installed package beside SciPy, and prints the table of docs/python.md.

Given that page's path, it also rewrites the table there.

Run it on an idle machine. Rounds alternate between the two, and the medians are reported.
"""

from __future__ import annotations

import re
import statistics
import sys
import time
from pathlib import Path
from typing import Any, Callable, Iterator

import numpy as np
import scipy.linalg

import laglq

ROUNDS = 7
SCIPY_SAMPLE = 100  # SciPy has no batches, so its loop is timed on this many and scaled


def random_plants(n: int, count: int) -> list[Any]:
    rng, m = np.random.default_rng(n), max(1, n // 4)
    a, b = (rng.normal(size=(count, n, cols)) / n**0.5 for cols in (n, m))
    return [1.05 * a, b, np.eye(n), np.eye(m)]


def chains(n: int, count: int) -> list[Any]:
    """Return masses on springs with a force on every second one, sampled at 0.01."""
    eye, m = np.eye(n // 2), (n // 2 + 1) // 2
    springs = 2 * eye - np.eye(n // 2, k=1) - np.eye(n // 2, k=-1)
    rates = np.zeros((count, n + m, n + m))
    for rate, stiffness in zip(rates, np.linspace(1, 2, count)):
        rate[:n, :n] = np.block([[0 * eye, eye], [-stiffness * springs, -0.02 * springs]])
        rate[n // 2:n, n:] = eye[:, ::2]
    hold = scipy.linalg.expm(0.01 * rates)
    return [hold[:, :n, :n].copy(), hold[:, :n, n:].copy(), np.eye(n), np.eye(m)]


def seconds(call: Callable[[], object]) -> float:
    start, calls = time.perf_counter(), 0
    while (elapsed := time.perf_counter() - start) < 0.03:
        call()
        calls += 1
    return elapsed / calls


def compare(name: str, plant: list[Any]) -> tuple[float, float]:
    """Return the seconds that laglq and SciPy take for the whole stack."""
    ours, theirs = getattr(laglq, name), getattr(scipy.linalg, name)
    count = len(plant[0])
    singles = [[m[i] if m.ndim == 3 else m for m in plant] for i in range(min(count, SCIPY_SAMPLE))]
    given = plant if count > 1 else singles[0]
    want = np.array([theirs(*single) for single in singles])
    got = ours(*given).reshape(count, *want.shape[1:])[:len(want)]
    if not np.linalg.norm(got - want) < 1e-6 * np.linalg.norm(want):
        raise SystemExit(f"{name}: the answers differ")
    mine, other = [], []
    for _ in range(ROUNDS):
        other.append(seconds(lambda: [theirs(*single) for single in singles]) / len(singles))
        time.sleep(0.15)  # until OpenBLAS's threads have stopped spinning
        mine.append(seconds(lambda: ours(*given)))
    return statistics.median(mine), statistics.median(other) * count


def duration(value: float) -> str:
    unit, scale = ("s", 1) if value >= 1 else ("ms", 1e3) if value >= 1e-3 else ("µs", 1e6)
    return f"{value * scale:.3g} {unit}"


def table() -> Iterator[str]:
    rows = [
        ("solve_discrete_are", family, n, count)
        for family in ("random", "chain") for n, count in [(4, 1), (4, 10_000), (200, 1)]
    ] + [
        (f"solve_{name}", "random", n, 1)
        for name in ("continuous_are", "discrete_lyapunov", "continuous_lyapunov") for n in (4, 200)
    ]
    yield "| function | plant | n | problems | laglq | SciPy | ratio |"
    yield "|---|---|--:|--:|--:|--:|--:|"
    for name, family, n, count in rows:
        plant = (random_plants if family == "random" else chains)(n, count)
        if "lyapunov" in name:
            stable = plant[0] / 2 - np.eye(n) * ("continuous" in name)
            plant = [stable, plant[2]]
        ours, theirs = compare(name, plant)
        cells = f"`{name}`", family, n, f"{count:,}", duration(ours), duration(theirs)
        yield f"| {' | '.join(map(str, cells))} | {theirs / ours:.3g} |"


def main() -> None:
    text = ""
    for line in table():
        print(line, flush=True)
        text += line + "\n"
    for page in map(Path, sys.argv[1:]):
        old = page.read_text("utf-8")
        page.write_text(re.sub(r"\| function \| plant .*\n(\|.*\n)+", text, old), "utf-8")


if __name__ == "__main__":
    main()
