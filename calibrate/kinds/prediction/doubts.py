"""Reasons not to trust a finished prediction, each with what to do."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from calibrate.kinds.prediction.bands import quantiles
from calibrate.kinds.prediction.overview import when
from calibrate.kinds.prediction.reading import Reader
from calibrate.kinds.prediction.records import Records
from calibrate.kinds.prediction.scenarios import BASELINE
from objectives.checks import listing

LEAST_RUNS = 40
"""With fewer, not even one run lies beyond each end of a 95% band."""
LEAST_COVERAGE, BY_CHANCE = 0.8, 0.001
"""Data contradict a 95% band if it holds less than this share, which chance would seldom give."""


def doubts(reader: Reader) -> Iterator[str]:
    """The warnings of a prediction."""
    if reader.runs < LEAST_RUNS:
        yield f"A 95% band from so few runs is too narrow: raise `runs` to {LEAST_RUNS} or more."
    else:
        yield from _misfits(reader)
    yield from _of_scenarios(reader)
    yield from _of_candidates(reader)
    yield from _gaps(reader)
    if made_up := [name for name, axis in reader.states.items() if axis.is_made_up]:
        yield (
            f"The times of {listing(made_up, 5)} differ from run to run, so they are read on a "
            "regular grid, which may miss a brief peak. To choose the times, return the same ones "
            "in every run."
        )


def inside_band(reader: Reader, name: str, low: np.ndarray, high: np.ndarray) -> np.ndarray:
    """For each row of a series' data: 1 inside the band, 0 outside, and NaN where it has none."""
    columns = reader.observed[name].places(reader.data_times(name))
    values, low, high = np.array(reader.data[name]["values"]), low[columns], high[columns]
    return np.where((columns < 0) | np.isnan(low), np.nan, (low <= values) & (values <= high))


def _misfits(reader: Reader) -> Iterator[str]:
    from scipy.special import bdtr

    for name in reader.observed:
        band = quantiles(reader.table(name, BASELINE, True), [0.025, 0.975])
        inside = inside_band(reader, name, *band)
        held, count = int(np.nansum(inside)), int(np.isfinite(inside).sum())
        if held < LEAST_COVERAGE * count and bdtr(held, count, 0.95) < BY_CHANCE:
            yield (
                f"The baseline's 95% band holds only {held:,} of the {count:,} observed values of "
                f"{reader.data[name]['label']}, so it is unlikely to hold later ones. Check that "
                "`fixed` leaves the past as it was fitted, that the model can follow the data, "
                "and that the loss allows for their scatter."
            )
        elif (band[0] < 0).any() and _are_counts(reader, name):
            yield (
                f"The band of {reader.data[name]['label']} reaches below 0, as the loss implies "
                "scatter of one size throughout. If they are counts, fit with the loss 'sqrt', "
                "'poisson' or 'negative_binomial'."
            )


def _are_counts(reader: Reader, name: str) -> bool:
    """Whether the data are whole numbers, and neither they nor the model go below 0."""
    values, output = np.array(reader.data[name]["values"]), reader.data[name]["output"]
    if (values < 0).any() or (values % 1 > 0).any() or output not in reader.states:
        return False
    return not any((run < 0).any() for _, run in reader.rows(output, BASELINE, False))


def _of_scenarios(reader: Reader) -> Iterator[str]:
    with reader.store.open() as store:
        records, baseline = Records(store), reader.keys[BASELINE]
        for name, key in reader.keys.items():
            if failed := len(records.failures(key, reader.runs)):
                yield (
                    f"{failed:,} of the {reader.runs:,} runs of {name!r} failed. Bands and chances "
                    "leave them out, and mislead if they would have been unlike the rest: mend "
                    "the model."
                )
            if name != BASELINE and records.are_alike(baseline, key, reader.runs):
                yield (
                    f"The scenario {name!r} gives the same as the baseline in every run. Check "
                    "that the model reads the names that it sets, and runs for long enough."
                )


def _of_candidates(reader: Reader) -> Iterator[str]:
    with reader.store.open() as store:
        each = store.get("study")["candidates"]
        merits = Records(store).log_likelihoods(0, reader.runs * each).reshape(-1, each)
    if blind := int(np.isneginf(merits).all(axis=1).sum()):
        yield (
            f"For {blind:,} of the {reader.runs:,} draws, no candidate could be compared with the "
            "data, so their runs do not follow them. Check that runs cover all the fitted rows."
        )


def _gaps(reader: Reader) -> Iterator[str]:
    """A time that no run has is no gap: it makes no band at all."""
    first: dict[str, str] = {}
    for output, axis in reader.states.items():
        for scenario in reader.keys:
            runs, missing = 0, np.zeros(len(axis.times), dtype=int)
            for _, values in reader.rows(output, scenario, False):
                runs, missing = runs + 1, missing + np.isnan(values)
            if len(partial := np.flatnonzero((missing > 0) & (missing < runs))):
                first.setdefault(output, when(axis, partial[0], reader.calendar))
    if first:
        since = next((f", first at {time}" for time in first.values() if time), "")
        yield (
            f"Some runs have no value for {listing(first, 5)}{since}, so bands and chances there "
            "rest on the others alone. A run that dies out should still give its last time, and "
            "one that starts early must run that much longer."
        )
