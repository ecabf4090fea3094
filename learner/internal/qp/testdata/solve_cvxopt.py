"""Reads a JSON list of {G, H}, and prints for each the shortest x with Gx <= H, by CVXOPT."""
import json
import sys

from cvxopt import matrix, solvers, spdiag

solvers.options.update(show_progress=False, abstol=1e-11, reltol=1e-11, feastol=1e-10)
solutions = []
for problem in json.load(sys.stdin):
    g, h = matrix(problem["G"], tc="d").T, matrix(problem["H"], tc="d")
    n = g.size[1]
    result = solvers.qp(spdiag([1.0] * n), matrix(0.0, (n, 1)), g, h, kktsolver="ldl")
    solutions.append(list(result["x"]))
json.dump(solutions, sys.stdout)
