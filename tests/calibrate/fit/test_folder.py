import json
import shutil
import sqlite3
from contextlib import closing
from pathlib import Path

import pytest

import calibrate
from calibrate import InputError


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir() if path.name != ".lock"}


def test_without_a_folder_nothing_is_written(bowl, square, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    calibrate.fit(bowl(), square, budget=50)
    assert not list(tmp_path.iterdir())


def test_a_folder_gives_the_same_result_without_the_model(bowl, square, answer, tmp_path):
    result = calibrate.fit(bowl(), square, budget=200, out=tmp_path)
    assert answer(calibrate.load(tmp_path)) == answer(result)
    best = json.loads((tmp_path / "best.json").read_text())
    assert (best["params"], best["cost"]) == (result.params, result.cost)
    assert (tuple(best["interval"]), best["n_simulations"]) == (
        result.interval,
        result.n_simulations,
    )


def test_a_finished_run_is_not_run_again(bowl, square, answer, tmp_path):
    first, model = calibrate.fit(bowl(), square, budget=100, out=tmp_path), bowl()
    assert answer(calibrate.fit(model, square, budget=100, out=tmp_path)) == answer(first)
    assert not model.calls


def test_a_larger_budget_builds_on_all_that_is_stored(bowl, square, answer, tmp_path):
    small = calibrate.fit(bowl(), square, budget=200, out=tmp_path / "a")
    shutil.copytree(tmp_path / "a", tmp_path / "b")
    model = bowl()
    large = calibrate.fit(model, square, budget=600, out=tmp_path / "a")
    assert small.n_simulations + len(model.calls) == large.n_simulations <= 600
    assert large.history[: len(small.history)] == small.history
    assert large.params == pytest.approx({"x": 0.3, "y": 0.7}, abs=0.05)

    with pytest.raises(KeyboardInterrupt):
        calibrate.fit(bowl(interrupt_at=100), square, budget=600, out=tmp_path / "b")
    assert answer(calibrate.fit(bowl(), square, budget=600, out=tmp_path / "b")) == answer(large)
    with pytest.raises(InputError, match="budget of 600"):
        calibrate.fit(bowl(), square, budget=300, out=tmp_path / "a")


@pytest.mark.parametrize("moment", [3, 400, 830, 860, 885, 920, 950, 975])
def test_an_interruption_in_any_stage_changes_nothing(moment, bowl, square, answer, tmp_path):
    with pytest.raises(KeyboardInterrupt):
        calibrate.fit(bowl(interrupt_at=moment), square, budget=1000, out=tmp_path)
    resumed = calibrate.fit(bowl(), square, budget=1000, out=tmp_path)
    assert answer(resumed) == answer(calibrate.fit(bowl(), square, budget=1000))


def test_an_unfinished_run_loads_and_says_so(bowl, square, tmp_path):
    with pytest.raises(KeyboardInterrupt):
        calibrate.fit(bowl(interrupt_at=150), square, budget=500, out=tmp_path)
    result = calibrate.load(tmp_path)
    assert (result.finished, result.n_simulations) == (False, 150)
    assert "not finished" in result.warnings[0]


@pytest.mark.parametrize(
    ("change", "named"),
    [
        ({"seed": 1}, "seed is 0, not 1"),
        ({"optimizer": "zohdi"}, "optimizer.name"),
        ({"parameters": {"x": (0, 2), "y": (0, 1)}}, "parameters.x.high"),
        ({"fixed": {"z": 1}}, "model.fixed.z"),
        ({"constraints": "x < y"}, "constraints"),
        ({"objective": lambda cost: 2 * cost}, "objective"),
        ({"model": lambda params, seed: params["x"]}, "model or objective has changed"),
    ],
)
def test_another_study_is_refused_and_the_folder_left_intact(change, named, bowl, square, tmp_path):
    study = {"model": bowl(), "parameters": square, "budget": 50, "out": tmp_path}
    calibrate.fit(**study)
    before = contents(tmp_path)
    with pytest.raises(InputError, match=named) as refusal:
        calibrate.fit(**{**study, **change})
    assert str(tmp_path) in str(refusal.value)
    assert contents(tmp_path) == before


def test_a_sampler_with_other_settings_is_another_study(bowl, square, tmp_path):
    from optuna.samplers import TPESampler

    def run(startup):
        optimizer = calibrate.Optuna(TPESampler(n_startup_trials=startup))
        return calibrate.fit(bowl(), square, optimizer=optimizer, budget=20, out=tmp_path)

    assert run(3).params == run(3).params
    with pytest.raises(InputError, match="n_startup_trials"):
        run(4)


def test_rewritten_code_that_gives_the_same_results_may_resume(bowl, square, answer, tmp_path):
    first = calibrate.fit(bowl(), square, budget=50, out=tmp_path)
    again = calibrate.fit(
        lambda params, seed: bowl()(params, seed), square, budget=50, out=tmp_path
    )
    assert answer(again) == answer(first)


def test_a_folder_in_use_is_refused_but_can_be_read(bowl, square, tmp_path):
    model, seen = bowl(), []

    def intruding(params, seed):
        if len(model.calls) == 70:
            with pytest.raises(InputError, match="another run is using") as refusal:
                calibrate.fit(bowl(), square, budget=100, out=tmp_path)
            seen.extend([str(tmp_path) in str(refusal.value), calibrate.load(tmp_path).finished])
        return model(params, seed)

    assert not calibrate.fit(intruding, square, budget=100, out=tmp_path).failures
    assert seen == [True, False]


@pytest.mark.parametrize("name", ["best.json", "store.sqlite"])
def test_other_peoples_files_are_not_overwritten(name, bowl, square, tmp_path):
    (tmp_path / name).write_text("my own notes, which are long enough to be no database")
    before = contents(tmp_path)
    with pytest.raises(InputError, match="another folder"):
        calibrate.fit(bowl(), square, budget=50, out=tmp_path)
    assert contents(tmp_path) == before


def test_a_newer_format_is_refused(bowl, square, tmp_path):
    calibrate.fit(bowl(), square, budget=50, out=tmp_path)
    with closing(sqlite3.connect(tmp_path / "store.sqlite")) as database:
        database.execute("PRAGMA user_version = 99")
    with pytest.raises(InputError, match="upgrade"):
        calibrate.load(tmp_path)


def test_a_folder_that_is_no_run_is_named():
    with pytest.raises(InputError, match="not a run's folder"):
        calibrate.load(Path(__file__).parent)
