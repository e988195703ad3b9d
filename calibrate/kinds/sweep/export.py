"""Writes a sweep's simulations as CSV."""

from __future__ import annotations

import os
import sys
from pathlib import Path

from calibrate.core.errors import InputError
from calibrate.core.plain import exporting, open_whole
from calibrate.kinds.sweep.result import SweepResult
from calibrate.kinds.sweep.table import write_csv


def export(result: SweepResult, to: str | os.PathLike[str] | None, top: int | None) -> None:
    """Write to a file, or for None print."""
    if to is None:
        write_csv(result.pieces(top), sys.stdout, "\n")
        return
    path = Path(to).expanduser()
    if path.suffix.lower() != ".csv":
        raise InputError(f"cannot export a sweep to {path}: end its name in .csv")
    with exporting(path), open_whole(path) as file:
        write_csv(result.pieces(top), file)
