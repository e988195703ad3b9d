"""What can be said of a fit's answer beyond its cost: intervals, ties and warnings."""

from __future__ import annotations

import math
from collections.abc import Sequence
from contextlib import suppress
from typing import Any

import numpy as np

from calibrate.kinds.fit.analysis import warnings
from calibrate.kinds.fit.analysis.attack_rate import too_many_infected
from calibrate.kinds.fit.analysis.effects import without_effect
from calibrate.kinds.fit.analysis.intervals import correlations, intervals, ordered_names
from calibrate.kinds.fit.analysis.ties import Ties, find_ties
from calibrate.kinds.fit.analysis.uncertainty import estimate_uncertainty, least_simulations
from calibrate.kinds.fit.analysis.winner import Winner
from calibrate.kinds.fit.evaluator import Evaluator
from calibrate.kinds.fit.plan import FitPlan
from calibrate.optimizers.problem import Estimate, OutOfBudget

_INTERVALS_SHARE, _TIES_SHARE, _LARGEST_SHARE = 0.07, 0.025, 0.2
_ENOUGH_RUNS = 200
"""For each point of a difference, and for all ties."""
_TOO_FEW = "Too few simulations were left for the parameters' intervals. Raise the budget."
_NO_FREEDOM = (
    "There are no more data points than parameters, so the fit says nothing of its errors. "
    "Add data, or fix some parameters."
)


def analysis_share(plan: FitPlan, funds: int, deterministic: bool) -> int:
    """The simulations to keep back for `analyse`."""
    effects = _effects_share(plan, funds)
    if not plan.objective.observed():
        return effects + (0 if deterministic else min(int(_TIES_SHARE * funds), _ENOUGH_RUNS))
    least = least_simulations(len(ordered_names(plan)), deterministic)
    if least > _LARGEST_SHARE * funds:
        return effects
    most = 3 * least if deterministic else _ENOUGH_RUNS * least // 2
    return effects + min(max(least, int(_INTERVALS_SHARE * funds)), most)


def _effects_share(plan: FitPlan, funds: int) -> int:
    count = len(plan.space.names)
    return min(count + 5, funds // 25) if count <= funds // 25 else 0


def analyse(
    model: Evaluator,
    winner: Winner,
    rivals: Sequence[Estimate],
    funds: int,
    allowance: int,
    exhausted: bool,
) -> dict[str, Any]:
    """The findings as JSON, for at most `allowance` simulations.

    `funds` is what the search had in all, and `exhausted` whether it used its part of that.
    """
    plan, space = model.plan, model.plan.space
    limit, trials = model.spent + allowance, model.journal.trials()
    findings: dict[str, Any] = {}
    idle: list[str] = []
    sentences: list[str] = []
    if math.isfinite(winner.cost):
        with suppress(OutOfBudget):  # the time is up
            idle = without_effect(model, winner, min(allowance, _effects_share(plan, funds)))
            if plan.objective.observed():
                findings, sentences = _of_data(model, winner, limit - model.spent, idle)
                ties = _tied_finalists(winner, rivals)
            else:
                ties = find_ties(model, winner, rivals, trials, limit - model.spent)
                findings["tied_ranges"] = _ranges(plan, ties, idle)
            sentences += warnings.tied(space, ties.firm, idle)
        sentences += warnings.no_effect(idle)
        sentences += warnings.on_bounds(plan, winner, findings.get("param_intervals", {}), idle)
        sentences += too_many_infected(plan, winner.point)
        sentences += warnings.too_wide(space, winner)
        sentences += warnings.no_room(plan, winner)
        sentences += warnings.missed_target(plan, winner)
        if exhausted:
            error = 0.0 if winner.deterministic else plan.objective.estimate(winner.summaries)[1]
            spread = error * math.sqrt(len(winner.runs))
            sentences += warnings.still_improving(space, winner, trials, spread)
    sentences += warnings.twin_dropped(trials)
    failures = model.ledger.simulations.failures()
    sentences += warnings.many_failures(space, failures, model.ledger.spent, winner)
    return {**findings, "warnings": sentences}


def _of_data(
    model: Evaluator, winner: Winner, allowance: int, idle: list[str]
) -> tuple[dict[str, Any], list[str]]:
    plan, observed = model.plan, model.plan.objective.observed()
    ordered = len(ordered_names(plan))
    if not ordered:
        return {}, []
    if winner.deterministic and sum(len(series.values) for series in observed) <= ordered:
        return {}, [_NO_FREEDOM]
    if allowance < least_simulations(ordered, winner.deterministic):
        return {}, [_TOO_FEW]
    uncertainty = estimate_uncertainty(model, winner, allowance)
    ends, related = intervals(plan, winner, uncertainty), correlations(plan, uncertainty)
    sentences = [
        *warnings.misfit(observed, uncertainty.leftovers),
        *warnings.not_identified(plan.space, winner, ends, related, idle),
    ]
    return {"param_intervals": ends, "correlations": related}, sentences


def _tied_finalists(winner: Winner, rivals: Sequence[Estimate]) -> Ties:
    """Intervals describe one valley, so a finalist as good in another must be told of."""
    margin = 1e-6 * abs(winner.cost) if winner.deterministic else winner.interval[1] - winner.cost
    equal = [r.point for r in rivals if r.cost + 2 * r.error <= winner.cost + 3 * margin]
    return Ties(*[np.vstack([winner.point, *equal])] * 2)


def _ranges(plan: FitPlan, ties: Ties, idle: list[str]) -> dict[str, tuple[float, float]]:
    space = plan.space
    values = space.values(ties.possible)
    free = np.isin(space.names, idle)
    low = np.where(free, space.low, values.min(axis=0)).tolist()
    high = np.where(free, space.high, values.max(axis=0)).tolist()
    ends = dict(zip(space.names, zip(low, high, strict=True), strict=True))
    return {name: ends[name] for name in ordered_names(plan)}
