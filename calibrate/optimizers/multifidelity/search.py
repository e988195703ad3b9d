"""Search the twin, learn where it errs, search it again, and finish on the model."""

from __future__ import annotations

import math
from contextlib import suppress
from typing import NamedTuple

import numpy as np

from calibrate.optimizers.common.box import Box
from calibrate.optimizers.common.closing import select
from calibrate.optimizers.common.ensembles import clearly_better
from calibrate.optimizers.common.genetics import distinct_valleys, ranked
from calibrate.optimizers.ga.valleys import other_valleys
from calibrate.optimizers.multifidelity.discrepancy import Discrepancy
from calibrate.optimizers.multifidelity.pairs import (
    Pair,
    misleads,
    reliability,
    run_pairs,
    shortfall,
    spread_over,
)
from calibrate.optimizers.multifidelity.views import CorrectedTwin, WithoutTwin, Zoomed, rescored
from calibrate.optimizers.problem import Optimizer, OutOfBudget, Problem

# Shares of the budget, tuned so that the model gets a fifth of it in all.
_PAIRS, _MOST_FOR_PAIRS = 0.025, 0.2
"""The model's half of a round's pairs. It grows up to the second, to give enough of them."""
_TWO_ROUNDS = 0.05
"""If a round's pairs take more, there is only one."""
_TWIN_SEARCHES = (0.38, 0.14)
"""The second has a good start and a smaller region."""
_TESTS = 0.035
"""For hill-valley tests on the twin, and for comparing the two models' answers."""
_CHECK = 0.007
"""A few runs for each of a few rivals."""
_FINISH = 0.11
"""The search of the model itself."""

_POINTS = (8, 80)
"""Pairs in a round: enough to rank, and few enough to fit the discrepancy quickly."""
_NARROWING = 0.5
"""Of each side in a round, as is usual for trust regions."""
_RELIABLE = 0.4
"""A region whose `reliability` is below this is mostly noise, and narrows no more."""
_UNCONFIRMED_GAIN = 0.25
"""The share of the twin's gain over a typical point that the model may fail to confirm."""
_FAITHFUL = 0.15
"""A twin with a larger shortfall in rank may follow the trend, but cannot choose among valleys."""
_VALLEYS, _VALLEY_WIDTH = 4, 0.2
"""As many as a check can tell apart, at the distance that the default search goes by."""
_SIGNIFICANCE = 0.15
"""Lenient, as a short search of the model may well end behind the twin's favourite."""
_STARTS = 3
"""So many guesses join the first pairs, and leave most of them spread over the cube."""
_BEYOND = 1 / 3
"""How far outside the last region the model is tried, as a share of its width."""


def search_with_twin(
    optimizer: Optimizer, high: Problem, low: Problem, rng: np.random.Generator
) -> np.ndarray:
    """The finalists, as from `Optimizer.search`. The two problems draw on one budget.

    If the twin misleads, or the budget is too small to tell, the rest is spent on `high`.
    """
    search = _Search(optimizer, high, low, rng)
    with suppress(OutOfBudget):
        if search.follow_twin():
            return search.finalists
    if high.remaining or not len(search.finalists):
        starts = np.vstack([search.finalists[:1], high.starts])
        alone = WithoutTwin(high.limited(high.remaining, starts))
        alone.begin("search")
        search.promote(optimizer.search(alone, rng))
    return search.finalists


