import json
import math
import os
import signal
import subprocess
import sys
import time
import tracemalloc

import numpy as np
import pytest

import calibrate
import objectives
from calibrate import InputError, RunError

pytestmark = pytest.mark.usefixtures("no_report")

SQUARE = {"x": (0, 1), "y": (0, 1)}


def noisy(params, seed):
    if params["x"] > 0.9:
        raise ValueError("too far")
    return {"z": params["x"] * params["y"] + seed / 2**32}


REPEAT = 1
"""The call that shows whether the model is seeded."""


class Counted:
    """`noisy`, until a number of calls are used up."""

    def __init__(self, most=math.inf):
        self.calls, self.most = 0, most

    def __call__(self, params, seed):
        if self.calls >= self.most:
            raise KeyboardInterrupt
        self.calls += 1
        return noisy(params, seed)

    def fingerprint(self):
        return "counted"


def test_every_run_has_its_own_seed_and_a_point_is_the_mean_of_its_runs():
    result = calibrate.sweep(lambda params, seed: seed, SQUARE, points=50, replications=3)
    table = result.table()
    assert (result.n_points, result.n_simulations, len(set(table["seed"]))) == (50, 150, 150)
    np.testing.assert_array_equal(table["cost"], table["seed"])
    assert result.outputs["cost"].std == pytest.approx(table["seed"].reshape(50, 3).mean(1).std())


def test_outputs_are_the_numbers_unless_named():
    def model(params, seed):
        return {"a": 1, "b": np.float32(2), "c": np.True_, "text": "no", "curve": [5, 6]}

    def means(*objective, **settings):
        outputs = calibrate.sweep(model, SQUARE, *objective, points=2, **settings).outputs
        return [(name, moments.mean) for name, moments in outputs.items()]

    assert means() == [("a", 1), ("b", 2), ("c", 1)]
    assert means(outputs="curve") == [("curve", 6)]
    assert means(objectives.Target("curve", 3), outputs=["cost", "b"]) == [("cost", 9), ("b", 2)]


def test_an_output_that_is_sometimes_absent_or_infinite_costs_no_other():
    def model(params, seed):
        some = {"late": 1.0} if params["x"] > 0.5 else {}
        return {**some, "x": params["x"], "wait": math.inf if params["x"] == 0 else 2.0}

    result = calibrate.sweep(model, {"x": (0, 1)}, design="lattice", points=5)
    assert {name: m.count for name, m in result.outputs.items()} == {"x": 5, "wait": 4, "late": 2}
    assert result.n_failures == 0
    assert "wait at 1, late at 3" in result.warnings[0]


@pytest.mark.parametrize("average", ["costs", "outputs"])
def test_a_points_cost_is_the_objectives_cost_of_its_runs(average):
    target = objectives.Target("z", 1, average=average)
    result = calibrate.sweep(noisy, {"x": (0, 0.9), "y": (0, 1)}, target, points=20, replications=4)
    costs = [target.cost(runs[:, None]) for runs in result.table()["z"].reshape(20, 4)]
    assert result.outputs["cost"].mean == pytest.approx(np.mean(costs))


def test_points_outside_the_constraints_are_neither_run_nor_counted():
    model = Counted()
    result = calibrate.sweep(model, SQUARE, design="lattice", points=5, constraints="x + y < 1")
    assert result.n_points == model.calls - REPEAT == 10
    assert result.warnings == []


@pytest.mark.parametrize("design", ["halton", "sobol", "random"])
def test_extending_reuses_every_run_and_equals_one_long_sweep(design, tmp_path, assert_same):
    model = Counted()
    first = calibrate.sweep(model, SQUARE, design=design, points=37, replications=2, out=tmp_path)
    longer = calibrate.sweep(model, SQUARE, design=design, points=99, replications=2, out=tmp_path)
    assert_same(longer, calibrate.sweep(noisy, SQUARE, design=design, points=99, replications=2))
    shorter = calibrate.sweep(model, SQUARE, design=design, points=37, replications=2, out=tmp_path)
    assert_same(shorter, first)
    assert model.calls == 2 * 99 + REPEAT


@pytest.mark.parametrize(
    "settings",
    [
        {"design": "latin", "points": 200},
        {"design": "lattice", "points": 17, "tolerance": 1e-4},
        {"points": 64, "replications": 3, "objective": objectives.Minimize("z", average="outputs")},
    ],
)
def test_an_interrupted_sweep_loads_and_resumes(settings, tmp_path, assert_same, monkeypatch):
    monkeypatch.setattr("calibrate.workers.pool.GROUP_SECONDS", 0)
    with pytest.raises(KeyboardInterrupt):
        calibrate.sweep(Counted(most=100 + REPEAT), SQUARE, out=tmp_path, **settings)
    part = calibrate.load(tmp_path)
    assert (part.finished, part.n_simulations) == (False, 100)
    assert "not finished" in part.warnings[0]
    part.save(tmp_path)
    assert not (tmp_path / "summary.json").exists()

    model = Counted()
    resumed = calibrate.sweep(model, SQUARE, out=tmp_path, **settings)
    assert model.calls == resumed.n_simulations - 100
    assert_same(resumed, calibrate.sweep(noisy, SQUARE, **settings))
    assert_same(resumed, calibrate.load(tmp_path))


