"""The result of a sweep, read from its store alone."""

from __future__ import annotations

import os
from collections.abc import Iterator
from dataclasses import asdict, dataclass, field
from typing import Any

import numpy as np

from calibrate.core.checks import check_whole
from calibrate.core.errors import InputError, suggest
from calibrate.core.space import Space
from calibrate.kinds.result import StudyResult, no_results_yet, stored_space
from calibrate.kinds.sweep.best import Accept, Ranked, least
from calibrate.kinds.sweep.blocks import Block, read_blocks
from calibrate.kinds.sweep.design import Design
from calibrate.kinds.sweep.groups import SALTELLI, Group
from calibrate.kinds.sweep.indices import Indices, sobol_indices
from calibrate.kinds.sweep.moments import Moments, Step, unsettled
from calibrate.kinds.sweep.survey import sample_failures, survey
from calibrate.kinds.sweep.table import tabulate
from calibrate.kinds.sweep.warnings import cautions
from calibrate.kinds.sweep.work import COST
from calibrate.models.float_errors import default_float_errors
from calibrate.runtime.registry import KINDS
from calibrate.runtime.store import Handle, Store

_STARTS = 20
_MOST_BEST = 100_000


@dataclass(frozen=True, eq=False, kw_only=True)
class SweepResult(StudyResult):
    """What a model gives all over a design. A point counts with the mean of its replications.

    Attributes:
        n_points: how many points were run.
        outputs: each output's `mean`, `std`, `skewness`, `kurtosis`, `min` and `max` over them.
        indices: from `sensitivity`, each output's `first_order` and `total` indices and `noise`.
        settled: whether the moments met the tolerance; None without one.
        convergence: `(n_points, outputs)` for ever finer designs.
        n_simulations: how many simulations were run.
        warnings: sentences on why the figures may mislead, each with what to do.
        n_failures: how many simulations failed.
        failures: all of those, or a sample of 1,000, with `params`, `seed`, `kind` and `message`.
        finished: False for a folder whose run was interrupted or is still going.
        space: Internal: the ranges.
        notes: Internal: what the store says of the study.
        design: Internal: where the points lie.
        store: Internal: where their results are kept.
    """

    kind = "sweep"

    n_points: int
    outputs: dict[str, Moments]
    indices: dict[str, Indices]
    settled: bool | None
    convergence: list[Step] = field(repr=False)
    n_failures: int = field(repr=False)
    design: Design = field(repr=False)

    def blocks(self) -> Iterator[Block]:
        """Internal: the points, some thousands at a time."""
        with self.store.open() as store:
            if store.get("study") != self.notes["study"]:
                raise InputError(f"{store.folder} now holds another study: load it again")
            yield from read_blocks(store, self.design)

    @default_float_errors()
    def table(self) -> dict[str, np.ndarray]:
        """Read every simulation into memory.

        Returns:
            Columns that `pandas.DataFrame` takes: point, parameters, outputs, seed and failure.
        """
        pieces = list(self.pieces())
        return {title: np.concatenate([piece[title] for piece in pieces]) for title in pieces[0]}

    def pieces(self, top: int | None = None) -> Iterator[dict[str, np.ndarray]]:
        """Internal: `table` in parts; with `top`, only that many points of least cost."""
        blocks = self.blocks() if top is None else (each.block for each in self._least(COST, top))
        return tabulate(blocks, self.design.space, list(self.outputs))

    @default_float_errors()
    def export(self, path: str | os.PathLike[str], top: int | None = None) -> None:
        """Write a CSV file with a row for each simulation.

        Args:
            path: a name that ends in .csv.
            top: write only so many points, those of least cost.
        """
        KINDS[self.kind].part("export").export(self, path, top)

    @default_float_errors()
    def best(self, count: int = 10, output: str = COST) -> list[dict[str, Any]]:
        """Find the points at which an output is least.

        Args:
            count: the most points to give.
            output: the name of the output.

        Returns:
            Their parameters, best first, as `fit(start=...)` takes them.
        """
        return [each.params for each in self._least(output, count)]

    def _best_params(self, accept: Accept) -> list[dict[str, Any]]:
        return [each.params for each in self._least(COST, _STARTS, accept)]

    def _document(self) -> dict[str, Any]:
        steps = [
            {"n_points": count, "outputs": {name: asdict(each) for name, each in outputs.items()}}
            for count, outputs in self.convergence
        ]
        indices = {name: each.describe() for name, each in self.indices.items()}
        return {
            **steps[-1],
            **({"indices": indices} if indices else {}),
            "n_failures": self.n_failures,
            "settled": self.settled,
            "convergence": steps,
            "design": [group._asdict() for group in self.design.groups],
            "tolerance": self.notes["request"]["tolerance"],
        }

    def _least(self, output: str, count: int, accept: Accept | None = None) -> list[Ranked]:
        if output == COST and COST not in self.outputs:
            raise InputError(
                "the sweep recorded no cost to rank its points by: give it an objective, or take "
                f"result.best(output={next(iter(self.outputs), 'name')!r})"
            )
        if output not in self.outputs:
            raise InputError(f"the sweep has no output {output!r}: {suggest(output, self.outputs)}")
        count = check_whole("the number of points", count, 1, _MOST_BEST)
        return least(self.blocks(), self.design.space, output, count, accept)


def read_result(store: Store, space: Space | None = None) -> SweepResult:
    """The result so far. The points stay in the store."""
    notes = {key: store.get(key) for key in ("study", "about", "request")}
    space = space or stored_space(store)
    rounds = [_design(notes["study"], space, **each) for each in store.get("rounds", [])]
    state = survey(store, rounds) if rounds else None
    if state is None or not state.steps:
        raise no_results_yet(store.folder)
    design, finished = state.design, store.get("finished")
    tolerance = notes["request"]["tolerance"]
    moving = unsettled(state.steps, tolerance, design.is_lattice) if tolerance else []
    is_sensitivity = design.groups[0].kind == SALTELLI
    indices = sobol_indices(read_blocks(store, design), design) if is_sensitivity else {}
    return SweepResult(
        n_points=state.steps[-1].n_points,
        n_simulations=state.n_simulations,
        outputs=state.steps[-1].outputs,
        indices=indices,
        settled=finished and not moving if tolerance else None,
        warnings=cautions(state, finished, moving) + store.get("warnings", []),
        convergence=state.steps,
        n_failures=state.n_failures,
        failures=sample_failures(store, design, state.n_failures),
        finished=finished,
        design=design,
        notes={**notes, "calls": state.n_calls},
        space=design.space,
        store=Handle(store),
    )


def _design(study: dict[str, Any], space: Space, grid: int, groups: list[dict[str, Any]]) -> Design:
    sized = [Group(**group) for group in groups]
    return Design(space, sized, study["cheap"], study["replications"], study["seed"], grid)
