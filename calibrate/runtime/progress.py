"""The progress bar, which appears only on a terminal or in a notebook."""

from __future__ import annotations

import html
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from time import monotonic

Advance = Callable[[int, str], None]
"""Takes the work done so far and a few words on the state."""
_REFRESHES = 4
"""A second: enough to look alive."""


def say(sentence: str) -> None:
    """Tell the user something, away from a pipe's standard output."""
    print(sentence, file=sys.stderr, flush=True)


@contextmanager
def progress_bar(total: int, unit: str, wanted: bool) -> Iterator[Advance]:
    """A bar over `total` units that is gone when the block ends."""
    if wanted and _in_notebook():
        yield from _notebook_bar(total, unit)
    elif wanted and sys.stderr.isatty():
        yield from _terminal_bar(total, unit)
    else:
        yield lambda done, state: None


def _in_notebook() -> bool:
    shell = getattr(sys.modules.get("IPython"), "get_ipython", lambda: None)()
    return hasattr(shell, "kernel")


def _notebook_bar(total: int, unit: str) -> Iterator[Advance]:
    """Plain HTML, which every notebook shows. Rich's bar needs ipywidgets there."""
    display = sys.modules["IPython"].display.display
    handle, due = display({"text/plain": ""}, raw=True, display_id=True), 0.0

    def advance(done: int, state: str) -> None:
        nonlocal due
        if monotonic() >= due:
            due, words = monotonic() + 1 / _REFRESHES, f"{done:,}/{total:,} {unit}: {state}"
            bar = f'<progress value="{done}" max="{total}"></progress> {html.escape(words)}'
            handle.update({"text/html": bar, "text/plain": words}, raw=True)

    try:
        yield advance
    finally:
        handle.update({"text/plain": ""}, raw=True)


def _terminal_bar(total: int, unit: str) -> Iterator[Advance]:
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
        refresh_per_second=_REFRESHES,
    )
    with bar:
        task = bar.add_task("starting", total=total)
        yield lambda done, state: bar.update(task, completed=done, description=state)
