"""The commands that run a study of any kind and read its folder."""

from __future__ import annotations

import shlex
from pathlib import Path
from typing import Any

from calibrate.cli.terminal import show, show_table
from calibrate.core.errors import InputError
from calibrate.core.failures import count_by_kind, whereabouts
from calibrate.core.wording import replay_command
from calibrate.kinds.result import StudyResult, load
from calibrate.models.float_errors import default_float_errors
from calibrate.runtime.execution import Execution
from calibrate.runtime.progress import say
from calibrate.runtime.registry import KINDS


@default_float_errors()
def run_study(
    kind: str, name: str, out: Path | None, jobs: int, scheduler: str | None, **options: Any
) -> None:
    """Run the study file `name`. Options that are not None take the place of its settings."""
    from calibrate.config.file import read_study

    study, config = read_study(name), KINDS[kind].part("config")
    given = {key: value for key, value in options.items() if value is not None}
    plan, settings = config.plan_study(study, **given)
    if out is None:
        # Another seed is another study, which must not be refused the folder.
        seed = f"seed{given['seed']}" if "seed" in given else None
        parts = [study.path.stem, config.folder_suffix(study, given), seed]
        out = Path("runs", "-".join(filter(None, parts)))
    time_limit = getattr(settings, "time_limit", None)
    execution = Execution(out, jobs, settings.timeout, scheduler, True, time_limit, isolate=True)
    flags = [f"--{key.replace('_', '-')}={value}" for key, value in given.items()]
    command = shlex.join(["calibrate", KINDS[kind].command, name, *flags])
    result = (
        KINDS[kind].part("run").run_study(plan, execution, {**study.source, "command": command})
    )
    _show_result(result)
    show(f"Wrote {out / KINDS[kind].product} and {out / 'report.html'}")


def _show_result(result: StudyResult) -> None:
    summary, failures = KINDS[result.kind].part("wording").summarize(result), result.failures
    for table in summary.tables:
        show()
        show_table(*table)
    show()
    show(summary.headline, "bold")
    for sentence in summary.details:
        show(sentence)
    if failures:
        show(f"Failed: {count_by_kind(failures)}, {whereabouts(failures, result.space)}.", "red")
        show(f"  One of them: {failures[0].message}")
        show(f"  Replay it: {replay_command(result.notes['about']['source'], failures[0])}")
    for warning in result.warnings:
        show(f"Warning: {warning}", "yellow")


def _load(folder: Path) -> StudyResult:
    if folder.suffix.lower() == ".toml" and not folder.is_dir():
        usual = Path("runs", folder.stem)
        raise InputError(f"{folder} is a study file: give the folder of its run, such as {usual}")
    return load(folder)


def export_run(folder: Path, top: int | None, to: str | None) -> None:
    """`calibrate export`."""
    result = _load(folder)
    if not result.finished:
        say(f"Warning: {result.warnings[0]}")
    KINDS[result.kind].part("export").export(result, to, top)
    if to is not None:
        show(f"Wrote {to}")


def redraw(folder: Path) -> None:
    """`calibrate report`."""
    try:
        _load(folder).save(folder)
    except OSError as error:
        raise InputError(f"cannot write to {folder} ({error.strerror}): copy it first") from None
    show(f"Wrote {folder / 'report.html'}")
