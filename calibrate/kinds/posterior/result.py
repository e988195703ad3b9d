"""The result of `calibrate.posterior`, read from its store alone."""

from __future__ import annotations

import os
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from itertools import chain, islice
from pathlib import Path
from typing import Any

import numpy as np

from calibrate.core.checks import check_seed, check_whole
from calibrate.core.ranges import Choice
from calibrate.core.space import Space
from calibrate.kinds.posterior.centre import centre
from calibrate.kinds.posterior.records import read_draws
from calibrate.kinds.result import StudyResult, no_results_yet, stored_space
from calibrate.models.float_errors import default_float_errors
from calibrate.runtime.registry import KINDS
from calibrate.runtime.simulations import Simulations
from calibrate.runtime.store import Handle, Store

STARTS = 8
"""The points that a fit gets when it starts from a posterior."""
UNFINISHED = (
    "This run has not finished, so these draws are those of an early round and may be far off. "
    "Run the same command again to resume."
)
CUT_SHORT = "The time limit ended this run before its budget. Run the same command again to go on."


@dataclass(frozen=True, eq=False, kw_only=True)
class Posterior(StudyResult):
    """Which parameters the data allow, and how far that can be trusted.

    Attributes:
        params: the medians, and the likeliest of each choice. If those are an unlikely set
            together, as between two modes, a draw from where the posterior is densest.
        param_intervals: each number's central 95% interval.
        correlations: between the numbers, as `correlations[a][b]`.
        probabilities: for each `Choice`, those of its values, in their order.
        scatter_intervals: 95% intervals of what the loss left unknown, such as "cases.sd".
        n_simulations: how many simulations were used.
        warnings: sentences on why the answer may mislead, each with what to do.
        failures: each failed simulation's `params`, `seed`, `kind`, `message` and `details`.
        finished: False for a folder whose run was interrupted or is still going.
        space: Internal: the ranges.
        notes: Internal: what the store says of the study and its answer.
        store: Internal: the way to the simulations.
        scales: Internal: the names of the scatter's unknown scales.
        draws: Internal: a row for each draw, with the values of `space` and then of `scales`.
        prior_draws: Internal: the same from the prior.
        predicted: Internal: what runs from the posterior would have shown as data.
    """

    kind = "posterior"

    params: dict[str, Any]
    param_intervals: dict[str, tuple[float, float]]
    correlations: dict[str, dict[str, float]] = field(repr=False)
    probabilities: dict[str, list[float]]
    scatter_intervals: dict[str, tuple[float, float]]
    scales: tuple[str, ...] = field(repr=False)
    draws: np.ndarray = field(repr=False)
    prior_draws: np.ndarray = field(repr=False)
    predicted: np.ndarray = field(repr=False)

    def sample(
        self, n: int = 1000, seed: int = 0, *, scatter: bool = False
    ) -> dict[str, np.ndarray]:
        """Draw from the posterior.

        Args:
            n: how many draws. 10,000 are stored, so more than that repeat.
            seed: decides which. With the same seed, a larger sample begins with the smaller.
            scatter: add the scales of `scatter_intervals`.

        Returns:
            For each parameter an array with a row for each draw.
        """
        n, rng = check_whole("n", n, 1), np.random.default_rng(check_seed(seed))
        drawn = self.draws[np.resize(rng.permutation(len(self.draws)), n)]
        return self._by_name(drawn, scatter)

    @default_float_errors()
    def export(
        self, path: str | os.PathLike[str], quantiles: Sequence[float] | bool = False
    ) -> None:
        """Write a tidy CSV file: a row for each draw, or for each parameter and quantile.

        Args:
            path: a name that ends in .csv.
            quantiles: shares from 0 to 1, or True for the usual seven from 0.025 to 0.975.
        """
        KINDS[self.kind].part("export").export(self, path, None, quantiles)

    def to_arviz(self) -> Any:
        """Hand the draws to ArviZ, which must be installed.

        Returns:
            ArviZ's container, with the groups `posterior`, `prior`, `observed_data` and
            `posterior_predictive`. The draws are shuffled and are no Markov chain, so R-hat and
            effective sample sizes say nothing about them: read `warnings` instead.
        """
        return KINDS[self.kind].part("export").to_arviz(self)

    def save(self, folder: str | os.PathLike[str]) -> None:
        """Write report.html and, once the run has finished, posterior.json and quantiles.csv.

        Args:
            folder: where to write. It is made if it does not exist.
        """
        super().save(folder)
        if self.finished:
            self.export(Path(folder, "quantiles.csv"), quantiles=True)

    @cached_property
    def columns(self) -> dict[str, np.ndarray]:
        """Internal: the draws of each number and scale, with a choice as its index."""
        return flat_columns(self.space, self.scales, self.draws)

    def _by_name(self, rows: np.ndarray, scatter: bool) -> dict[str, np.ndarray]:
        varied = len(self.space.names)
        scales = zip(self.scales, rows[:, varied:].T.copy(), strict=True)
        return self.space.columns(rows[:, :varied]) | dict(scales if scatter else ())

    def _best_params(self, accept: Callable[[dict[str, Any]], bool]) -> list[dict[str, Any]]:
        drawn = (self.space.params(row) for row in self.draws[:, : len(self.space.names)])
        return list(islice(filter(accept, chain([self.params], drawn)), STARTS))

    def _document(self) -> dict[str, Any]:
        own = ("params", "param_intervals", "correlations", "probabilities", "scatter_intervals")
        return {
            **{name: getattr(self, name) for name in own},
            "fixed": self.notes["study"]["model"]["fixed"],
            "seed": self.notes["study"]["seed"],
            "budgets": self.notes["budgets"],
        }