class _Plan(NamedTuple):
    """How a budget is shared out."""

    points: int
    """The pairs in a round."""
    half: int
    """Half of the runs of a pair."""
    searches: tuple[int, ...]
    """The twin's simulations in the search of each round."""
    tests: int
    check: int
    finish: int

    @classmethod
    def of(cls, high: Problem) -> _Plan:
        budget, least = high.remaining, high.least_runs
        per_point = 1 if high.deterministic else 2 * least
        affordable = int(_PAIRS * budget / per_point)
        points = max(high.dimension + 3, int(np.clip(affordable, *_POINTS)))
        shares: tuple[float, ...] = _TWIN_SEARCHES
        if points * per_point > _MOST_FOR_PAIRS * budget:
            shares = ()
        elif points * per_point > _TWO_ROUNDS * budget:
            shares = (_TWIN_SEARCHES[0],)
        return cls(
            points,
            half=least * max(1, affordable // points),
            searches=tuple(int(share * budget) for share in shares),
            tests=int(_TESTS * budget),
            check=max(int(_CHECK * budget), 3 * (least + 1)),
            finish=int(_FINISH * budget),
        )


class _Search:
    def __init__(
        self, optimizer: Optimizer, high: Problem, low: Problem, rng: np.random.Generator
    ) -> None:
        self._optimizer, self._high, self._low, self._rng = optimizer, high, low, rng
        self._plan = _Plan.of(high)
        self._region = Box.whole(high.dimension)
        self._pairs: list[Pair] = []
        self.finalists = np.empty((0, high.dimension))
        """The best points so far, the favourite first."""

    def follow_twin(self) -> bool:
        """Go through all stages, and say whether they led to an answer that can be trusted."""
        for turn, simulations in enumerate(self._plan.searches):
            pairs = self._compare()
            discrepancy = self._learn(pairs, first=turn == 0)
            if discrepancy is None or (turn == 0 and self._must_guess(pairs, discrepancy)):
                return False
            self._search_twin(discrepancy, simulations)
            if turn == 0 and self._overpredicts(pairs, discrepancy):
                return False
            factor = _NARROWING if reliability(pairs) > _RELIABLE else 1.0
            self._region = self._region.moved(self._high, self.finalists[0], factor)
        return bool(self._plan.searches) and self._finish()

    def promote(self, found: np.ndarray) -> None:
        """Put newer finalists first. The last favourite stays as the first challenger."""
        found, known = np.reshape(found, (-1, self._high.dimension)), self.finalists
        self.finalists = np.vstack([found[:1], known[:1], found[1:], known[1:]])

    def _compare(self) -> list[Pair]:
        """Run both models across the region. Returns all pairs that lie in it, older ones too."""
        high, count = self._high, self._plan.points
        high.begin("discrepancy")
        known = self.finalists[:1] if len(self.finalists) else high.starts[:_STARTS]
        spread = spread_over(high, self._region, count, self._rng)
        points = np.vstack([known[high.feasible(known)], spread])[:count]
        self._pairs += run_pairs(high, self._low, points, self._plan.half)
        if self._pairs and not len(self.finalists):
            self.promote(ranked(pair.high for pair in self._pairs)[0].point)
        return [pair for pair in self._pairs if self._region.holds(pair.high.point)]

    def _learn(self, pairs: list[Pair], first: bool) -> Discrepancy | None:
        """The discrepancy, or None if the twin misleads even when it is corrected."""
        complete = [pair for pair in pairs if pair.complete]
        if len(complete) < 3 or len({pair.group for pair in complete}) < 2:
            return None
        region, unordered = self._region, self._high.unordered
        discrepancy = Discrepancy(complete, region, unordered)
        # A flexible δ can imitate the model with no help, so the twin first shows its own worth.
        judged = Discrepancy(complete, region, unordered, smooth=False) if first else discrepancy
        summaries = iter(judged.cross_validated(complete))
        predicted = [
            rescored(self._low, pair.low, next(summaries)) if pair.complete else pair.low
            for pair in pairs
        ]
        costs = [each.cost for each in predicted]
        self._shortfall = shortfall(pairs, costs)
        return None if misleads(pairs, costs) else discrepancy

    def _search_twin(self, discrepancy: Discrepancy, simulations: int) -> None:
        starts = np.vstack([self.finalists[:1], self._high.starts])
        low = CorrectedTwin(self._low.limited(simulations, starts), self._region, discrepancy)
        self.promote(low.outward(self._optimizer.search(low, self._rng)))
        # The model may rank the twin's valleys differently.
        valleys = distinct_valleys(low.visited, _VALLEYS, _VALLEY_WIDTH)
        self._check([self.finalists[1], *(each.point for each in valleys[1:])])

    def _must_guess(self, pairs: list[Pair], discrepancy: Discrepancy) -> bool:
        """Whether the twin has several valleys, and is too unlike the model to choose one."""
        if self._shortfall <= _FAITHFUL:
            return False
        low = CorrectedTwin(self._low, self._region, discrepancy)
        home, *others = ranked(pair.high for pair in pairs)
        return bool(other_valleys(low, home.point, others, self._plan.tests))

    def _overpredicts(self, pairs: list[Pair], discrepancy: Discrepancy) -> bool:
        """Whether the model, at the favourite, clearly lacks much of the gain that the twin shows.

        A twin can rank ordinary points well and yet have its valleys in the wrong places.
        """
        runs = self._high.new_runs(self._plan.check // 2 + self._high.least_runs)
        (actual,) = self._high.evaluate(self.finalists[:1], runs)
        (raw,) = self._low.evaluate(self.finalists[:1], runs)
        if math.inf in (actual.cost, raw.cost):
            return actual.cost > raw.cost
        predicted = rescored(self._low, raw, discrepancy.correct(raw.point, raw.summaries))
        gain = np.median([pair.high.cost for pair in pairs if pair.complete]) - predicted.cost
        margin = 2 * math.hypot(actual.error, predicted.error)
        return bool(actual.cost - predicted.cost > _UNCONFIRMED_GAIN * max(0, gain) + margin)

    def _finish(self) -> bool:
        """Search the model in the last region, and say whether its best lies within that."""
        high, region = self._high, self._region
        near = Zoomed(high.limited(self._plan.finish, self.finalists[:1]), region)
        self.promote(near.outward(self._optimizer.search(near, self._rng)))
        high.begin("check")
        runs = high.new_runs(max(high.least_runs + 1, self._plan.tests // 2))
        found, known = high.evaluate(self.finalists[:2], runs)
        if clearly_better(high, known, found, _SIGNIFICANCE):
            self.promote(known.point)
        active_bounds = region.active_bounds(high, self.finalists[0])
        beyond = self.finalists[0] + active_bounds * region.width * _BEYOND
        return self._check([beyond]) and bool(region.holds(self.finalists[0]))

    def _check(self, rivals: list[np.ndarray]) -> bool:
        """On the model, let rivals unseat the favourite. Says whether the winner can be run."""
        self._high.begin("check")
        field = np.array([self.finalists[0], *rivals])
        winner = select(self._high.limited(self._plan.check), field)[0]
        if not np.array_equal(winner.point, field[0]):
            self.promote(winner.point)
        return winner.cost != math.inf
