"""Writes a fit's best parameter sets to a file, and reads them back for a replay."""

from __future__ import annotations

import os
from pathlib import Path
from typing import TYPE_CHECKING

from calibrate.core.errors import InputError
from calibrate.core.plain import write_whole
from calibrate.kinds.fit.export.sets import WRITERS, document

if TYPE_CHECKING:
    from calibrate.kinds.fit.result import Result


def export(result: Result, destination: str | os.PathLike[str], top: int) -> None:
    """Write in the format that the name's ending says; a URL or .db is an Optuna storage."""
    path = Path(destination).expanduser()
    ending = path.suffix.lower()
    is_url = "://" in str(destination)
    if not is_url and ending not in (*WRITERS, ".db"):
        raise InputError(f"cannot export to {path}: end its name in .json, .csv, .toml or .db")
    try:
        if not is_url:
            path.parent.mkdir(parents=True, exist_ok=True)
        if is_url or ending == ".db":
            from calibrate.kinds.fit.export.optuna import write_study

            write_study(result, str(destination) if is_url else f"sqlite:///{path.absolute()}")
        else:
            write_whole(path, WRITERS[ending](document(result, top)))
    except OSError as error:
        raise InputError(f"cannot write {path} ({error.strerror}): choose another place") from None
