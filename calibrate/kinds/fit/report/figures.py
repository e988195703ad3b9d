"""The plots of a fit."""

from __future__ import annotations

from matplotlib.figure import Figure

from calibrate.kinds.fit.report.cost_figures import MOST_PARAMETERS, Search
from calibrate.kinds.fit.result import Result
from calibrate.report.data_figures import data_figure, residual_figure
from objectives.scatter import Scatter
from objectives.scores import simulated_data

MOST_SERIES = 60
"""The page is then some 10 MB."""
FEW_SERIES = 4
"""Up to so many, each has its residuals beside it."""


def sections(result: Result) -> dict[str, dict[str, Figure]]:
    """The plots by name, for each section of the report."""
    search, names = Search(result), result.space.names[:MOST_PARAMETERS]
    return {
        **_of_data(result),
        "progress": {"progress": search.progress()},
        "costs": {f"cost against {n}": search.cost_against(axis) for axis, n in enumerate(names)},
        "pairs": search.pairs(),
    }


def _of_data(result: Result) -> dict[str, dict[str, Figure]]:
    data: dict[str, Figure] = {}
    residuals: dict[str, Figure] = {}
    if result.observed and len(runs := result.ensemble):
        simulated = simulated_data(Scatter(result.observed), runs, len(result.space.names))
        shared = runs, simulated, result.notes["about"]["units"]
        beside = data if len(result.observed) <= FEW_SERIES else residuals
        for number, series in enumerate(result.observed[:MOST_SERIES], start=1):
            name = series.output
            if f"fit of {name}" in data:  # one output may be matched to several columns
                name = f"{name} {number}"
            data[f"fit of {name}"] = data_figure(series, *shared)
            beside[f"residuals of {name}"] = residual_figure(series, *shared)
    return {"data": data, "residuals": residuals}
