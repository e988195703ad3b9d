"""The `calibrate` command. Each command imports its work late, so that --help is quick."""

import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Annotated

import typer
from typer import Argument, Option

from calibrate.cli.read import read

app = typer.Typer(
    help="Fit stochastic simulators to targets and to observed data.",
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"]},
)

Study = Annotated[str, Argument(metavar="STUDY", help="A study file, or a shipped study's name.")]
Folder = Annotated[Path, Argument(metavar="DIR", help="A run's folder.")]
Out = Annotated[Path | None, Option(metavar="DIR", help="The run's folder. [default: runs/STUDY]")]
Jobs = Annotated[int, Option(metavar="N", help="Worker processes; -1 for every core.")]
Scheduler = Annotated[str | None, Option(metavar="ADDRESS", help="Run on this Dask scheduler.")]
Timeout = Annotated[float | None, Option(metavar="SECONDS", help="The limit for one simulation.")]


@contextmanager
def _exit_status(on_interrupt: str = "Interrupted.") -> Iterator[None]:
    """Exit with 2 on bad input, 1 on a failed run and 130 on Ctrl-C, with no traceback of ours."""
    try:
        from calibrate.core.errors import InputError, RunError
        from objectives.base import ObjectiveError

        try:
            yield
        except (InputError, ObjectiveError, RunError) as error:
            print(f"error: {error}", file=sys.stderr)
            raise typer.Exit(1 if isinstance(error, RunError) else 2) from None
    except KeyboardInterrupt:
        print(on_interrupt, file=sys.stderr)
        raise typer.Exit(130) from None


_RESUMABLE = "Interrupted. Finished simulations are stored: run the same command to resume."


@app.command()
def run(
    study: Study,
    out: Out = None,
    jobs: Jobs = -1,
    budget: Annotated[int | None, Option(metavar="N", help="The most simulations.")] = None,
    seed: Annotated[int | None, Option(metavar="N", help="The study's seed.")] = None,
    optimizer: Annotated[str | None, Option(metavar="NAME", help="ga, zohdi, optuna, gp.")] = None,
    time_limit: Annotated[float | None, Option(metavar="SECONDS", help="End by then.")] = None,
    timeout: Timeout = None,
    scheduler: Scheduler = None,
) -> None:
    """Fit a study, or resume it."""
    with _exit_status(_RESUMABLE):
        from calibrate.cli.studies import run_study

        search = {"budget": budget, "seed": seed, "optimizer": optimizer, "time_limit": time_limit}
        run_study("fit", study, out, jobs, scheduler, timeout=timeout, **search)


@app.command()
def sweep(
    study: Study,
    out: Out = None,
    jobs: Jobs = -1,
    points: Annotated[
        int | None, Option(metavar="N", help="How many; for a lattice, along each parameter.")
    ] = None,
    seed: Annotated[int | None, Option(metavar="N", help="The study's seed.")] = None,
    timeout: Timeout = None,
    scheduler: Scheduler = None,
) -> None:
    """Sweep a study's parameters, or find their sensitivity."""
    with _exit_status(_RESUMABLE):
        from calibrate.cli.studies import run_study

        run_study("sweep", study, out, jobs, scheduler, points=points, seed=seed, timeout=timeout)


@app.command()
def posterior(
    study: Study,
    out: Annotated[
        Path | None, Option(metavar="DIR", help="The run's folder. [default: runs/STUDY-posterior]")
    ] = None,
    jobs: Jobs = -1,
    budget: Annotated[int | None, Option(metavar="N", help="The most simulations.")] = None,
    seed: Annotated[int | None, Option(metavar="N", help="The study's seed.")] = None,
    time_limit: Annotated[float | None, Option(metavar="SECONDS", help="End by then.")] = None,
    timeout: Timeout = None,
    scheduler: Scheduler = None,
) -> None:
    """Find all the parameters that a study's data allow."""
    with _exit_status(_RESUMABLE):
        from calibrate.cli.studies import run_study

        options = {"budget": budget, "seed": seed, "time_limit": time_limit, "timeout": timeout}
        run_study("posterior", study, out, jobs, scheduler, **options)


