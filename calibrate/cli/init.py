"""`calibrate init`."""

import shlex
import tomllib
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from calibrate.cli.terminal import show
from calibrate.config.file import SHIPPED, shipped
from calibrate.core.errors import InputError


def start_study(name: str) -> None:
    """Copy a shipped study here, or else the template to the file `name`, with their files."""
    source = shipped().get(name, SHIPPED / "template" / "study.toml")
    target = Path(name if name.endswith(".toml") else f"{name}.toml")
    tables = tomllib.loads(source.read_text("utf-8"))
    copies = {target: source}
    for text in _texts(tables):
        companion = source.parent / text.partition(":")[0]
        if companion.is_file():
            copies[target.parent / companion.name] = companion
    for copy, original in copies.items():
        if copy.exists() and (copy == target or copy.read_bytes() != original.read_bytes()):
            raise InputError(f"{copy} exists already: move it, or start in another folder")
    try:
        target.parent.mkdir(parents=True, exist_ok=True)
        for copy, original in copies.items():
            copy.write_bytes(original.read_bytes())
    except OSError as error:
        raise InputError(f"cannot write {target} ({error.strerror}): choose another") from None
    show("Wrote " + ", ".join(map(str, copies)))
    verb = "sweep" if "sweep" in tables else "run"
    show(f"Next: calibrate {verb} {shlex.quote(str(target))}")


def _texts(value: Any) -> Iterator[str]:
    if isinstance(value, str):
        yield value
    elif isinstance(value, dict | list):
        for item in value.values() if isinstance(value, dict) else value:
            yield from _texts(item)
