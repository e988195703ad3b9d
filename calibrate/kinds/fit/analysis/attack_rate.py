"""Warns of a `sir` fit that ends a wave by running out of people whom the data never saw."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from calibrate.kinds.fit.plan import FitPlan
from objectives.base import Observed
from objectives.checks import listing
from simulators import Simulator

_MOST = 0.5
_FEW = 0.05
"""Data that show a larger share of the model's cases are evidence of a large epidemic."""
_PREVALENCES = ("infected", "exposed")
_INCIDENCES = ("new_infections", "reported")
_ENDEMIC = ("immunity_period", "birth_rate")
"""With these, infecting most people sooner or later is what the model is for."""


def too_many_infected(plan: FitPlan, point: np.ndarray) -> Iterator[str]:
    """One sentence for all conditions. It solves the equations here, outside the budget."""
    model = plan.models[0]
    sir = model.adapter.wrapped()
    if not type(sir).__module__.startswith("simulators.sir."):
        return
    arguments = model.arguments(plan.space.params(plan.space.values(point)))
    found, is_constant = {}, False
    for condition, params in (arguments if model.conditions else {None: arguments}).items():
        series = [
            each
            for each in plan.objective.observed()
            if model.conditions.parts(each.output)[0] == condition
        ]
        if series and (shares := _shares(sir, sir.resolve(params), series)):
            found[condition] = shares
            is_constant |= params.get("change_times") is None
    if not found:
        return
    infected, seen = max(found.values())
    where = f" in {listing(found, 5)}" if model.conditions else ""
    cure = (
        "let transmission fall: fit change_times and change_factors"
        if is_constant
        else "widen the ranges of change_times and change_factors, or add a change"
    )
    yield (
        f"The model explains the data{where} only by infecting {'up to ' * (len(found) > 1)}"
        f"{infected:.0%} of the population, while the data show {100 * seen:.2g}% of those cases: "
        "its wave ends because it runs out of susceptible people. If a lockdown or caution ended "
        f"the real one, {cure}. Or fix the share that is reported from other knowledge."
    )


def _shares(
    sir: Simulator, params: Mapping[str, Any], observed: Sequence[Observed]
) -> tuple[float, float] | None:
    """Of the population infected, and of those cases in the data; None if all is plausible."""
    if any(params[name] is not None for name in _ENDEMIC):
        return None
    if any(series.trials is not None for series in observed):  # a survey measures the share
        return None
    sizes = [(series.output.rpartition(".")[2], _size(series)) for series in observed]
    if max(size for _, size in sizes) >= _FEW * params["population"]:
        return None
    output = sir.simulate({**params, "method": "ode"})
    cases = output["cumulative_infections"][-1]
    if cases <= _MOST * params["population"]:
        return None
    seen = max(
        size / (output["peak_infected"] if name in _PREVALENCES else cases) for name, size in sizes
    )
    return (cases / params["population"], seen) if seen < _FEW else None


def _size(series: Observed) -> float:
    values = np.concatenate([part.values for part in (series, series.holdout) if part])
    are_new = series.measure == "counts" or series.output.rpartition(".")[2] in _INCIDENCES
    return float(values.sum() if are_new else values.max())
