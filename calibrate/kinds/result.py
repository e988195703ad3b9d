"""What the results of all kinds of study share, and `calibrate.load`."""

from __future__ import annotations

import functools
import json
import os
from abc import ABC, abstractmethod
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any, ClassVar

import numpy as np

from calibrate.core.errors import InputError
from calibrate.core.failures import Failed
from calibrate.core.plain import plain, write_whole
from calibrate.core.space import Space
from calibrate.models.float_errors import default_float_errors
from calibrate.runtime.registry import KINDS
from calibrate.runtime.store import Handle, Store, read_store

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(frozen=True, eq=False, kw_only=True)
class StudyResult(ABC):
    """A result is read from its store alone, so it needs no model."""

    kind: ClassVar[str]

    n_simulations: int
    warnings: list[str]
    failures: list[Failed] = field(repr=False)
    finished: bool = field(repr=False)
    # The rest serves exports and reports, and may change from release to release.
    store: Handle = field(repr=False)
    space: Space = field(repr=False)
    notes: dict[str, Any] = field(repr=False)
    """The store's `study` and `about`, and the notes of this kind of study."""

    @default_float_errors()
    def figures(self) -> dict[str, Figure]:
        """Draw the report's plots.

        Returns:
            Matplotlib figures by name.
        """
        sections = KINDS[self.kind].part("report.figures").sections(self)
        return {name: plot for section in sections.values() for name, plot in section.items()}

    @default_float_errors()
    def save(self, folder: str | os.PathLike[str]) -> None:
        """Write report.html and, once the run has finished, its figures as JSON.

        Args:
            folder: where to write. It is made if it does not exist.
        """
        kind, path = KINDS[self.kind], Path(folder).expanduser()
        path.mkdir(parents=True, exist_ok=True)
        if self.finished:
            about = self.notes["about"]
            document = {
                "n_simulations": self.n_simulations,
                "n_failures": len(self.failures),
                "warnings": self.warnings,
                "model": about["model"],
                "study": self.notes["study"],
                "versions": about["versions"],
            }
            own = self._document()
            text = json.dumps(plain({**own, **document, **own}), indent=2, ensure_ascii=False)
            write_whole(path / kind.product, text + "\n")
        write_whole(path / "report.html", kind.part("report.page").render(self))

    def starting_points(self, space: Space) -> np.ndarray:
        """Internal: the best points that lie in another study's unit cube, best first."""
        if not self.space.parameters.keys() & space.parameters.keys():
            varied = ", ".join(self.space.parameters)
            raise InputError(f"start: the {self.kind} varied only {varied}: fit one of those")
        locate = functools.partial(_locate, space, self.notes["study"]["model"]["fixed"])
        best = self._best_params(lambda params: locate(params) is not None)
        if not best:
            raise InputError(
                f"start: no point of the {self.kind} lies in the fit's ranges: widen them"
            )
        points = np.array([locate(params) for params in best])
        return points[np.sort(np.unique(points, axis=0, return_index=True)[1])]

    def _best_params(self, accept: Callable[[dict[str, Any]], bool]) -> list[dict[str, Any]]:
        """The best few sets of parameters among those that `accept` takes."""
        raise InputError(f"start cannot be a {self.kind}: give a dict of parameters")

    @abstractmethod
    def _document(self) -> dict[str, Any]:
        """This kind's own figures in its JSON file."""

    def _repr_html_(self) -> str:
        from calibrate.report.page import render_page

        summary = KINDS[self.kind].part("wording").summarize(self)
        return render_page("answer.html", result=self, summary=summary)


def _locate(space: Space, fixed: dict[str, Any], params: dict[str, Any]) -> np.ndarray | None:
    """What a study did not vary stays at its fixed value if it can, or goes to the middle."""
    shared = {name: value for name, value in params.items() if name in space.parameters}
    for extra in ({name: fixed[name] for name in space.parameters if name in fixed}, {}):
        with suppress(InputError):
            return space.locate({**extra, **shared})
    return None


def stored_space(store: Store) -> Space:
    """The space of a stored study. A study that is running has its own, with the very objects."""
    choices = store.get("about", {}).get("choices")
    return Space.from_description(store.get("study")["parameters"], choices)


def no_results_yet(folder: Path | None) -> InputError:
    """The refusal to load a run that has only just begun."""
    return InputError(f"{folder} holds no results yet: run its study further")


@default_float_errors()
def load(folder: str | os.PathLike[str]) -> Any:
    """Read the result of the study in a folder, finished or not. It needs no model.

    Args:
        folder: what the study had as `out`.

    Returns:
        What the study's own call returned: a `Result`, `SweepResult`, `Posterior` or `Prediction`.

    Raises:
        InputError: the folder holds no results.
    """
    with read_store(Path(folder).expanduser()) as store:
        kind = store.get("study")["kind"]
        if kind not in KINDS:
            raise InputError(
                f"{folder} holds a study of the newer kind {kind!r}: upgrade calibrate-sim"
            )
        return KINDS[kind].part("result").read_result(store)
