"""`calibrate simulate`."""

from __future__ import annotations

import re
import tomllib
import traceback
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

import simulators
from calibrate.cli.condition_outputs import by_condition, draw_conditions, long_table
from calibrate.cli.output_files import check_name, draw_curves, save_output
from calibrate.cli.terminal import show, show_table
from calibrate.config.file import read_study, shipped
from calibrate.config.model import build_model, load_model_file
from calibrate.core.checks import check_whole, is_number
from calibrate.core.errors import InputError, RunError, suggest
from calibrate.core.plain import plain
from calibrate.core.wording import spell
from calibrate.kinds.fit.export.replay import read_set
from calibrate.models.adapter import adapt
from calibrate.models.conditions import twin_of
from calibrate.models.model import Model, bind, declared, space_for
from calibrate.workers.outcome import SimulationFailed
from objectives.outputs import flatten

_MOST_UNSET = 10
_STANDS_FOR_AN_OBJECT = re.compile(r"<(array \(.*\) \w+|[A-Z]\w{2,}|function)>")


def choose(name: str, twin: bool, export: Path | None, rank: int, settings: list[str]) -> Model:
    """The model with all its parameters fixed: by its study, then an export, then --set."""
    given = read_set(export, rank) if export else {}
    chosen = dict(map(_setting, settings))
    for key, value in given.items():
        if key not in chosen and isinstance(value, str) and _STANDS_FOR_AN_OBJECT.fullmatch(value):
            raise InputError(
                f"{export} has only the stand-in {value} for {key}: give it with --set, or call "
                f"result.simulate(model, fixed={{{key!r}: ...}}) in Python"
            )
    if name in simulators.names() and not twin:
        return Model(simulators.get(name), {**given, **chosen})
    if ".py" in Path(name).suffix and not twin:
        in_file = load_model_file(name, Path())
        return Model(
            in_file, in_file.conditions().overlay(in_file.conditions().own_values | given, chosen)
        )
    if name not in shipped() and not Path(name).is_file():
        cure = suggest(name, [*simulators.names(), *shipped()])
        raise InputError(f"there is no model or study {name!r}: {cure}")

    study = read_study(name)
    simulate = study.simulate
    twin_fixed: dict[str, Any] = {}
    if twin:
        if study.tables.twin is None:
            raise InputError(f"{name} has no [twin]: leave out --twin")
        cheap, twin_fixed = build_model(study.tables.twin, study.path.parent, "twin")
        simulate = twin_of(simulate, cheap)
    space = space_for(simulate, study.ranges)
    conditions = adapt(simulate).conditions()
    model = bind(simulate, conditions.overlay(study.fixed, twin_fixed), space, study.objective)
    middle = space.params(space.values(space.locate({})))
    # An export has only text for a date, so the study's own value is kept where they agree.
    given = {n: v for n, v in given.items() if n not in model.fixed or plain(model.fixed[n]) != v}
    params = {**middle, **model.fixed, **given, **conditions.expand(twin_fixed)}
    params = conditions.overlay(params, chosen)
    for key in space.arrays:  # a file or --set gives a list
        if not all(map(is_number, np.ravel(np.array(params[key], dtype=object)))):
            raise InputError(f"{key} = {params[key]!r} is not valid: give a list of numbers")
        params[key] = np.array(params[key], dtype=float)
    is_set = {*given, *conditions.expand(chosen)}
    unset = [key for key in middle if key not in is_set]
    for key in unset[:_MOST_UNSET]:
        show(f"{key} is not set, so it takes the middle of its range, {spell(middle[key])}.")
    if rest := unset[_MOST_UNSET:]:
        show(f"So do {len(rest)} more: {', '.join(rest)}." if rest[1:] else f"So does {rest[0]}.")
    return replace(model, fixed=params)


def _setting(text: str) -> tuple[str, Any]:
    name, equals, value = text.partition("=")
    if not equals or not name.strip():
        raise InputError(f"--set {text!r} is not valid: write name=value")
    with suppress(tomllib.TOMLDecodeError):
        return name.strip(), tomllib.loads(f"value = {value}")["value"]
    with suppress(ValueError):
        return name.strip(), float(value)  # TOML refuses .5
    return name.strip(), {"null": None, "True": True, "False": False}.get(value, value)


def simulate_once(model: Model, seed: int, out: Path | None, plot: Path | None) -> None:
    """Run the model, print its outputs, and save or draw them."""
    check_whole("seed", seed, 0, 2**32 - 1)
    if out:
        check_name(out)
    simulator = declared(model.simulate)
    try:
        model.adapter.check([], list(model.fixed))
        model.adapter.check_values(model.arguments({}))
        output = _run(model, seed)
        show_table(["output", "value", "unit"], _rows(output, model.units()))
        if out:
            is_long = model.conditions and out.suffix.lower() == ".csv"
            save_output(
                long_table(by_condition(output, model.conditions)) if is_long else output, out
            )
            show(f"Wrote {out}")
        if plot:
            plot.parent.mkdir(parents=True, exist_ok=True)
            if simulator and simulator is model.simulate:
                from simulators import drawing

                params = replace(model, times=None).arguments({})
                drawing.save(simulator, params, seed, plot)
            elif model.conditions:
                draw_conditions(by_condition(output, model.conditions), plot)
            else:
                draw_curves(output, plot)
            show(f"Wrote {plot}")
    except OSError as error:
        raise InputError(f"cannot write {error.filename} ({error.strerror}): rename it") from None
    except ValueError as error:
        raise InputError(str(error)) from None


def _run(model: Model, seed: int) -> Mapping[str, Any]:
    try:
        output = model({}, seed)
    except SimulationFailed as error:
        raise RunError(f"{error.failure.message}\n{error.failure.details}".strip()) from None
    except Exception as error:
        raise RunError("the model failed:\n" + "".join(traceback.format_exception(error))) from None
    return {name: each.raw for name, each in flatten(output, unnamed="value").items()}


def _rows(output: Mapping[str, Any], units: Mapping[str, str]) -> list[list[str]]:
    rows = []
    for name, value in output.items():
        array = np.asarray(value)
        if array.ndim == 0:
            words = spell(array.item())
        elif array.ndim == 1 and array.size:
            first, last = array[[0, -1]].tolist()
            words = f"{array.size:,} values: {spell(first)} ... {spell(last)}"
        else:
            words = "array of " + " x ".join(map(str, array.shape))
        rows.append([str(name), words, units.get(name, "")])
    return rows
