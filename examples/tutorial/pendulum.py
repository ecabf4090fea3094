"""Balance a nonlinear pendulum on a cart, with the gain and the filter that laglq designed.

Usage: pendulum.py GAIN.json FILTER.json
"""

import json
import math
import random
import sys

CART, BOB, LENGTH, FRICTION, GRAVITY = 0.8, 0.2, 0.5, 0.08, 9.8  # in SI units
NOISE = 1e-3  # of both sensors, in metres and radians


def times(matrix: list[list[float]], vector: list[float]) -> list[float]:
    return [sum(m * v for m, v in zip(row, vector)) for row in matrix]


def plus(a: list[float], b: list[float]) -> list[float]:
    return [x + y for x, y in zip(a, b)]


def move(state: list[float], force: float, dt: float) -> list[float]:
    """The plant: Newton's laws for position, speed, angle and its rate, in small steps."""
    position, speed, angle, rate = state
    parts = 20
    for _ in range(parts):
        sin, cos, step = math.sin(angle), math.cos(angle), dt / parts
        reaction = BOB * sin * (LENGTH * rate**2 - GRAVITY * cos)
        acceleration = (force - FRICTION * speed + reaction) / (CART + BOB * sin**2)
        speed += step * acceleration
        rate += step * (GRAVITY * sin - cos * acceleration) / LENGTH
        position += step * speed
        angle += step * rate
    return [position, speed, angle, rate]


def main() -> None:
    with open(sys.argv[1]) as gain_file, open(sys.argv[2]) as filter_file:
        design, update = json.load(gain_file), json.load(filter_file)["M"]
    sensor = random.Random(1)
    state, estimate = [0.0, 0.0, 0.2, 0.0], [0.0, 0.0, 0.2, 0.0]
    print("time (s)  position (m)  angle (rad)")
    for sample in range(501):
        if sample % 100 == 0:
            print(f"{sample * design['dt']:8.0f}  {state[0]:12.2f}  {state[2]:11.2f}")
        innovation = [sensor.gauss(state[i], NOISE) - estimate[i] for i in (0, 2)]
        estimate = plus(estimate, times(update, innovation))
        force = -times(design["K"], estimate)[0]
        state = move(state, force, design["dt"])
        estimate = plus(times(design["Ad"], estimate), times(design["Bd"], [force]))
    if max(abs(state[0]), abs(state[2])) > 0.05:
        sys.exit("the pendulum is not at rest")


if __name__ == "__main__":
    main()
