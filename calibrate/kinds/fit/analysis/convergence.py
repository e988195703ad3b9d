"""Warns when the search ended short of the minimum by more than noise.

The proof is a better point, found with a few more simulations. Without noise, a cost that was
falling to the very end counts too.
"""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Iterator, Sequence

import numpy as np

from calibrate.core.blobs import as_rows, unpack
from calibrate.kinds.fit.analysis.winner import Winner
from calibrate.kinds.fit.evaluator import Evaluator
from calibrate.kinds.fit.plan import FitPlan
from calibrate.kinds.fit.records import Trials
from calibrate.kinds.fit.view import View
from calibrate.optimizers.common.ensembles import paired_gap
from calibrate.optimizers.ga.refinement import Refinement
from calibrate.optimizers.ga.samples import Samples
from calibrate.optimizers.ga.search import GA
from calibrate.optimizers.ga.start import resumed_distribution
from calibrate.optimizers.local.descents import descend_together
from calibrate.optimizers.problem import Estimate, OutOfBudget

_SHARE, _LARGEST_SHARE = 0.02, 0.05
"""Of the budget: what the check takes if that is enough, and the most that it is worth."""
_FEWEST_RUNS, _ENOUGH_RUNS = 3, 100
"""Of a challenger, beyond the objective's least: for any power, and to match the validation's."""
_SIGNIFICANCE = 0.025
"""For each of two challengers."""
_LATE = 0.8
"""The direction of a search's last moves is taken from this share of its budget on."""
_LAST_STEPS = 5
"""Gradients' worth of simulations that count as the very end of a deterministic search."""
_EXACT_FIT = 1e-4
"""Relative residuals below this are beyond the digits of any data."""
_LEAST_GAIN, _SURE_GAIN, _RELATIVE_GAIN = 1e-6, 1e-3, 0.01
"""A gain below the first share of the usual costs' range never matters, and one above the second
always does. In between it must be the third share of the cost."""
_MISSED_SHARE = 0.1
"""A tolerance is reported if more points than this miss it, as the budget always ends a few."""
_CLOSING = ("selection", "validation", "analysis")
_CURE = "Run it again in the same folder with a larger budget."


def share(plan: FitPlan, funds: int, deterministic: bool) -> int:
    """The simulations to keep back for `unconverged`."""
    least = plan.objective.least_runs
    if deterministic:  # a central difference with its line search, or three Gauss–Newton steps
        fewest, enough = 2 * len(plan.space.names) + 8, 3 * len(plan.space.names) + 12
    else:
        fewest, enough = 2 * (least + _FEWEST_RUNS), 2 * (least + _ENOUGH_RUNS)
    return 0 if fewest > _LARGEST_SHARE * funds else min(max(fewest, int(_SHARE * funds)), enough)


