"""What a model that is a function may look like, and may do."""

import functools
import os
from pathlib import Path

import numpy as np
import pytest

import calibrate
from calibrate.models.file import ModelFile
from calibrate.models.float_errors import default_float_errors
from calibrate.models.model import Model
from calibrate.models.scratch import scratch_folder
from calibrate.workers.pool import open_pool

RANGES = {"a": (1, 10), "k": (0, 1)}


@pytest.mark.parametrize(
    ("model", "cure"),
    [
        (lambda a, k, seed=0: 0, "model(**params, seed=seed)"),
        (lambda a, k: 0, "model(**params)"),
        (lambda p: 0, "model(params)"),
        (lambda seed, p: 0, "model(p=params, seed=seed)"),
        (lambda p, *, seed: 0, "model(params, seed=seed)"),
        (lambda p, noise=0.1: 0, "model(params)"),
        (lambda p, steps=10, seed=0: 0, "model(params, seed=seed)"),
    ],
)
def test_another_signature_is_refused_with_a_wrapper_that_works(model, cure):
    with pytest.raises(calibrate.InputError, match=r"called as \(params, seed\)") as caught:
        calibrate.fit(model, RANGES, budget=20)
    assert str(caught.value).endswith(f"lambda params, seed: {cure}")
    assert eval(cure, {"model": model, "params": {"a": 1, "k": 0}, "seed": 0}) == 0


@pytest.mark.parametrize(
    "model",
    [
        lambda x, seed: x[0],
        lambda x, seed: sum(x[:2]),
        lambda a, seed: a**2,
        lambda p, seed: p.a,
        lambda p, rng: rng.normal(),
    ],
)
def test_a_model_that_mistakes_its_arguments_is_told_what_they_are(model):
    with pytest.raises(calibrate.RunError, match=r"called as \(params, seed\)"):
        calibrate.fit(model, RANGES, budget=20)


def by_name(a, k, seed=0):
    return a


@pytest.mark.parametrize(
    "model",
    [
        lambda a, _: a["a"],
        lambda p, s=None, scale=1.0: p["a"],
        lambda *arguments: arguments[0]["a"],
        functools.partial(lambda scale, p, seed: p["a"], 2),
        functools.wraps(by_name)(lambda p, s: by_name(**p, seed=s)),
    ],
)
def test_unusual_signatures_that_work_are_accepted(model):
    assert calibrate.fit(model, RANGES, budget=40).params["a"] < 4


def raises_in_and_after(model, run_all, **options):
    def work(task):
        return model({}, 0), np.geterr()["over"] == "raise"

    work.warm_up = model.warm_up
    with open_pool(work, **options) as pool:
        return [outcome.value for outcome in run_all(pool, [0, 1])]


@pytest.mark.parametrize("isolate", [False, True])
def test_the_callers_seterr_holds_for_the_model_alone(isolate, run_all):
    with np.errstate(all="raise"):
        with default_float_errors(), default_float_errors():
            model = Model(lambda params, seed: np.geterr()["over"] == "raise", {})
            assert raises_in_and_after(model, run_all, isolate=isolate) == [(True, False)] * 2
        assert np.geterr()["under"] == "raise"


@pytest.mark.parametrize("where", ["np.seterr(all='raise')", "def once(): np.seterr(all='raise')"])
def test_a_models_own_seterr_stays_with_it(where, run_all, tmp_path):
    (tmp_path / "model.py").write_text(
        f"import numpy as np\nonce = int\n{where}\n"
        "def simulate(params, seed):\n"
        "    global once\n    once()\n    once = int\n"
        "    return np.geterr()['over'] == 'raise'\n"
    )
    model = Model(ModelFile(tmp_path / "model.py", "simulate"), {})
    assert raises_in_and_after(model, run_all) == [(True, False)] * 2
    assert np.geterr()["over"] == "warn"


def test_a_scratch_folder_is_empty_current_and_gone_afterwards(scratch):
    before = Path.cwd()
    with pytest.raises(ZeroDivisionError), scratch_folder() as folder:
        Path("out.txt").write_text("1")
        assert [file.name for file in folder.iterdir()] == ["out.txt"]
        raise ZeroDivisionError
    assert Path.cwd() == before
    assert not list(scratch.iterdir())


def test_simulations_side_by_side_keep_their_files_apart_and_a_crash_leaves_none(
    scratch, run_all, log, wait_until
):
    def work(task):
        with scratch_folder():
            Path("out.txt").write_text(task)
            log.add(1)
            wait_until(lambda: len(log.read()) >= 2)
            return os._exit(1) if task == "crash" else Path("out.txt").read_text()

    with open_pool(work, n_jobs=2) as pool:
        assert [o.value for o in run_all(pool, ["a", "b", "crash"])] == ["a", "b", None]
    assert not list(scratch.iterdir())


def test_a_parameter_that_was_forgotten_gets_its_cure():
    with pytest.raises(calibrate.RunError, match=r"'people' is a parameter.*given 'days', 'x'"):
        calibrate.fit(lambda p, seed: p["people"], {"x": (0, 1)}, fixed={"days": 3})
    with pytest.raises(calibrate.RunError, match="KeyError: 'x'") as stopped:
        calibrate.fit(lambda p, seed: {}["x"], {"x": (0, 1)})
    assert "is a parameter" not in str(stopped.value)