def flat_columns(space: Space, scales: Sequence[str], rows: np.ndarray) -> dict[str, np.ndarray]:
    """Rows of values as a column for each element of `space`, and then for each scale."""
    axes = dict(zip((*space.names, *scales), rows.T, strict=True))
    elements = space.element_columns(rows[:, : len(space.names)])
    return {name: (axes if name in axes else elements)[name] for name in (*elements, *scales)}


def read_result(store: Store, space: Space | None = None) -> Posterior:
    """The result of a finished run, or the latest round's of an unfinished one."""
    notes = {key: store.get(key) for key in ("study", "about", "budgets", "answer")}
    arrays, answer = read_draws(store), notes["answer"] or {}
    if not arrays:
        raise no_results_yet(store.folder)
    space = space or stored_space(store)
    simulations, draws = Simulations(store, space), arrays["posterior"]
    scales = tuple(entry["name"] for entry in notes["about"]["scales"])
    columns = flat_columns(space, scales, draws)
    numbers = [name for name, span in space.elements.items() if not isinstance(span, Choice)]
    state = [UNFINISHED] if not answer else [CUT_SHORT] if answer["cut_short"] else []
    return Posterior(
        params=space.params(np.array(answer["centre"]) if answer else centre(space, draws)[0]),
        param_intervals={name: _interval(columns[name]) for name in numbers},
        correlations=_correlations({name: columns[name] for name in numbers}),
        probabilities={
            name: [float((columns[name] == index).mean()) for index in range(len(span.choices))]
            for name, span in space.ranges.items()
            if isinstance(span, Choice)
        },
        scatter_intervals={name: _interval(columns[name]) for name in scales},
        n_simulations=answer.get("n_simulations", simulations.count()),
        warnings=state + store.get("warnings", []) + answer.get("warnings", []),
        failures=simulations.failures(),
        finished=bool(answer),
        space=space,
        notes=notes,
        store=Handle(store),
        scales=scales,
        draws=draws,
        prior_draws=arrays["prior"],
        predicted=arrays["predicted"],
    )


def _interval(column: np.ndarray) -> tuple[float, float]:
    low, high = np.quantile(column, [0.025, 0.975], method="inverted_cdf").tolist()
    return low, high


def _correlations(columns: dict[str, np.ndarray]) -> dict[str, dict[str, float]]:
    """A parameter that is certain has none with the others."""
    scores = {name: (x - x.mean()) / (x.std() or 1.0) for name, x in columns.items()}
    return {
        a: {b: 1.0 if a == b else float(np.mean(x * y)) for b, y in scores.items()}
        for a, x in scores.items()
    }
