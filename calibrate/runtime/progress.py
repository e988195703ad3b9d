"""The progress bar, which appears only on a terminal or in a notebook."""

from __future__ import annotations

import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager

Advance = Callable[[int, str], None]
"""Takes the work done so far and a few words on the state."""


def say(sentence: str) -> None:
    """Tell the user something, away from a pipe's standard output."""
    print(sentence, file=sys.stderr, flush=True)


@contextmanager
def progress_bar(total: int, unit: str, wanted: bool) -> Iterator[Advance]:
    """A bar over `total` units that is gone when the block ends."""
    if not wanted or not (sys.stderr.isatty() or "ipykernel" in sys.modules):
        yield lambda done, state: None
        return

    from rich.console import Console
    from rich.progress import BarColumn, Progress, TextColumn, TimeRemainingColumn

    bar = Progress(
        TextColumn("{task.description}", markup=False),
        BarColumn(bar_width=None),
        TextColumn("{task.completed:,}/{task.total:,} " + unit),
        TimeRemainingColumn(),
        TextColumn("left"),
        console=Console(stderr=True),
        transient=True,
        redirect_stdout=sys.stdout.isatty(),
        refresh_per_second=4,
    )
    with bar:
        task = bar.add_task("starting", total=total)
        yield lambda done, state: bar.update(task, completed=done, description=state)
