"""Limits, previews, and the calls that operate a controller."""

import copy
import ctypes
import os
import pickle
import shutil
import signal
import subprocess
import sys
import threading
import time

import numpy as np
import pytest

import laglq

pytestmark = pytest.mark.filterwarnings("error")

POLE, HEAT, WEATHER, NOISE = 0.9, 0.05, 0.1, 0.01


class Room:
    """x⁺ = 0.9x + 0.05u + 0.1d + noise, so it rests at x = u/2 + d."""

    def __init__(self, seed=0, x=20.0):
        self.rng, self.x, self.heat = np.random.default_rng(seed), x, HEAT

    def apply(self, u, d=10.0):
        self.x = POLE * self.x + self.heat * u + WEATHER * d + NOISE * self.rng.normal()

    def run(self, controller, steps, d=10.0, **extras):
        states, inputs = [], []
        for _ in range(steps):
            inputs.append(controller.step(self.x, disturbances=d, **extras)[0])
            self.apply(inputs[-1], d)
            states.append(self.x)
        return np.array(states), np.array(inputs)


def room_log(rows=600, dead_time=0):
    room, states = Room(), []
    inputs = np.repeat(room.rng.uniform(0, 40, rows // 5), 5)
    outside = np.repeat(room.rng.uniform(5, 15, rows // 20), 20)
    for t in range(rows):
        states.append(room.x)
        room.apply(inputs[max(0, t - dead_time)], outside[t])
    return np.array(states), inputs, outside


@pytest.fixture(scope="module")
def fit():
    x, u, d = room_log()
    return laglq.fit(x, u, disturbances=d, names=["room", "heat", "outside"], lags=1)


def settled(fit, **settings):
    room, controller = Room(1), fit.controller(1, 1e-3, set_point=20, **settings)
    return room, controller, room.run(controller, 60)[1][-1]


def test_results_of_a_fit(fit):
    assert np.allclose(np.c_[fit.a, fit.b, fit.e], [[POLE, HEAT, WEATHER]], rtol=0.01)
    assert np.allclose(np.c_[fit.steady_gain, fit.disturbance_gain], [[0.5, 1]], rtol=0.01)
    assert fit.v.shape == (3, 3) and fit.dead_time is None
    assert fit.independent[0] > 0.9 and fit.only_feedback == []
    want = np.outer([0.5, 1], 1 - POLE ** np.arange(30))
    assert np.allclose(fit.step_response(30)[:, :, 0], want, atol=0.01)
    assert np.allclose(fit.step_response()[:, -1, 0], [0.5, 1], rtol=0.05)
    assert np.allclose(fit.lqr(1, 0.01), laglq.dlqr(fit.a, fit.b, 1, 0.01)[0])
    # The pole a − g·b·k reaches −1 at this factor g.
    margin, = fit.margins([[10]])
    assert margin.gain_low == 0 and np.isclose(margin.gain_high, (1 + fit.a) / (10 * fit.b), 1e-3)
    assert fit.margins() == fit.margins(fit.lqr())


def test_dead_time():
    x, u, d = room_log(dead_time=7)
    assert laglq.fit(x, u, disturbances=d[:-1]).dead_time == [7, 0]


def test_a_log_of_pure_feedback_needs_force():
    room, x = Room(), []
    for _ in range(500):
        x.append(room.x)
        room.apply(100 - 4 * room.x)
    with pytest.warns(laglq.LearnerWarning, match="valve"):
        found = laglq.fit(x, 100 - 4 * np.array(x), names=["room", "valve"])
    for each in found, copy.copy(found):
        assert each.only_feedback == [0] and each.independent[0] < 0.01
        with pytest.raises(laglq.InputError, match="force.*only follows"):
            each.controller()
    assert np.isfinite(found.controller(force=True).step(20))


def test_ctrl_c_stops_a_fit():
    rng = np.random.default_rng(0)
    x, u = rng.normal(size=(2, 400_000, 4))
    handler = signal.signal(signal.SIGINT, signal.default_int_handler)  # background jobs ignore it
    threading.Timer(0.2, os.kill, (os.getpid(), signal.SIGINT)).start()
    try:
        with pytest.raises(KeyboardInterrupt):
            laglq.fit(x, u, lags=100)  # which would take minutes
    finally:
        signal.signal(signal.SIGINT, handler)


def test_limits_are_foreseen(fit):
    peaks = {}
    for horizon in "auto", 0:
        room, controller, last = settled(fit, min_input=0, max_input=60, max_rate=1)
        controller.tune(horizon=horizon)
        x, u = room.run(controller, 100, set_point=28)
        assert np.abs(np.diff(u, prepend=last)).max() <= 1 + 1e-9 and u.max() <= 60
        assert (controller.inspect().horizon == 0) == (horizon == 0)
        peaks[horizon] = x.max() - 28
    assert peaks["auto"] < peaks[0] / 2

    room, controller, _ = settled(fit, max_state=22, horizon=40)
    with pytest.warns(laglq.LearnerWarning) as caught:
        x, _ = room.run(controller, 100, set_point=28)
    assert len(caught) == 1 and abs(x.max() - 22) < 0.1 and controller.inspect().horizon == 40


def test_previews_move_the_input_early(fit):
    room, controller, _ = settled(fit, max_input=30)  # too little for a frost, so it heats before
    blind = copy.copy(controller).step(room.x)
    warmer = copy.copy(controller).step(room.x, set_points_ahead=[20, 20, 25])
    colder = copy.copy(controller).step(room.x, disturbances_ahead=[[10], [np.nan], [0]])
    same = copy.copy(controller).step(room.x, disturbances=np.nan, set_points_ahead=[])
    assert warmer > blind + 1 and colder > blind + 0.1 and same == blind


def test_manual_and_takeover(fit):
    room, controller = Room(x=25), fit.controller(1, 1e-3, set_point=20)
    assert abs(copy.copy(controller).step(25, 30, disturbances=10) - 30) < 1e-6
    assert np.all(room.run(controller, 20, applied=30, manual=True)[1] == 30)
    assert controller.inspect().manual and controller.status.steps == 19
    x, u = room.run(controller, 100)
    assert abs(u[0] - 30) < 1e-6 and abs(x[-1] - 20) < 0.1


def test_freeze_tune_and_rollback(fit):
    room, controller, _ = settled(fit)
    room.heat *= 2

    def exercise():
        for target in [18, 24] * 10:
            last = room.run(controller, 20, set_point=target)[1][-1]
        return last

    frozen = copy.copy(controller)
    frozen.freeze()
    gain = frozen.gain
    copy.deepcopy(room).run(frozen, 200, set_point=24)
    assert frozen.inspect().frozen and np.array_equal(frozen.gain, gain)

    last, learned = exercise(), controller.inspect()
    assert abs(learned.steady_gain - 1) < 0.1 and abs(learned.log_steady_gain - 0.5) < 0.01
    controller.tune(r=1, set_point=22, max_input=50)
    tuned = controller.inspect()
    assert tuned.steady_gain == learned.steady_gain and tuned.input == last
    assert (tuned.q, tuned.r, tuned.set_point, tuned.max_input) == (1, 1, 22, 50)
    assert tuned.min_input == -np.inf and tuned.disturbances == 10 and tuned.format == 3
    assert abs(room.run(controller, 1)[1] - last) < 1e-6

    controller.rollback()
    back = controller.inspect()
    assert abs(back.steady_gain - 0.5) < 0.01 and back.rollbacks == 1 and back.r == 1
    assert controller.events[-1].kind == "model-restored"


@pytest.mark.parametrize("call, text", [
    (lambda c: c.tune(min_input=70), "(?i)min"),
    (lambda c: c.tune(r=5, min_state=30, max_state=10), "(?i)state"),
    (lambda c: c.tune(horizon=10**6), "limit is"),
    (lambda c: c.tune(horizon="far"), "auto"),
    (lambda c: c.tune(max_rate=-1), "(?i)rate"),
    (lambda c: c.tune(safe_gain="lqr"), "matrix"),
    (lambda c: c.step(20, set_point=25, set_points_ahead=np.ones((3, 2))), "a row of 1"),
    (lambda c: c.step(20, set_point=25, gap=True, set_points_ahead=[np.nan]), "row 1"),
    (lambda c: c.step(20, disturbances=[1, 2]), "1 entries"),
    (lambda c: c.step(20, disturbances_ahead=[np.inf]), "row 1"),
    (lambda c: c.step(20, set_point=25, manual=True), "manual"),
    (lambda c: c.step(np.nan, set_point=25, gap=True), "NaN"),
    (lambda c: c.export("not a name"), "must be a letter"),
])
def test_a_refusal_changes_nothing(fit, call, text):
    _, controller, _ = settled(fit, max_input=60)
    before = pickle.dumps(controller)
    with pytest.raises(laglq.InputError, match=text):
        call(controller)
    assert pickle.dumps(controller) == before


def test_a_flood_keeps_the_rare_events(fit):
    room, controller, _ = settled(fit, horizon=0, min_input=0, max_input=40)
    room.apply(controller.step(-999)[0])
    room.heat = 0
    room.run(controller, 500)
    room.heat = HEAT
    room.run(controller, 200)
    for target in [12, 28] * 600:
        room.run(controller, 1, set_point=target)
        room.apply(controller.step(room.x, set_point=room.x)[0])
    kinds = [event.kind for event in controller.events]
    assert controller.status.clipped > 1000 and len(kinds) == 1000 and "outlier" in kinds
    pinned = pickle.loads(pickle.dumps(controller.events[kinds.index("input-pinned")]))
    assert pinned.input == 0 and len(pinned) == 4


def test_from_a_model():
    controller = laglq.Controller.from_model(
        POLE, 0.7 * HEAT, 1, 1e-2, e=WEATHER, noise=NOISE**2, v=1, set_point=22, max_input=70
    )
    assert controller.inspect().input is None
    x, u = Room().run(controller, 400)
    assert abs(x[-50:].mean() - 22) < 0.05 and u.max() <= 70
    assert abs(controller.model[1] - HEAT) < 0.1 * HEAT

    a, b = [[1, 0.1], [0, 1]], [0.005, 0.1]
    cart = laglq.Controller.from_model(a, b, learner="ce")
    assert np.allclose(cart.gain, laglq.dlqr(a, np.c_[b], np.eye(2), 1)[0])
    assert cart.inspect().steady_gain is None
    for settings, error in (
        (dict(lags=2), laglq.InputError), (dict(safe_gain="robust"), laglq.InputError),
        (dict(names=["x"]), laglq.InputError), (dict(maximum=1), TypeError),
    ):
        with pytest.raises(error):
            laglq.Controller.from_model(a, b, **settings)


def test_realtime(fit, tmp_path):
    room, controller, _ = settled(fit, realtime=True)
    plans, deadline = controller.status.episodes, time.monotonic() + 60
    while controller.status.episodes == plans and time.monotonic() < deadline:
        for target in 15, 25:
            room.run(controller, 50, set_point=target)
    assert controller.status.episodes > plans and abs(room.run(controller, 99)[0][-1] - 25) < 0.1
    controller.save(tmp_path / "state")
    for each, realtime in (
        (copy.copy(controller), True), (laglq.load(tmp_path / "state"), False),
        (laglq.load(tmp_path / "state", realtime=True), True),
    ):
        assert each.inspect().realtime == realtime


def test_pickles_go_on_in_another_process(fit):
    room, controller, _ = settled(fit, on_event=lambda event: None)
    room.apply(controller.step(-999)[0])
    script = """if True:
        import pickle, sys
        fit, controller, x = pickle.load(sys.stdin.buffer)
        controller.step(x)
        pickle.dump((fit, fit.controller(safe_gain="robust"), controller), sys.stdout.buffer)
    """
    sent = pickle.dumps((fit, controller, room.x))
    got = subprocess.run([sys.executable, "-c", script], input=sent, stdout=subprocess.PIPE).stdout
    same_fit, fresh, stepped = pickle.loads(got)
    controller.step(room.x)
    assert stepped.events == controller.events and stepped.events[-1].kind == "outlier"
    for name in "a b e v noise free_run independent steady_gain warnings".split():
        assert np.array_equal(getattr(same_fit, name), getattr(fit, name))
    for first, second in (stepped, controller), (fresh, fit.controller(safe_gain="robust")):
        assert np.array_equal(copy.deepcopy(room).run(first, 50), room.run(second, 50))
    damaged = bytearray(pickle.dumps(fit))
    damaged[len(damaged) // 2] ^= 1
    with pytest.raises(laglq.InputError, match="damaged"):
        pickle.loads(damaged)


@pytest.mark.skipif(not shutil.which("cc"), reason="needs a C compiler")
def test_exported_code_is_the_frozen_controller(fit, tmp_path):
    room, controller, _ = settled(fit, min_input=0, max_input=30)
    source, header = controller.export("room")
    assert "outside" in header and "float" in controller.export("room", single_precision=True)[1]
    (tmp_path / "room.h").write_text(header, "utf-8")
    (tmp_path / "room.c").write_text(source + """
        double step(double x, double d) {
            static room_state state;
            static int started;
            double u;
            if (!started++) room_init(&state);
            room_step(&state, &x, &d, &u);
            return u;
        }
    """, "utf-8")
    subprocess.run("cc -shared -fPIC room.c -lm -o room.so".split(), cwd=tmp_path, check=True)
    step = ctypes.CDLL(str(tmp_path / "room.so")).step
    step.restype, step.argtypes = ctypes.c_double, [ctypes.c_double] * 2
    controller = copy.copy(controller)
    controller.freeze()
    for d in np.repeat([10.0, 2.0, 14.0], 30):
        u = controller.step(room.x, disturbances=d)[0]
        assert abs(step(room.x, d) - u) < 1e-9
        room.apply(u, d)


@pytest.mark.skipif(sys.platform != "linux", reason="elsewhere a child shares the lock")
def test_a_forked_child_does_not_keep_the_lock(fit, tmp_path):
    path = tmp_path / "state"
    fit.controller().save(path)
    script = """if True:
        import os, sys, laglq
        controller = laglq.load(sys.argv[1], lock=True)
        if os.fork():
            print("forked", flush=True)
        os.read(0, 1)
        os._exit(0)
    """
    pipes = dict(stdin=subprocess.PIPE, stdout=subprocess.PIPE)
    with subprocess.Popen([sys.executable, "-c", script, path], **pipes) as parent:
        assert parent.stdout.readline() == b"forked\n"
        with pytest.raises(BlockingIOError):
            laglq.load(path, lock=True)
        parent.kill()
        parent.wait()
        laglq.load(path, lock=True).close()  # while the child still waits for its input to end
