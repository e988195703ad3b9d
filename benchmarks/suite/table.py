"""Runs as Markdown tables and as a plot."""

import math
import warnings
from pathlib import Path
from statistics import fmean, geometric_mean

import numpy as np
from scipy.stats import ttest_ind

from benchmarks.suite.ours import OURS
from benchmarks.suite.problems import HALVES
from benchmarks.suite.runs import Run

BOTH = "both halves"
LOSS = 1.5
"""The most that the default should have of any peer's regret."""

Rows = dict[str, dict[str, list[Run]]]
"""Runs by the row's label and then by method."""


def _arrange(runs: list[Run], by_problem: bool) -> Rows:
    labelled = [(run.problem, run) for run in runs if by_problem]
    labelled += [(run.group, run) for run in runs]
    if {run.group for run in runs} >= set(HALVES):
        labelled += [(BOTH, run) for run in runs if run.group in HALVES]
    rows: Rows = {}
    for label, run in labelled:
        rows.setdefault(label, {}).setdefault(run.method, []).append(run)
    return rows


def mean_regret(runs: list[Run]) -> float:
    """The geometric mean, in which each problem counts alike."""
    problems = {run.problem for run in runs}
    return geometric_mean(
        geometric_mean(run.regret for run in runs if run.problem == problem) for problem in problems
    )


def _percent(regret: float) -> str:
    return f"{100 * regret:.2g}" if regret < 0.1 else f"{100 * regret:.0f}"


def _best_peer(row: dict[str, list[Run]]) -> str | None:
    peers = [name for name, runs in row.items() if runs and name not in OURS]
    return min(peers, key=lambda name: mean_regret(row[name]), default=None)


def _ratio(row: dict[str, list[Run]]) -> str:
    """The default's regret over that of the best peer on each problem, as a geometric mean."""
    ratios = []
    for problem in {run.problem for run in row.get("ga", ())}:
        own = {name: [run for run in runs if run.problem == problem] for name, runs in row.items()}
        if peer := _best_peer(own):
            ratios.append(mean_regret(own["ga"]) / mean_regret(own[peer]))
    return rounded(geometric_mean(ratios)) if ratios else ""


def losses(runs: list[Run]) -> str:
    """The cases in which the default has over 1.5 times the regret of the best peer."""
    lines = [["Problem", "Budget", "ga", "Best peer", "Ratio", "Its 95% interval"]]
    count = 0
    for budget in sorted({run.budget for run in runs}):
        rows = _arrange([run for run in runs if run.budget == budget], by_problem=True)
        for problem in dict.fromkeys(run.problem for run in runs):
            row = rows.get(problem, {})
            peer = _best_peer(row)
            if "ga" not in row or peer is None:
                continue
            count += 1
            ours, theirs = mean_regret(row["ga"]), mean_regret(row[peer])
            if ours > LOSS * theirs:
                cells = [_percent(ours), f"{_percent(theirs)} ({peer})", rounded(ours / theirs)]
                lines.append([problem, str(budget), *cells, _interval(row["ga"], row[peer])])
    return f"Losses: {len(lines) - 1} of {count} cases.\n\n{_markdown(lines)}"


def _interval(ours: list[Run], theirs: list[Run]) -> str:
    """Of the ratio of their mean regrets, by Welch's t-test on the logarithms."""
    if min(len(ours), len(theirs)) < 2:
        return ""
    with warnings.catch_warnings(action="ignore"):  # runs at the floor are all equal
        test = ttest_ind(
            *(np.log([r.regret for r in each]) for each in (ours, theirs)), equal_var=False
        )
    return " to ".join(rounded(math.exp(end)) for end in test.confidence_interval())


def rounded(ratio: float) -> str:
    """With two digits and no exponent."""
    return f"{float(f'{ratio:.2g}'):,.10g}"


def _markdown(rows: list[list[str]]) -> str:
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    lines = [[cell.ljust(width) for cell, width in zip(row, widths, strict=True)] for row in rows]
    lines.insert(1, ["-" * width for width in widths])
    return "\n".join("| " + " | ".join(line) + " |" for line in lines)


def table(runs: list[Run], by_problem: bool = False) -> str:
    """Regret in per cent for runs of one budget. A mean that lacks a problem is left blank."""
    methods = list(dict.fromkeys(run.method for run in runs))
    lines = [[f"Budget {runs[0].budget}", *methods, "ga ÷ best peer"]]
    for label, row in _arrange(runs, by_problem).items():
        problems = {name: len({run.problem for run in own}) for name, own in row.items()}
        cells = {
            name: _percent(mean_regret(own))
            for name, own in row.items()
            if problems[name] == max(problems.values())
        }
        lines.append([label, *(cells.get(method, "") for method in methods), _ratio(row)])
    coverage, seconds = ["interval covers"], ["CPU s a run"]
    for method in methods:
        own = [run for run in runs if run.method == method]
        covered = [run.covered for run in own if run.interval is not None]
        coverage.append(f"{sum(covered)}/{len(covered)}" if covered else "")
        seconds.append(f"{fmean(run.seconds for run in own):.2f}")
    return _markdown([*lines, *([[*coverage, ""]] if any(coverage[1:]) else []), [*seconds, ""]])


def plot(runs: list[Run], path: Path) -> None:
    """A panel for each group and budget: a dot for each problem and a diamond for their mean."""
    from matplotlib.figure import Figure

    budgets = sorted({run.budget for run in runs})
    groups = list(dict.fromkeys(run.group for run in runs))
    methods = list(dict.fromkeys(run.method for run in runs))
    size = (1.6 + 3 * len(groups), len(budgets) * (0.8 + 0.22 * len(methods)))
    figure = Figure(figsize=size, layout="constrained")
    grid = figure.subplots(len(budgets), len(groups), sharex="col", sharey=True, squeeze=False)
    for budget, panels in zip(budgets, grid, strict=True):
        for group, axes in zip(groups, panels, strict=True):
            shown = [run for run in runs if (run.budget, run.group) == (budget, group)]
            for label, row in _arrange(shown, by_problem=True).items():
                style = (
                    {"marker": "D", "ms": 6, "mec": "black"}
                    if label == group
                    else {"marker": ".", "alpha": 0.4}
                )
                for method, own in row.items():
                    colour = "#D55E00" if method in OURS else "#0072B2"
                    axes.plot(100 * mean_regret(own), methods.index(method), color=colour, **style)
            axes.set(xscale="log", title=f"{group}, budget {budget}")
            axes.set_yticks(range(len(methods)), methods)
            axes.grid(alpha=0.25)
    grid[0, 0].invert_yaxis()
    figure.supxlabel(
        "regret (%), lower is better\ndots: problems; diamonds: their geometric mean",
        size=10,
    )
    path.parent.mkdir(parents=True, exist_ok=True)
    figure.savefig(path, dpi=90)
