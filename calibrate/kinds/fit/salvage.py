"""An answer from what is stored, for a resumed fit with too little budget left to search."""

from __future__ import annotations

import math
from typing import Any

from calibrate.core.blobs import as_rows, pack, unpack
from calibrate.core.errors import RunError
from calibrate.core.seeds import FRESH, Seeds
from calibrate.kinds.fit.evaluator import Evaluator
from calibrate.kinds.fit.ranking import best_sets

_NOT_ANALYSED = (
    "Too few simulations were left to compare finalists or to find the parameters' intervals. "
    "Run it again in the same folder with a larger budget."
)


def salvage(model: Evaluator, budget: int) -> dict[str, Any]:
    """Validate the point whose validation had begun, or else the best so far."""
    plan, ledger, journal, seeds = model.plan, model.ledger, model.journal, Seeds(model.plan.seed)
    fresh: dict[bytes, list[bytes]] = {}
    for (which, key, seed), summary in sorted(ledger.adopted.items()):
        if summary and not which and seeds.run_of(seed) >= FRESH:
            fresh.setdefault(key, []).append(summary)
    best = best_sets(plan.space, {}, journal.trials(), 1)
    if not best:
        raise RunError("the stored simulations used up the budget and gave no cost: raise it")
    key, least = pack(best[0].values), plan.objective.least_runs + 2
    exact = model.noise.deterministic
    if exact:
        summaries = ledger.simulations.summaries_at(best[0].values)[:1]
    else:
        key = max([key, *fresh], key=lambda each: len(fresh.get(each, ())))
        summaries = fresh.get(key, [])
        # A cost needs a few runs, even if a smaller budget was given than is stored already.
        runs = journal.fresh_runs(max(budget - ledger.spent, least - len(summaries), 0))
        summaries += filter(None, ledger.obtain([(0, key, seeds[run]) for run in runs]))
    cost = low = high = math.inf
    if exact and summaries:
        cost = low = high = plan.objective.cost(as_rows(summaries))
    elif len(summaries) > plan.objective.least_runs:
        cost, low, high = plan.objective.interval(as_rows(summaries))
    winner = {"values": unpack(key).tolist(), "cost": cost, "interval": (low, high)}
    return {
        "finalists": [{**winner, "runs": len(summaries)}],
        "deterministic": exact,
        "warnings": [_NOT_ANALYSED],
    }
