"""Paths as a study file gives them."""

from pathlib import Path


def locate(text: str, folder: Path) -> Path:
    """The path from the study's `folder`. A study written on Windows should run elsewhere too."""
    return folder / Path(text.replace("\\", "/")).expanduser()
