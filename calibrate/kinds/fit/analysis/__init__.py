"""What can be said of a fit's answer beyond its cost: intervals, ties and warnings."""

from __future__ import annotations

import math
from collections.abc import Sequence
from contextlib import suppress
from typing import Any

import numpy as np

from calibrate.core.space import Space
from calibrate.kinds.fit.analysis import convergence, sampling, warnings
from calibrate.kinds.fit.analysis.attack_rate import too_many_infected
from calibrate.kinds.fit.analysis.effects import without_effect
from calibrate.kinds.fit.analysis.intervals import Intervals, element_values, whole_range
from calibrate.kinds.fit.analysis.ties import Ties, find_ties
from calibrate.kinds.fit.analysis.uncertainty import estimate_uncertainty, least_simulations
from calibrate.kinds.fit.analysis.winner import Winner
from calibrate.kinds.fit.evaluator import Evaluator
from calibrate.kinds.fit.plan import FitPlan
from calibrate.optimizers.problem import Estimate, OutOfBudget

_STOCHASTIC_SHARE, _DETERMINISTIC_SHARE, _TIES_SHARE, _LARGEST_SHARE = 0.12, 0.07, 0.025, 0.2
_ENOUGH_FOR_TIES = 200
_ENOUGH_STOCHASTIC, _ENOUGH_DETERMINISTIC = 400, 80
"""Simulations for each parameter's interval and draws."""


def analysis_share(plan: FitPlan, funds: int, deterministic: bool) -> int:
    """The simulations to keep back for `analyse`."""
    checks = _effects_share(plan, funds) + convergence.share(plan, funds, deterministic)
    if not plan.objective.observed():
        return checks + (0 if deterministic else min(int(_TIES_SHARE * funds), _ENOUGH_FOR_TIES))
    ordered = int((~plan.space.unordered).sum())
    least = least_simulations(ordered, deterministic)
    if least > _LARGEST_SHARE * funds:
        return checks
    share = _DETERMINISTIC_SHARE if deterministic else _STOCHASTIC_SHARE
    most = ordered * (_ENOUGH_DETERMINISTIC if deterministic else _ENOUGH_STOCHASTIC)
    return checks + min(max(least, int(share * funds)), most)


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
    short: list[str] = []
    if math.isfinite(winner.cost):
        with suppress(OutOfBudget):  # the time is up
            idle = without_effect(model, winner, min(allowance, _effects_share(plan, funds)))
            if exhausted:
                share = min(
                    convergence.share(plan, funds, winner.deterministic), limit - model.spent
                )
                short = list(convergence.unconverged(model, winner, trials, share))
            left = limit - model.spent
            if not plan.objective.observed():
                ties = find_ties(model, winner, rivals, trials, left)
                findings["tied_ranges"] = _ranges(space, ties, idle)
            else:
                ties = _tied_finalists(winner, rivals)
                if not space.unordered.all():
                    findings, sentences = estimate_uncertainty(model, winner, left, idle)
            if "draws" not in findings:
                findings["draws"] = sampling.stored(plan, np.unique(ties.possible, axis=0), idle)
            sentences += warnings.tied(space, ties.firm, idle)
        sentences += warnings.no_effect(idle)
        sentences += warnings.on_bounds(plan, winner, findings.get("param_intervals", {}), idle)
        sentences += too_many_infected(plan, winner.point)
        sentences += warnings.too_wide(space, winner, trials)
        sentences += warnings.no_room(plan, winner, trials)
        sentences += warnings.missed_target(plan, winner)
    sentences += [*short, *convergence.missed_tolerance(plan, trials)]
    sentences += warnings.twin_dropped(trials)
    failures = model.ledger.simulations.failures()
    sentences += warnings.many_failures(space, failures, model.ledger.spent, winner)
    return {**findings, "warnings": sentences}


def _tied_finalists(winner: Winner, rivals: Sequence[Estimate]) -> Ties:
    """Intervals describe one valley, so a finalist as good in another must be told of."""
    margin = 1e-6 * abs(winner.cost) if winner.deterministic else winner.interval[1] - winner.cost
    equal = [r.point for r in rivals if r.cost + 2 * r.error <= winner.cost + 3 * margin]
    points = np.vstack([winner.point, *equal])
    return Ties(possible=points, firm=points)


def _ranges(space: Space, ties: Ties, idle: list[str]) -> Intervals:
    return {
        name: whole_range(space, name) if name in idle else (min(v.tolist()), max(v.tolist()))
        for name, v in element_values(space, ties.possible).items()
    }