def unconverged(model: Evaluator, winner: Winner, trials: Trials, allowance: int) -> Iterator[str]:
    """A sentence if the winner is short, for at most `allowance` simulations."""
    plan, searched = model.plan, _searched(trials)
    if not len(searched) or _fits_exactly(plan, winner):
        return
    costs, spent = trials.cost[searched], trials.simulations[searched]
    matters, limit = _gain_that_matters(plan, winner, costs), model.spent + allowance
    problem = _Aside(model, lambda: model.ledger.spent + limit - model.spent, winner.point[None])
    if winner.deterministic:
        ends = descend_together(problem, iter([problem.starts]), 1, math.inf)
        gain = winner.cost - min((end.cost for end in ends), default=math.inf)
        before = costs[spent <= spent[-1] - _LAST_STEPS * (problem.dimension + 1)]
        if not gain > matters and len(before) and before.min() - costs.min() > matters:
            yield (
                "The search was still improving when the budget ran out: the cost fell from "
                f"{before.min():.6g} in its last few steps. {_CURE}"
            )
    else:
        late = searched[spent >= _LATE * spent[-1]]
        recent = plan.space.points(trials.values[late[: 1 + len(late) // 3]])
        gain = _noisy_gain(model, problem, winner, np.median(recent, axis=0))
    if gain > matters:
        yield (
            "The search was still improving when the budget ran out: a point near the answer "
            f"costs {gain:.3g} less, and the minimum may be lower still. {_CURE}"
        )


def missed_tolerance(plan: FitPlan, trials: Trials) -> Iterator[str]:
    """A sentence if the user's `GA(tolerance=...)` could not be met."""
    tolerance = plan.optimizer.tolerance if isinstance(plan.optimizer, GA) else None
    own = np.intersect1d(_searched(trials), trials.latest())
    if tolerance is None or not len(own):
        return
    missed = np.mean(~(trials.error[own] <= tolerance * np.abs(trials.cost[own])))
    if missed > _MISSED_SHARE:
        yield (
            f"At {missed:.0%} of the points the standard error stayed above tolerance = "
            f"{tolerance:g} times the cost. Raise the budget or max_runs, or loosen the tolerance: "
            "a cost near 0 can never meet it."
        )


class _Aside(View):
    """The problem, with evaluations that stay out of the search's history."""

    def evaluate(self, points: np.ndarray, runs: Sequence[int] | np.ndarray) -> list[Estimate]:
        if len(points) * (1 if self.deterministic else len(runs)) > self.remaining:
            raise OutOfBudget
        points = self.snap(points)
        return list(map(self.scored, points, self._evaluator.sample(points, list(runs))))

    def scored(self, point: np.ndarray, summaries: np.ndarray | None) -> Estimate:
        if summaries is None:
            return Estimate(point, math.inf, math.nan, np.empty((0, 0)))
        with np.errstate(all="ignore"):
            cost, error = self.estimate(summaries)
        return Estimate(point, cost if math.isfinite(cost) else math.inf, error, summaries)


def _noisy_gain(model: Evaluator, problem: _Aside, winner: Winner, earlier: np.ndarray) -> float:
    """The most by which a challenger clearly beats the winner, on the winner's own seeds."""
    count = min(problem.remaining // 2, len(winner.runs))
    if count <= problem.least_runs:
        return 0.0
    onward = np.where(problem.unordered, winner.point, 2 * winner.point - earlier)
    challengers = np.array([onward, _surface_minimum(model, problem)])
    gains = [
        paired_gap(problem.estimate, each.summaries, winner.summaries[:count], _SIGNIFICANCE)
        for each in problem.evaluate(challengers, winner.runs[:count])
        if each.cost < math.inf
    ]
    return max((gain for gain, by_chance in gains if gain > by_chance), default=0.0)


def _surface_minimum(model: Evaluator, problem: _Aside) -> np.ndarray:
    """The lowest point near the winner of a response surface through all runs so far."""
    ensembles: dict[bytes, dict[int, bytes]] = defaultdict(dict)
    for key, run, summary in model.simulations():
        ensembles[key][run] = summary
    usable = {key: runs for key, runs in ensembles.items() if len(runs) >= problem.least_runs}
    points = model.plan.space.points(np.array([unpack(key) for key in usable]))
    summaries = [as_rows(list(runs.values())) for runs in usable.values()]
    problem.earlier = list(map(problem.scored, points, summaries))
    samples, rng = (
        Samples(problem, problem.least_runs, None),
        np.random.default_rng(model.plan.seed),
    )
    samples.add(problem.earlier, [min(runs) for runs in usable.values()])
    return Refinement(samples, resumed_distribution(problem, rng), rng).answer()


def _searched(trials: Trials) -> np.ndarray:
    return np.flatnonzero(
        ~trials.twin & np.isfinite(trials.cost) & ~np.isin(trials.stage, _CLOSING)
    )


def _fits_exactly(plan: FitPlan, winner: Winner) -> bool:
    mean, observed = winner.summaries.mean(axis=0), plan.objective.observed()
    return bool(observed) and all(
        np.abs(mean[series.columns] - series.values).max()
        <= _EXACT_FIT * np.abs(series.values).max()
        for series in observed
    )


def _gain_that_matters(plan: FitPlan, winner: Winner, costs: np.ndarray) -> float:
    """One unit of log-likelihood for a fit to data, and never less than the cost's own error."""
    objective = plan.objective
    error = 0.0 if winner.deterministic else objective.estimate(winner.summaries)[1]
    if objective.is_likelihood:
        return max(error, 1.0)
    size = sum(len(series.values) for series in objective.observed())
    if size > len(plan.space.names):  # a unit is twice the residuals' variance
        return max(error, 2 * abs(winner.cost) / (size - len(plan.space.names)))
    # The lower quartile of the first points, as the upper ones may be penalties.
    span = float(np.quantile(costs[: 1 + len(costs) // 10], 0.25)) - winner.cost
    return max(error, _LEAST_GAIN * span, min(_SURE_GAIN * span, _RELATIVE_GAIN * abs(winner.cost)))
