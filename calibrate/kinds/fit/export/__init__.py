"""Writes a fit's best parameter sets to a file, and reads them back for a replay."""

from __future__ import annotations

import os
import sys
from pathlib import Path

from calibrate.core.errors import InputError
from calibrate.core.plain import exporting, write_whole
from calibrate.kinds.fit.export.sets import WRITERS, document
from calibrate.kinds.fit.result import USUAL_TOP, Result


def export(result: Result, to: str | os.PathLike[str] | None, top: int | None) -> None:
    """Write in the format that the name's ending says, or for None print CSV.

    A URL or .db is an Optuna storage.
    """
    top = USUAL_TOP if top is None else top
    if to is None:
        sys.stdout.write(WRITERS[".csv"](document(result, top)).replace("\r\n", "\n"))
        return
    path = Path(to).expanduser()
    ending = path.suffix.lower()
    if "://" in str(to):
        _to_optuna(result, str(to))
    elif ending == ".db":
        with exporting(path):
            _to_optuna(result, path.absolute())
    elif ending in WRITERS:
        with exporting(path):
            write_whole(path, WRITERS[ending](document(result, top)))
    else:
        raise InputError(f"cannot export to {path}: end its name in .json, .csv, .toml or .db")


def _to_optuna(result: Result, storage: str | Path) -> None:
    from calibrate.kinds.fit.export.optuna import write_study

    write_study(result, storage)
