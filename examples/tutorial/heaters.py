"""Hold two simulated heaters at their set points, through `laglq control`.

Usage: heaters.py COMMAND...
"""

import json
import random
import subprocess
import sys

SET_POINT = [45.0, 40.0]


def heat(temperatures: list[float], power: list[float], room: float) -> list[float]:
    """The plant, over one sample of 5 s: each heater loses heat to the room and to the other."""
    first, second = temperatures
    return [
        first + 0.04 * (room - first) + 0.02 * (second - first) + 0.020 * power[0],
        second + 0.05 * (room - second) + 0.02 * (first - second) + 0.015 * power[1],
    ]


def main() -> None:
    noise = random.Random(1)
    temperatures = [21.0, 21.0]
    pipe = subprocess.PIPE
    with subprocess.Popen(sys.argv[1:], stdin=pipe, stdout=pipe, text=True) as controller:
        assert controller.stdin and controller.stdout
        print("minute  temp 1  temp 2  heater 1  heater 2")
        for sample in range(721):
            minute = sample / 12
            reading = [-999.0, temperatures[1]] if minute == 45 else temperatures  # a glitch
            print(json.dumps({"x": reading}), file=controller.stdin, flush=True)
            power = json.loads(controller.stdout.readline())["u"]
            if minute in (0, 5, 20, 25, 45, 60):
                row = "{:6.0f}  {:6.1f}  {:6.1f}  {:8.0f}  {:8.0f}"
                print(row.format(minute, *temperatures, *power))
            room = 21.0 if minute < 20 else 15.0  # a window is opened
            temperatures = [noise.gauss(t, 0.05) for t in heat(temperatures, power, room)]
    if max(abs(t - s) for t, s in zip(temperatures, SET_POINT)) > 0.5:
        sys.exit("the heaters are not at their set points")


if __name__ == "__main__":
    main()
