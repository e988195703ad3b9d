"""All that decides a prediction, checked before anything runs."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any

from calibrate.core.checks import check_seed, check_whole
from calibrate.core.constraints import Constraints
from calibrate.core.errors import InputError
from calibrate.core.plain import plain
from calibrate.core.space import Space
from calibrate.kinds.prediction.draws import Draws, describe_answer, draw, read_answer
from calibrate.kinds.prediction.limits import Limit, check_limits
from calibrate.kinds.prediction.scenarios import Scenario, make_scenarios, new_values
from calibrate.kinds.prediction.slips import slips
from calibrate.kinds.prediction.work import Record
from calibrate.models.model import Model, Simulate
from calibrate.runtime.lifecycle import Plan
from objectives.base import Objective
from objectives.forecast import Forecast

USUAL_RUNS = 400
"""Each end of a 95% band then has ten runs beyond it, and a chance is known to 5 points."""
MOST_RUNS, MOST_CANDIDATES = 1_000_000, 1000
"""Their product fits the block of seeds that predictions have."""


@dataclass(frozen=True)
class PredictionPlan(Plan):
    """A prediction, ready to run."""

    kind = "prediction"

    models: tuple[Model, ...]
    """Those of the scenarios."""
    space: Space
    objective: Objective | None
    constraints: Constraints
    """None, as the draws meet the answer's, and a scenario may break them."""
    seed: int
    answer: dict[str, Any]
    cautions: tuple[str, ...]
    """Warnings that are known before any run."""
    new_fixed: dict[str, Any]
    """Those fixed values that are not the answer's."""
    scenarios: tuple[Scenario, ...]
    forecast: Forecast
    draws: Draws
    candidates: int
    outputs: tuple[str, ...] | None
    limits: dict[str, Limit]

    def work(self) -> Record:
        return Record(self.models, self.forecast, self.outputs)

    def settings(self) -> dict[str, Any]:
        return {"from": self.answer, "candidates": self.candidates, "outputs": self.outputs}

    def request(self) -> dict[str, Any]:
        """What may change from one call to the next in the same folder."""
        return plain(
            {
                "runs": len(self.draws.values),
                "scenarios": [each.describe() for each in self.scenarios],
                "fixed": self.new_fixed,
                "limits": self.limits,
                "cautions": self.cautions,
            }
        )

    def about(self) -> dict[str, Any]:
        return {
            **super().about(),
            "data": [series.data() for series in self.forecast.series],
            "calendar": self.forecast.calendar(),
            "has_scatter": self.draws.has_scatter and self.forecast.scatter.has_likelihood,
        }


def make_plan(
    answer: Any,
    model: Simulate | str,
    match: Any = None,
    *,
    fixed: Mapping[str, Any] | None = None,
    scenarios: Mapping[str, Mapping[str, Any]] | None = None,
    runs: int = USUAL_RUNS,
    seed: int = 0,
    candidates: int = 1,
    outputs: str | Iterable[str] | None = None,
    limits: Mapping[str, Any] | None = None,
) -> PredictionPlan:
    """Check the arguments of `predict`."""
    runs, seed = check_whole("runs", runs, 1, MOST_RUNS), check_seed(seed)
    candidates = check_whole("candidates", candidates, 1, MOST_CANDIDATES)
    if not isinstance(match, Objective | None):
        raise InputError(
            f"match = {match!r:.60} is not valid: give the objectives.Match that was fitted, or "
            "leave it out"
        )
    answer, forecast = read_answer(answer), Forecast(match)
    if candidates > 1 and not forecast.series:
        raise InputError("candidates are chosen by the data: give `match`, or leave them out")
    made = make_scenarios(answer, model, match, fixed, scenarios)
    before = answer.notes["study"]["model"]["fixed"] | answer.params
    new_fixed = new_values(answer, made[0].model.describe()["fixed"])
    cautions = [f"From the {answer.kind}: {warning}" for warning in answer.warnings]
    cautions += slips("`fixed`", new_fixed, before)
    for each in made[1:]:
        cautions += slips(f"The scenario {each.name!r}", each.changes, before | new_fixed)
    return PredictionPlan(
        models=tuple(each.model for each in made),
        space=answer.space,
        objective=match,
        constraints=Constraints((), answer.space, {}),
        seed=seed,
        answer=describe_answer(answer),
        cautions=tuple(cautions),
        new_fixed=new_fixed,
        scenarios=made,
        forecast=forecast,
        draws=draw(answer, forecast.scatter, runs, seed),
        candidates=1 if made[0].model.is_deterministic(answer.space.parameters) else candidates,
        outputs=None if outputs is None else _names(outputs),
        limits=check_limits(limits),
    )


def _names(outputs: Any) -> tuple[str, ...]:
    is_several = isinstance(outputs, Iterable) and not isinstance(outputs, str)
    names = tuple(outputs) if is_several else (outputs,)
    if not names or not all(isinstance(name, str) for name in names):
        raise InputError(f"outputs = {outputs!r} is not valid: give a list of names")
    return names
