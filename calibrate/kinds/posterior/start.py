"""The simulations of a fit, for a posterior to start from."""

from __future__ import annotations

import os
from dataclasses import dataclass
from typing import Any

import numpy as np

from calibrate.core.blobs import as_rows
from calibrate.core.errors import InputError
from calibrate.core.plain import digest, plain
from calibrate.core.space import Space
from calibrate.kinds.result import StudyResult, load
from calibrate.models.model import Model
from calibrate.runtime.dispatch import Witness
from calibrate.runtime.simulations import Simulations
from objectives.base import Objective

CURE = "give the same as to the fit, or leave out `start`"


@dataclass(frozen=True)
class Start:
    """Successful runs of the same model, one to a row.

    Attributes:
        values: the parameters, in the order of the posterior's space.
        rows: the objective's summaries.
        seeds: the seed of each run.
        deterministic: what the fit found, if it finished.
        witnesses: a few runs to repeat, in case the model's code has changed.
    """

    values: np.ndarray
    rows: np.ndarray
    seeds: np.ndarray
    deterministic: bool | None
    witnesses: list[Witness]

    def describe(self) -> dict[str, Any]:
        return {"runs": len(self.seeds), "digest": digest(self.values.tobytes())}

    def independent(self, rng: np.random.Generator) -> np.ndarray:
        """Marks one run for each seed."""
        order = rng.permutation(len(self.seeds))
        keep = np.zeros(len(order), dtype=bool)
        keep[order[np.unique(self.seeds[order], return_index=True)[1]]] = True
        return keep


def read_start(start: Any, model: Model, space: Space, objective: Objective) -> Start:
    """The runs of a fit, or of the fit in a folder, that lie within the ranges of `space`."""
    fit = load(start) if isinstance(start, str | os.PathLike) else start
    if not isinstance(fit, StudyResult) or fit.kind != "fit":
        raise InputError("start is not valid: give the result of a fit, or its folder")
    _check_same(fit.notes["study"], fit.space, model, space, objective)
    with fit.store.open() as store:
        simulations = Simulations(store, fit.space)
        runs = sorted((job, row) for _, job, row in simulations.rows() if row and job[0] == 0)
        witnesses = [each for each in simulations.witnesses() if each[0][0] == 0]
    order = [fit.space.names.index(name) for name in space.names]
    values = as_rows([job[1] for job, _ in runs])[:, order]
    inside = ((values >= space.low) & (values <= space.high)).all(axis=1)
    if not inside.any():
        raise InputError("start: none of the fit's runs lies within the ranges: leave out `start`")
    return Start(
        values[inside],
        as_rows([row for _, row in runs])[inside],
        np.array([job[2] for job, _ in runs])[inside],
        (fit.notes["answer"] or {}).get("deterministic"),
        witnesses,
    )


def _check_same(
    study: dict[str, Any], theirs: Space, model: Model, space: Space, objective: Objective
) -> None:
    if set(theirs.names) != set(space.names):
        raise InputError(f"start: the fit varied {', '.join(theirs.names)}: {CURE}")
    for name, span in space.parameters.items():
        other = theirs.parameters.get(name)
        choices = [plain(getattr(each, "choices", None)) for each in (span, other)]
        if type(other) is not type(span) or choices[0] != choices[1]:
            raise InputError(f"start: the fit had another kind of range for {name}: {CURE}")
    if study["model"] != plain(model.describe()):
        raise InputError(f"start: the fit had another model or other fixed values: {CURE}")
    if study["objective"] != plain(objective.describe()):
        raise InputError(f"start: the fit had another objective or other data: {CURE}")
