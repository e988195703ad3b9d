"""What the results of all kinds of study share, and `calibrate.load`."""

from __future__ import annotations

import json
import os
from abc import ABC, abstractmethod
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any, ClassVar

from calibrate.core.errors import InputError
from calibrate.core.failures import Failed
from calibrate.core.plain import plain, write_whole
from calibrate.core.space import Space
from calibrate.runtime.registry import KINDS
from calibrate.runtime.store import read_store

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
    space: Space = field(repr=False)
    notes: dict[str, Any] = field(repr=False)
    """The store's `study` and `about`, and the notes of this kind of study."""

    def figures(self) -> dict[str, Figure]:
        """Draw the report's plots.

        Returns:
            Matplotlib figures by name.
        """
        sections = KINDS[self.kind].part("report.figures").sections(self)
        return {name: plot for section in sections.values() for name, plot in section.items()}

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

    @abstractmethod
    def _document(self) -> dict[str, Any]:
        """This kind's own figures in its JSON file."""

    def _repr_html_(self) -> str:
        from calibrate.report.page import render_page

        summary = KINDS[self.kind].part("wording").summarize(self)
        return render_page("answer.html", result=self, summary=summary)


def no_results_yet(folder: Path | None) -> InputError:
    """The refusal to load a run that has only just begun."""
    return InputError(f"{folder} holds no results yet: run its study further")


def load(folder: str | os.PathLike[str]) -> Any:
    """Read the result of the study in a folder, finished or not. It needs no model.

    Args:
        folder: what the study had as `out`.

    Returns:
        What the study's own call returns: a `Result` for a fit, a `SweepResult` for a sweep.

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
