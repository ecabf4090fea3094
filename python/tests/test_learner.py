"""The learner. Tests beside the command find it in $LAGLQ_COMMAND."""

import copy
import json
import os
import subprocess

import numpy as np
import pytest
from plants import error

import laglq

pytestmark = pytest.mark.filterwarnings("error")


class Heater:
    """A hidden heater warms a measured plate, in a room at 20 degrees. Two lags model it."""

    def __init__(self, seed=0):
        self.rng, self.heater, self.plate = np.random.default_rng(seed), 20.0, 20.0

    def read(self):
        return self.plate

    def apply(self, u):
        self.plate += 0.1 * (self.heater - self.plate)
        self.heater += 0.2 * (20 - self.heater) + 0.1 * float(u) + 0.1 * self.rng.normal()

    def log(self, rows=1000):
        inputs, states = np.repeat(self.rng.uniform(0, 100, rows // 10), 10), []
        for u in inputs:
            states.append(self.read())
            self.apply(u)
        return np.array(states), inputs

    def run(self, controller, steps):
        inputs = []
        for _ in range(steps):
            inputs.append(controller.step(self.read()))
            self.apply(inputs[-1][0])
        return np.array(inputs)


@pytest.fixture(scope="module")
def fit():
    return laglq.fit(*Heater().log())


@pytest.fixture
def command():
    if "LAGLQ_COMMAND" not in os.environ:
        pytest.skip("LAGLQ_COMMAND is not set")

    def run(*arguments, input=""):
        line = [os.environ["LAGLQ_COMMAND"], *map(str, arguments)]
        return subprocess.run(line, input=input, capture_output=True, text=True, timeout=60)

    return run


def test_fit_is_least_squares():
    rng = np.random.default_rng(1)
    x, u = np.zeros((401, 2)), rng.normal(size=(400, 3))
    for t in range(400):
        noise = 0.01 * rng.normal(size=2)
        x[t + 1] = [[0.5, 0.2], [0, 0.8]] @ x[t] + u[t, :2] - u[t, 2] + 1 + noise
    x[50, 0] = np.nan
    found = laglq.fit(np.asfortranarray(x), u, lags=1, breaks=[300])
    kept = np.setdiff1d(np.arange(400), [49, 50, 299])
    want = np.linalg.lstsq(np.c_[x[:-1], u, np.ones(400)][kept], x[1:][kept], rcond=None)[0].T
    assert found.transitions == len(kept) and found.v.shape == (5, 5)
    assert error(np.c_[found.a, found.b, found.offset], want) < 1e-10
    assert error(found.noise, 1e-4 * np.eye(2)) < 0.3


def test_a_poor_fit_warns():
    rng = np.random.default_rng(2)
    with pytest.warns(laglq.LearnerWarning) as caught:
        found = laglq.fit(rng.normal(size=300), rng.normal(size=300))
    assert [str(w.message) for w in caught] == found.warnings and caught[0].filename == __file__


def test_control_with_a_hidden_state(fit):
    want = np.zeros((1, 2 * fit.lags - 1))
    want[0, [0, 1, fit.lags]] = 1.7, -0.72, 0.01
    assert fit.lags <= 3 and fit.dead_time == [1] and error(fit.a, want) < 0.01
    assert fit.free_run[0] > 95
    heard, plant = [], Heater(1)
    controller = fit.controller(1, 1e-3, set_point=50, min_input=0, max_input=100)
    controller.on_event = heard.append
    inputs = plant.run(controller, 150)
    assert abs(plant.read() - 50) < 0.2 and inputs.max() == 100 and inputs.min() >= 0
    assert heard == list(controller.events) and heard[0].kind == "input-clipped"
    assert controller.status.clipped > 0 and controller.gain.shape == fit.a.shape
    assert error(controller.model[0], fit.a) < 0.05

    u = controller.step(plant.read() + 500)
    assert abs(u - inputs[-1]) < 2 and (heard[-1].kind, heard[-1].sensor) == ("outlier", 0)
    plant.apply(u[0])
    controller.set_target(40)
    plant.run(controller, 150)
    assert abs(plant.read() - 40) < 0.2 and abs(controller.equilibrium[1] - 40) < 1
    with pytest.warns(laglq.LearnerWarning) as caught:
        controller.set_target(90)
    assert caught[0].filename == __file__


@pytest.mark.parametrize("safe_gain", ["lqr", "robust", [[0.5]]])
def test_safe_gain(fit, safe_gain):
    controller = fit.controller(set_point=50, state_bound=10, safe_gain=safe_gain)
    Heater().run(controller, 100)
    kinds = [event.kind for event in controller.events]
    assert kinds == ["bound-exceeded", "recovered"] and controller.status.outside is False


def test_save_and_load(fit, tmp_path):
    path, plant, first = tmp_path / "plänt.state", Heater(), fit.controller()
    plant.run(first, 40)
    first.save(path)
    with laglq.load(path, lock=True) as second:
        assert np.array_equal(copy.deepcopy(plant).run(first, 99), plant.run(second, 99))
        second.save(str(path))
        with pytest.raises(BlockingIOError, match="in use"):
            first.save(path)
    assert laglq.load(path).status == first.status
    first.save(path)
    with pytest.raises(ValueError, match="destroyed"):
        second.step(20)
    with pytest.raises(FileNotFoundError):
        laglq.load(tmp_path / "absent")
    with pytest.raises(OSError):
        first.save(tmp_path)
    path.write_bytes(path.read_bytes()[:-1])
    with pytest.raises(ValueError, match="damaged"):
        laglq.load(path)


def test_the_command_makes_the_same_controller(fit, command, tmp_path):
    log, theirs, ours = tmp_path / "log.csv", tmp_path / "theirs.state", tmp_path / "ours.state"
    np.savetxt(log, np.transpose(Heater().log()), "%.17g", ",", header="y,u", comments="")
    done = command("fit", log, "--states", "y", "--inputs", "u", "--setpoint", 45, "--save", theirs)
    assert done.returncode == 0, done.stderr
    fit.controller(set_point=45).save(ours)
    assert error(Heater().run(laglq.load(ours), 50), Heater().run(laglq.load(theirs), 50)) < 1e-6

    with laglq.load(ours, lock=True) as controller:
        assert "in use" in command("control", ours).stderr
        want = controller.step(30)
    reply = json.loads(command("control", ours, input='{"x": [30]}\n').stdout)
    assert error(np.array(reply["u"]), want) < 1e-12


@pytest.mark.parametrize("call, text", [
    (lambda fit: laglq.fit(np.ones(9), np.ones(5)), "9 rows"),
    (lambda fit: laglq.fit(np.ones((2, 1)), np.ones((2, 1))), "too few"),
    (lambda fit: laglq.fit([], []), "too few"),
    (lambda fit: laglq.fit(np.ones((9, 0)), np.ones(9)), "shape"),
    (lambda fit: laglq.fit(np.ones((9, 1, 1)), np.ones(9)), "dimensions"),
    (lambda fit: laglq.fit(np.ones(9), np.ones(9), lags=0), "lags"),
    (lambda fit: laglq.fit(np.ones(9), np.ones(9), breaks=[9]), "break"),
    (lambda fit: fit.controller(np.eye(2)), "shape"),
    (lambda fit: fit.controller(1, -1), "definite"),
    (lambda fit: fit.controller(set_point=np.nan), "NaN"),
    (lambda fit: fit.controller(learner="best"), "laglq-practical"),
    (lambda fit: fit.controller(safe_gain=np.ones((1, 2))), "columns"),
    (lambda fit: fit.controller().step([1, 2]), "1 entries"),
    (lambda fit: fit.controller().step(np.nan), "NaN"),
])
def test_bad_arguments(fit, call, text):
    with pytest.raises(laglq.InputError, match=text):
        call(fit)
