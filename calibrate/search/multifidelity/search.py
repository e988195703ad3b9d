"""Rounds of: learn the discrepancy in a region, search the corrected twin, check on the model."""

from __future__ import annotations

import math
from contextlib import suppress
from typing import NamedTuple

import numpy as np

from calibrate.search.closing import select
from calibrate.search.genetics import distinct_valleys, points_of, ranked
from calibrate.search.multifidelity.corrected import CorrectedTwin, rescored
from calibrate.search.multifidelity.discrepancy import Discrepancy
from calibrate.search.multifidelity.pairs import Pair, misleads, reliability, run_pairs, spread_over
from calibrate.search.multifidelity.region import Region
from calibrate.search.problem import Optimizer, OutOfBudget, Problem

# Shares of the budget. The first two are dear, and the twin matches the first once or twice.
_PAIRS, _CHECKS = 0.12, 0.04
_FIRST_SEARCH, _LATER_SEARCHES = 0.2, 0.3

_MOST_ROUNDS = 4
_MOST_POINTS = 80
_NARROWING = 0.4
_RELIABLE = 0.4
"""A region in which the dear runs agree less than this is mostly noise, and narrows no more."""
_VALLEYS, _VALLEY_WIDTH = 4, 0.2
_STARTS = 3


def search_with_twin(
    optimizer: Optimizer, dear: Problem, twin: Problem, rng: np.random.Generator
) -> np.ndarray:
    """The finalists, as from `Optimizer.search`. The two problems draw on one budget.

    If the twin misleads, or the budget is too small to tell, the rest is spent on `dear`.
    """
    search = _Search(optimizer, dear, twin, rng)
    with suppress(OutOfBudget):
        if search.run():
            return search.finalists
    known = search.finalists
    if not dear.remaining and len(known):
        return known
    dear.begin("search without the twin")
    starts = np.vstack([known[:_STARTS], dear.starts])
    found = optimizer.search(dear.limited(dear.remaining, starts), rng)
    found = np.reshape(found, (-1, dear.dimension))
    return np.vstack([found[:1], known[:1], found[1:]])


class _Plan(NamedTuple):
    """How a budget is shared out."""

    budget: int
    rounds: int
    points: int
    """The pairs in a round."""
    half: int
    """Half of the runs of a pair."""
    check: int
    """The dear runs that follow a search."""

    @classmethod
    def of(cls, dear: Problem) -> _Plan:
        budget, fewest = dear.remaining, max(6, dear.dimension + 3)
        per_point = 1 if dear.deterministic else 2 * dear.least_runs
        affordable = _PAIRS * budget / per_point
        rounds = min(_MOST_ROUNDS, math.ceil(affordable / (1.5 * fewest)))
        if affordable < fewest / 2:
            return cls(budget, 0, 0, 0, 0)
        points = max(fewest, min(_MOST_POINTS, int(affordable / rounds)))
        half = dear.least_runs * max(1, int(affordable / (rounds * points)))
        check = max(int(_CHECKS * budget / rounds), 2 * (dear.least_runs + 1))
        return cls(budget, rounds, points, half, check)

    def search(self, turn: int) -> int:
        """The twin's simulations in a round's search."""
        if self.rounds == 1:
            return int((_FIRST_SEARCH + _LATER_SEARCHES) * self.budget)
        return int((_LATER_SEARCHES / (self.rounds - 1) if turn else _FIRST_SEARCH) * self.budget)


class _Search:
    def __init__(
        self, optimizer: Optimizer, dear: Problem, twin: Problem, rng: np.random.Generator
    ) -> None:
        self._optimizer, self._dear, self._twin, self._rng = optimizer, dear, twin, rng
        self._plan = _Plan.of(dear)
        self._region = Region.whole(dear.dimension)
        self._pairs: list[Pair] = []
        self.finalists = np.empty((0, dear.dimension))
        """The best points so far, the favourite first."""

    def run(self) -> bool:
        """Go through the rounds, and say whether the twin led to an answer that can be trusted."""
        settled = False
        for turn in range(self._plan.rounds):
            pairs = self._compare()
            discrepancy = self._learn(pairs, first=turn == 0)
            if discrepancy is None:
                return False
            settled = self._search(discrepancy, self._plan.search(turn))
            factor = _NARROWING if reliability(pairs) > _RELIABLE else 1.0
            self._region = self._region.moved(self._dear, self.finalists[0], factor)
        return settled

    def _compare(self) -> list[Pair]:
        """Run both models across the region. Returns all pairs that lie in it, older ones too."""
        self._dear.begin("discrepancy")
        points = spread_over(self._dear, self._region, self._plan.points, self._rng)
        known = self.finalists[:1] if len(self.finalists) else self._dear.starts[:_STARTS]
        points = np.vstack([known[self._dear.feasible(known)], points])[: self._plan.points]
        self._pairs += run_pairs(self._dear, self._twin, points, self._plan.half)
        if self._pairs and not len(self.finalists):
            self.finalists = points_of(ranked(pair.dear for pair in self._pairs))[:_STARTS]
        return [pair for pair in self._pairs if self._region.holds(pair.dear.point)]

    def _learn(self, pairs: list[Pair], first: bool) -> Discrepancy | None:
        """The discrepancy, or None if the twin misleads even when it is corrected."""
        complete = [pair for pair in pairs if pair.complete]
        if len(complete) < _STARTS or len({pair.group for pair in complete}) < 2:
            return None
        discrepancy = Discrepancy(complete, self._region, self._dear.unordered)
        # A flexible δ can imitate the model with no help, so the twin first shows its own worth.
        judged = (
            Discrepancy(complete, self._region, self._dear.unordered, smooth=False)
            if first
            else discrepancy
        )
        summaries = iter(judged.cross_validated(complete))
        predicted = [
            rescored(self._twin, pair.twin, next(summaries)) if pair.complete else pair.twin
            for pair in pairs
        ]
        return None if misleads(pairs, [each.cost for each in predicted]) else discrepancy

    def _search(self, discrepancy: Discrepancy, simulations: int) -> bool:
        """Search the twin and check on the model. Says whether the best is within the region."""
        dear, region = self._dear, self._region
        starts = np.vstack([self.finalists[:1], dear.starts])
        corrected = CorrectedTwin(self._twin.limited(simulations, starts), region, discrepancy)
        found = np.reshape(self._optimizer.search(corrected, self._rng), (-1, dear.dimension))
        found = region.outward(corrected.snap(found))

        # The twin's favourite must hold against a step out of the region, the best point before
        # it, and the twin's other valleys, which the model may rank differently.
        favourite, pressure = found[0], region.pressure(dear, found[0])
        beyond = dear.snap(favourite + pressure * region.width / 3)
        valleys = [
            each.point for each in distinct_valleys(corrected.visited, _VALLEYS, _VALLEY_WIDTH)
        ]
        rivals = np.array([favourite, beyond, self.finalists[0], *valleys[1:]])
        self.finalists = np.vstack([found, self.finalists[:1]])  # in case the time runs out
        dear.begin("check")
        ranking = select(dear.limited(self._plan.check), rivals)
        checked = points_of(ranking)
        self.finalists = np.vstack([checked[:2], found[1:], checked[2:]])
        escaped = pressure.any() and np.array_equal(ranking[0].point, beyond)
        return ranking[0].cost != math.inf and not escaped