@app.command()
def predict(
    study: Study,
    source: Annotated[
        Path | None,
        Option(
            "--from",
            metavar="DIR",
            help="A posterior's or a fit's folder. [default: runs/STUDY-posterior or runs/STUDY]",
        ),
    ] = None,
    out: Annotated[
        Path | None, Option(metavar="DIR", help="The run's folder. [default: runs/STUDY-…predict]")
    ] = None,
    jobs: Jobs = -1,
    runs: Annotated[int | None, Option(metavar="N", help="How many of each scenario.")] = None,
    seed: Annotated[int | None, Option(metavar="N", help="The prediction's seed.")] = None,
    timeout: Timeout = None,
    scheduler: Scheduler = None,
) -> None:
    """Forecast from a fit or posterior, and compare scenarios."""
    with _exit_status(_RESUMABLE):
        from calibrate.cli.studies import run_study

        options = {"from": source and str(source), "runs": runs, "seed": seed, "timeout": timeout}
        run_study("prediction", study, out, jobs, scheduler, **options)


@app.command(context_settings={"allow_extra_args": True})  # one --set may take several
def simulate(
    context: typer.Context,
    model: Annotated[str, Argument(metavar="MODEL", help="A model, FILE.py:NAME or a study.")],
    settings: Annotated[
        list[str] | None, Option("--set", metavar="NAME=VALUE", help="Set a parameter.")
    ] = None,
    params: Annotated[
        Path | None, Option(metavar="FILE", help="Replay a set from an export or a run's folder.")
    ] = None,
    rank: Annotated[int, Option(metavar="N", help="Which set of --params.")] = 1,
    seed: Annotated[int, Option(metavar="N", help="The simulation's seed.")] = 0,
    out: Annotated[Path | None, Option(metavar="FILE", help="Save as .json, .csv, .npz.")] = None,
    plot: Annotated[Path | None, Option(metavar="FILE", help="Draw; a .gif animates.")] = None,
    twin: Annotated[bool, Option("--twin", help="Run a study's twin, not its model.")] = False,
) -> None:
    """Run a model once."""
    with _exit_status():
        from calibrate.cli.simulate import choose, simulate_once

        simulate_once(
            choose(model, twin, params, rank, (settings or []) + context.args), seed, out, plot
        )


app.command()(_exit_status()(read))


@app.command()
def export(
    folder: Folder,
    top: Annotated[
        int | None, Option(metavar="N", help="How many of the best. [default: a fit's 10, or all]")
    ] = None,
    to: Annotated[
        str | None,
        Option(metavar="FILE", help=".json, .csv, .toml or Optuna's .db. [default: print]"),
    ] = None,
) -> None:
    """Export the best sets, points, draws or runs of a study."""
    with _exit_status():
        from calibrate.cli.studies import export_run

        export_run(folder, top, to)


@app.command()
def report(folder: Folder) -> None:
    """Draw a run's report again, finished or not."""
    with _exit_status():
        from calibrate.cli.studies import redraw

        redraw(folder)


@app.command("list")
def list_(model: Annotated[str | None, Argument(metavar="[MODEL]")] = None) -> None:
    """List the models and shipped studies, or one model's parameters."""
    with _exit_status():
        from calibrate.cli.listing import list_everything, list_parameters

        list_parameters(model) if model else list_everything()


@app.command()
def init(study: Annotated[str | None, Argument(metavar="[STUDY]")] = None) -> None:
    """Start a study here, from a template or a shipped study."""
    with _exit_status():
        from calibrate.cli.init import start_study

        start_study(study or "study.toml")


def main() -> None:
    """The entry point."""
    # Idle BLAS threads spin, and would take the workers' cores.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="replace")
    app()
