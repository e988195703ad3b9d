"""A posterior in words and tables, the same on the terminal and in the report."""

from __future__ import annotations

import numpy as np

from calibrate.core.ranges import Choice
from calibrate.core.wording import Summary, Table, as_table, spell, spell_range, spell_span
from calibrate.kinds.posterior.result import Posterior


def summarize(result: Posterior) -> Summary:
    """The parameters, and what they rest on."""
    answer = result.notes["answer"]
    headline = (
        f"The posterior{'' if answer else ' so far'}, from {result.n_simulations:,} simulations."
    )
    if answer and not answer["centre_is_median"]:
        headline += " It is curved or has separate modes, so look at pairs of parameters."
    tables = [table for table in (_numbers(result), *_choices(result)) if table[1]]
    return Summary(tables, headline, _scatter(result))


def _scatter(result: Posterior) -> list[str]:
    """What the rows are that the user did not ask for."""
    if not result.scatter_intervals:
        return []
    names = ", ".join(result.scatter_intervals)
    return [f"Inferred with the parameters: the data's scatter about a run ({names})."]


def _numbers(result: Posterior) -> Table:
    about, intervals = result.notes["about"], result.param_intervals | result.scatter_intervals
    median = {
        n: float(np.quantile(result.columns[n], 0.5, method="inverted_cdf")) for n in intervals
    }
    ranges, priors = result.space.elements, about["priors"]
    flat = {
        name: "log-uniform" if getattr(ranges.get(name), "log", name.endswith(".sd")) else "uniform"
        for name in intervals
    }
    return as_table(
        {
            "parameter": list(intervals),
            "median": [spell(median[name], _digits(intervals[name])) for name in intervals],
            "95% interval": [spell_span(ends, 3) for ends in intervals.values()],
            "prior": [priors.get(name, flat[name]) for name in intervals],
            "range": [spell_range(ranges[name]) if name in ranges else "" for name in intervals],
            "unit": [about["units"].get(name, "") for name in intervals],
        }
    )


def _digits(ends: tuple[float, float]) -> int:
    """Enough to show a hundredth of the interval."""
    width, size = ends[1] - ends[0], max(map(abs, ends))
    return int(np.clip(np.ceil(np.log10(size / width)) + 2, 3, 12)) if width else 12


def _choices(result: Posterior) -> list[Table]:
    return [
        (
            [name, "probability"],
            [
                [str(c), f"{p:.1%}"]
                for c, p in zip(span.choices, result.probabilities[name], strict=True)
            ],
        )
        for name, span in result.space.ranges.items()
        if isinstance(span, Choice)
    ]
