"""What a prediction takes from a fit or a posterior: parameters, and the scatter of the data."""

from __future__ import annotations

import json
import os
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from calibrate.core.errors import InputError
from calibrate.core.plain import digest, plain
from calibrate.core.ranges import Choice
from calibrate.core.space import Space
from calibrate.kinds.result import StudyResult, load
from objectives.base import Observed
from objectives.scatter import Scatter

LEAST_DEGREES_OF_FREEDOM = 3
"""With fewer, Student's t has no variance, and a band would be set by a few wild draws."""


class Draws(NamedTuple):
    """A row for each run. More draws with the same seed begin with these."""

    values: np.ndarray
    """Those of the space."""
    scales: np.ndarray
    """A column for each unknown of the scatter."""
    has_scatter: bool
    """False if the data were taken for a run as it stands."""


def read_answer(given: Any) -> Any:
    """The fit or posterior that is given, or that its folder holds."""
    answer = load(given) if isinstance(given, str | os.PathLike) else given
    if not isinstance(answer, StudyResult) or not hasattr(answer, "sample"):
        what = f"a {answer.kind}" if isinstance(answer, StudyResult) else type(answer).__name__
        raise InputError(
            f"cannot predict from {what}: give the result of a fit or a posterior, or its folder"
        )
    return answer


def describe_answer(answer: Any) -> dict[str, Any]:
    """JSON that tells an answer from others, wherever its folder is moved."""
    contents = json.dumps(plain([answer.notes["study"], answer.params]), sort_keys=True)
    return {
        "kind": answer.kind,
        "simulations": answer.n_simulations,
        "digest": digest(contents.encode()),
    }


def draw(answer: Any, scatter: Scatter, n: int, seed: int) -> Draws:
    """`n` sets of parameters, each with the scales that `scatter` leaves open."""
    has_scatter = answer.notes["study"].get("noise") != "model"
    unknowns = scatter.unknowns if has_scatter else ()
    if answer.kind == "posterior":
        _check_scatter(answer, scatter, unknowns, answer.notes["about"]["observed"])
        columns = answer.sample(n, seed, scatter=True)
    else:
        columns = answer.sample(n, seed)
        if unknowns:
            _check_scatter(answer, scatter, unknowns, answer.observed)
            columns = {**columns, **_scales_of_fit(answer, n, seed)}
    scales = np.column_stack([np.empty((n, 0)), *(columns[name] for name in unknowns)])
    return Draws(_values(answer.space, columns, n), scales, has_scatter)


def _check_scatter(answer: Any, wanted: Scatter, unknowns: tuple[str, ...], fitted: Any) -> None:
    known = Scatter(fitted)
    forms = dict(zip(known.names, map(_form, known.observed), strict=True))
    for name, series in zip(wanted.names, wanted.observed, strict=True):
        own = {unknown for unknown in unknowns if unknown.rpartition(".")[0] == name}
        if own and (forms.get(name) != _form(series) or not own <= set(known.unknowns)):
            raise InputError(
                f"the scatter of {series.label} is unknown, as the {answer.kind} did not match "
                f"{series.output!r} with this loss and measure: give the match that was fitted, "
                "or give the series its sd"
            )


def _form(series: Observed) -> tuple[Any, ...]:
    """All that decides what a standard deviation means."""
    return series.measure, *map(series.noise.get, ("family", "transform", "offset"))


def _scales_of_fit(fit: Any, n: int, seed: int) -> dict[str, np.ndarray]:
    """A standard deviation from few points is itself uncertain: σ² ~ s² ν / χ²(ν)."""
    scatter, varied = Scatter(fit.observed), len(fit.space.names)
    estimates = scatter.estimate(fit.ensemble, varied)
    scales = {name: np.full(n, value) for name, value in estimates.items()}
    free_share = 1 - varied / sum(len(series.values) for series in scatter.observed)
    for number, (name, series) in enumerate(zip(scatter.names, scatter.observed, strict=True)):
        if f"{name}.sd" in scales:
            nu = max(free_share * len(series.values), LEAST_DEGREES_OF_FREEDOM)
            chi_squared = np.random.default_rng([seed, 1, number]).chisquare(nu, n)
            scales[f"{name}.sd"] *= np.sqrt(nu / chi_squared)
    return scales


def _values(space: Space, columns: Mapping[str, np.ndarray], n: int) -> np.ndarray:
    """The inverse of `Space.columns`."""
    values = np.empty((n, len(space.names)))
    for name, span in space.parameters.items():
        if array := space.arrays.get(name):
            values[:, array.axes] = columns[name][:, : array.axes.stop - array.axes.start]
        elif isinstance(span, Choice):
            # By their text, True is not taken for 1.
            places = {repr(choice): place for place, choice in enumerate(span.choices)}
            values[:, space.names.index(name)] = [places[repr(c)] for c in columns[name].tolist()]
        else:
            values[:, space.names.index(name)] = columns[name]
    return values
