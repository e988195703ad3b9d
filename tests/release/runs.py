"""The calls that wrote the pinned folders, and all that a user can read from such a folder."""

import contextlib
import dataclasses
import functools
import json
import runpy
from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

import calibrate
import calibrate.cli

HERE = Path(__file__).parent
INPUTS, FOLDERS = HERE / "inputs", HERE / "folders"
MODELS = runpy.run_path(str(INPUTS / "model.py"))
RANGES = {"x": (-2, 3), "y": (-2, 2)}


class Run(NamedTuple):
    call: Callable
    """Takes the folder, and a fit's budget or a sweep's points."""
    sizes: tuple[int, ...]
    """The budgets or points that the folder was given, in turn."""
    killed_at: int | None = None
    time_limit: float | None = None


def fit(out, budget, model="noisy", twin=None, **options):
    options |= {"twin": MODELS.get(twin), "budget": budget, "out": out, "progress": False}
    calibrate.fit(MODELS[model], RANGES, **options)


def sweep(out, points):
    calibrate.sweep(MODELS["noisy"], RANGES, points=points, replications=2, out=out, progress=False)


def command(verb, study, flag, out, size):
    words = [verb, study, "--out", str(out), "--jobs", "1", flag, str(size)]
    with contextlib.chdir(INPUTS):  # a folder notes its study's path as it was typed
        assert not calibrate.cli.app(words, standalone_mode=False)


def _fit(**options):
    return functools.partial(fit, **options)


FITS = {
    **{name: Run(_fit(optimizer=name), (80,)) for name in ("ga", "zohdi", "optuna", "gp")},
    **{
        f"{name}-killed": Run(_fit(optimizer=name), (80,), killed_at=55)
        for name in ("ga", "zohdi", "optuna", "gp")
    },
    "deterministic": Run(_fit(model="exact"), (60,)),
    "twin": Run(_fit(twin="twin"), (160,)),
    "two-budgets": Run(fit, (50, 100)),
    "time-limit": Run(fit, (200,), time_limit=1.5),
    "study-file": Run(functools.partial(command, "run", "fit.toml", "--budget"), (150,)),
}
SWEEPS = {
    "sweep": Run(sweep, (16,)),
    "sweep-killed": Run(sweep, (32,), killed_at=40),
    "sweep-file": Run(functools.partial(command, "sweep", "sweep.toml", "--points"), (8,)),
    "sensitivity-file": Run(
        functools.partial(command, "sweep", "sensitivity.toml", "--points"), (16,)
    ),
}
RUNS = FITS | SWEEPS


def contents(folder):
    """What the folder's result shows, as JSON. Warnings are left out: their words may improve."""
    result = calibrate.load(folder)
    failures = [_pick(each, "params seed kind twin") for each in result.failures]
    if isinstance(result, calibrate.Result):
        shown = _pick(result, "params cost interval param_intervals correlations tied_ranges")
        shown["history"] = [_pick(step, "simulations stage best") for step in result.history]
        shown["top"] = [_pick(each, "params cost interval runs source") for each in result.top(4)]
    else:
        shown = _pick(result, "n_points n_failures settled outputs indices convergence")
        shown["table"] = {title: column.tolist() for title, column in result.table().items()}
    shown |= {**_pick(result, "finished n_simulations"), "failures": failures}
    return json.loads(json.dumps(_plain(shown)))


def _pick(record, names):
    return {name: getattr(record, name) for name in names.split()}


def _plain(value):
    if dataclasses.is_dataclass(value):
        value = vars(value)
    if hasattr(value, "_asdict"):
        value = value._asdict()
    if isinstance(value, dict):
        return {key: _plain(item) for key, item in value.items()}
    return [_plain(item) for item in value] if isinstance(value, list | tuple) else value
