"""The result of a sweep, read from its store alone."""

from __future__ import annotations

import json
import os
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager
from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from calibrate.core.checks import check_whole
from calibrate.core.errors import InputError, suggest
from calibrate.core.failures import Failed
from calibrate.core.plain import plain, write_whole
from calibrate.core.space import Space
from calibrate.kinds.sweep.best import Accept, Ranked, least, locate
from calibrate.kinds.sweep.blocks import Block, read_blocks
from calibrate.kinds.sweep.design import Design
from calibrate.kinds.sweep.groups import SALTELLI, Group
from calibrate.kinds.sweep.indices import Indices, sobol_indices
from calibrate.kinds.sweep.moments import Moments, Step, unsettled
from calibrate.kinds.sweep.survey import sample_failures, survey
from calibrate.kinds.sweep.table import save_csv, tabulate
from calibrate.kinds.sweep.wording import cautions
from calibrate.kinds.sweep.work import COST
from calibrate.runtime.store import Store

if TYPE_CHECKING:
    from matplotlib.figure import Figure

OpenStore = Callable[[], AbstractContextManager[Store]]

_STARTS = 20
_MOST_BEST = 100_000


@dataclass(frozen=True, eq=False)
class SweepResult:
    """What a model gives all over a design. A point counts with the mean of its replications."""

    n_points: int
    n_simulations: int
    outputs: dict[str, Moments]
    """Each output's `mean`, `std`, `skewness`, `kurtosis`, `min` and `max` over the points."""
    indices: dict[str, Indices]
    """From `sensitivity`: each output's `first_order` and `total` indices, and its `noise`."""
    settled: bool | None
    """Whether the moments met the tolerance; None without one."""
    warnings: list[str]
    convergence: list[Step] = field(repr=False)
    """The moments over ever finer designs."""
    n_failures: int = field(repr=False)
    failures: list[Failed] = field(repr=False)
    """All of them, or a sample of 1,000."""
    finished: bool = field(repr=False)
    # The rest serves exports and reports, and may change from release to release.
    design: Design = field(repr=False)
    notes: dict[str, Any] = field(repr=False)
    """The store's `study`, `about` and `request`, and the number of the model's `calls`."""
    open_store: OpenStore = field(repr=False)

    @classmethod
    def from_store(cls, store: Store, open_store: OpenStore) -> SweepResult:
        """The result so far. The points stay in the store, which `open_store` opens again."""
        notes = {key: store.get(key) for key in ("study", "about", "request")}
        rounds = [_design(notes["study"], **each) for each in store.get("rounds", [])]
        state = survey(store, rounds) if rounds else None
        if state is None or not state.steps:
            raise InputError(f"{store.folder} holds no results yet: run its study further")
        design, finished = state.design, store.get("finished")
        tolerance = notes["request"]["tolerance"]
        moving = unsettled(state.steps, tolerance, design.is_lattice) if tolerance else []
        is_sensitivity = design.groups[0].kind == SALTELLI
        indices = sobol_indices(read_blocks(store, design), design) if is_sensitivity else {}
        return cls(
            n_points=state.steps[-1].n_points,
            n_simulations=state.n_simulations,
            outputs=state.steps[-1].outputs,
            indices=indices,
            settled=finished and not moving if tolerance else None,
            warnings=cautions(state, finished, moving),
            convergence=state.steps,
            n_failures=state.n_failures,
            failures=sample_failures(store, design, state.n_failures),
            finished=finished,
            design=design,
            notes={**notes, "calls": state.n_calls},
            open_store=open_store,
        )

    def blocks(self) -> Iterator[Block]:
        """The points, some thousands at a time."""
        with self.open_store() as store:
            if store.get("study") != self.notes["study"]:
                raise InputError(f"{store.folder} now holds another study: load it again")
            yield from read_blocks(store, self.design)

    def table(self) -> dict[str, np.ndarray]:
        """Every simulation, as columns that `pandas.DataFrame` takes. It is all in memory."""
        pieces = list(self.pieces())
        return {title: np.concatenate([piece[title] for piece in pieces]) for title in pieces[0]}

    def pieces(self, top: int | None = None) -> Iterator[dict[str, np.ndarray]]:
        """`table` in parts; with `top`, only that many points of least cost."""
        blocks = self.blocks() if top is None else (each.block for each in self._least(COST, top))
        return tabulate(blocks, self.design.space, list(self.outputs))

    def export(self, path: str | os.PathLike[str], top: int | None = None) -> None:
        """Write a .csv file with a row for each simulation, or for the `top` points by cost."""
        path = Path(path).expanduser()
        if path.suffix.lower() != ".csv":
            raise InputError(f"cannot export a sweep to {path}: end its name in .csv")
        save_csv(self.pieces(top), path)

    def best(self, count: int = 10, output: str = COST) -> list[dict[str, Any]]:
        """The parameters at which `output` is least, best first, as `fit(start=...)` takes them."""
        return [each.params for each in self._least(output, count)]

    def starting_points(self, space: Space) -> np.ndarray:
        """The points of least cost that lie in a fit's `space`, in its unit cube, best first."""
        swept, fixed = self.design.space.names, self.notes["study"]["model"]["fixed"]
        if not set(swept) & set(space.names):
            raise InputError(f"start: the sweep varied only {', '.join(swept)}: fit one of those")
        ranked = self._least(COST, _STARTS, lambda p: locate(p, fixed, space) is not None)
        if not ranked:
            raise InputError("start: no point of the sweep lies in the fit's ranges: widen them")
        points = np.array([locate(each.params, fixed, space) for each in ranked])
        return points[np.sort(np.unique(points, axis=0, return_index=True)[1])]

    def figures(self) -> dict[str, Figure]:
        """The report's plots as Matplotlib figures, by name."""
        from calibrate.kinds.sweep.report.figures import sections

        return {name: plot for part in sections(self).values() for name, plot in part.items()}

    def save(self, folder: str | os.PathLike[str]) -> None:
        """Write summary.json, once the sweep has finished, and report.html."""
        from calibrate.kinds.sweep.report.page import render

        if self.finished:
            text = json.dumps(plain(self._summary()), indent=2, ensure_ascii=False)
            write_whole(Path(folder, "summary.json"), text + "\n")
        write_whole(Path(folder, "report.html"), render(self))

    def _summary(self) -> dict[str, Any]:
        steps = [
            {"n_points": count, "outputs": {name: asdict(each) for name, each in outputs.items()}}
            for count, outputs in self.convergence
        ]
        indices = {name: each.describe() for name, each in self.indices.items()}
        return {
            **steps[-1],
            **({"indices": indices} if indices else {}),
            "n_simulations": self.n_simulations,
            "n_failures": self.n_failures,
            "settled": self.settled,
            "warnings": self.warnings,
            "convergence": steps,
            "model": self.notes["about"]["model"],
            "design": [group._asdict() for group in self.design.groups],
            "tolerance": self.notes["request"]["tolerance"],
            "study": self.notes["study"],
            "versions": self.notes["about"]["versions"],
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

    def _repr_html_(self) -> str:
        from calibrate.kinds.sweep.report.page import render_summary

        return render_summary(self)


def _design(study: dict[str, Any], grid: int, groups: list[dict[str, Any]]) -> Design:
    space = Space.from_description(study["parameters"])
    sized = [Group(**group) for group in groups]
    return Design(space, sized, study["cheap"], study["replications"], study["seed"], grid)