def test_kill_9_and_two_workers_change_no_digit(tmp_path, assert_same):
    script = f"""
import itertools, os, calibrate
calls = itertools.count()
def model(params, seed):
    if next(calls) == 2000:
        os.kill(os.getpid(), 9)
    return params["x"] * seed
calibrate.sweep(model, {SQUARE}, design="lattice", points=51, out="run")
"""
    killed = subprocess.run([sys.executable, "-c", script], cwd=tmp_path)
    assert killed.returncode == -signal.SIGKILL
    assert 0 < calibrate.load(tmp_path / "run").n_points < 51**2

    def model(params, seed):
        return params["x"] * seed

    settings = {"design": "lattice", "points": 51}
    resumed = calibrate.sweep(model, SQUARE, out=tmp_path / "run", n_jobs=2, **settings)
    assert_same(resumed, calibrate.sweep(model, SQUARE, **settings))


def test_faults_are_recorded_with_their_parameters_and_seed():
    def model(params, seed):
        if params["n"] == 1:
            time.sleep(60)
        if params["n"] == 2:
            os._exit(3)
        return math.nan if params["n"] == 3 else 1 / params["n"]

    span = {"n": calibrate.Integer(0, 5)}
    result = calibrate.sweep(model, span, design="lattice", timeout=1, n_jobs=2)
    kinds = ["error", "timeout", "crash", "not finite"]
    assert [(f.params["n"], f.kind) for f in result.failures] == list(enumerate(kinds))
    assert [f.seed for f in result.failures] == result.table()["seed"][:4].tolist()
    assert result.table()["failure"].tolist() == [*kinds, "", ""]
    assert result.outputs["cost"].mean == pytest.approx(0.225)


def test_many_failures_are_counted_in_full_and_kept_as_a_sample():
    result = calibrate.sweep(noisy, SQUARE, design="centres", points={"x": 10, "y": 1200})
    assert (result.n_failures, len(result.failures)) == (1200, 1000)
    assert {failure.params["x"] for failure in result.failures} == {0.95}
    assert "sample of 1,000" in result.warnings[0]


def test_a_lattice_may_fail_all_along_its_first_edge():
    result = calibrate.sweep(lambda p, seed: 1 / p["x"], SQUARE, design="lattice", points=40)
    assert result.n_failures == 40


def test_a_broken_model_stops_early_and_gives_way_to_the_mended_one(tmp_path):
    model = Counted()
    with pytest.raises(RunError, match=r"(?s)first 256 simulations all failed.*too far"):
        calibrate.sweep(model, {"x": (1, 2), "y": (0, 1)}, out=tmp_path)
    assert model.calls == 256
    with pytest.raises(InputError, match="no output 'zz': did you mean 'z'"):
        calibrate.sweep(noisy, SQUARE, outputs=["zz"], out=tmp_path)
    assert calibrate.sweep(noisy, SQUARE, points=8, out=tmp_path).finished


@pytest.mark.parametrize(
    ("output", "words"), [({"curve": [1, 2]}, "name a curve"), ([1, 2], "list, not a cost")]
)
def test_an_output_with_nothing_to_record_is_refused(output, words):
    with pytest.raises(InputError, match=words):
        calibrate.sweep(lambda params, seed: output, SQUARE)


def test_another_study_or_changed_code_is_refused_and_nothing_is_lost(tmp_path):
    def run(model=noisy, **settings):
        return calibrate.sweep(model, SQUARE, design="lattice", out=tmp_path, **settings)

    run(points=4)
    summary = (tmp_path / "summary.json").read_text()
    with pytest.raises(InputError, match="points is 4, not 5"):
        run(points=5)
    with pytest.raises(InputError, match="model or objective has changed"):
        run(lambda params, seed: {"z": 2 * noisy(params, seed)["z"]}, points=4)
    with pytest.raises(InputError, match="model or objective has changed"):
        run(lambda params, seed: {"renamed": noisy(params, seed)["z"]}, points=4)
    run(lambda params, seed: noisy(params, seed), points=4)
    assert (tmp_path / "summary.json").read_text() == summary
    assert set(json.loads(summary)["outputs"]["z"]) >= {"mean", "std", "skewness", "kurtosis"}


def test_memory_does_not_grow_with_the_points(staged):
    def peak(settings):
        points = {"a": settings, "p": 32, "q": 32}
        tracemalloc.start()
        calibrate.sweep(staged, dict.fromkeys(points, (0, 1)), design="lattice", points=points)
        most = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        return most

    peak(2)
    assert peak(1000) < 1.25 * peak(100)
