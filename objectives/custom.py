"""Costs that the user's own code computes."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from objectives.averaging import Averaged
from objectives.base import Objective, ObjectiveError
from objectives.checks import listing
from objectives.intervals import mean_and_error
from objectives.outputs import flatten
from objectives.series import DataError, NotNumbers, real_numbers
from objectives.tables import fields_of


class Custom(Averaged):
    """The mean of `function(output)` over the runs; of the output itself if there is none."""

    def __init__(self, function: Callable[[Any], float] | None) -> None:
        super().__init__("costs")
        self._function = function

    def set_average(self, average: str) -> None:
        if average == "outputs":
            raise ObjectiveError(
                "a function is given one run at a time, so it cannot take average = 'outputs': "
                "set average on the other terms instead"
            )
        super().set_average(average)

    def summarize(self, output: Any, params: Mapping[str, Any]) -> np.ndarray:
        cost = output if self._function is None else self._function(output)
        if isinstance(cost, float):
            return np.array((cost,))
        try:
            summary = np.asarray(cost)
            if summary.size == 1 and (summary.dtype.kind in "biufc" or hasattr(cost, "__float__")):
                return real_numbers(cost).reshape(1)
        except NotNumbers:
            pass
        except DataError as error:
            raise ObjectiveError(f"the cost {error}") from None
        except (TypeError, ValueError):
            pass
        raise ObjectiveError(self._complaint(cost))

    def row_costs(self, rows: np.ndarray) -> np.ndarray:
        return rows[:, 0]

    def cost(self, summaries: np.ndarray) -> float:
        return sum(summaries[:, 0].tolist()) / len(summaries)  # NumPy's mean takes far longer

    def run_costs(self, summaries: np.ndarray) -> list[float]:
        return summaries[:, 0].tolist()

    def estimate(self, summaries: np.ndarray) -> tuple[float, float]:
        return mean_and_error(summaries[:, 0])

    def describe(self) -> dict[str, Any]:
        return {"kind": "returned cost" if self._function is None else "function"}

    def in_words(self) -> str:
        if self._function is None:
            return "the cost that the model returns"
        name = getattr(self._function, "__name__", "")
        return f"the function {name}" if name.isidentifier() else "a function of the output"

    def functions(self) -> tuple[Callable[..., Any], ...]:
        return () if self._function is None else (self._function,)

    def _complaint(self, cost: Any) -> str:
        what = type(cost).__name__
        if self._function is not None:
            return f"the objective function returned {what}: return the cost as one number"
        if fields_of(cost) is not None:
            what = f"the outputs {listing(flatten(cost))}"
        return f"the model returned {what}, not a cost: return one number, or give an objective"


def as_objective(objective: Any) -> Objective:
    """Wrap a function of the output, or None if the output is itself the cost."""
    if isinstance(objective, Objective):
        return objective
    if isinstance(objective, type) and issubclass(objective, Objective):
        raise ObjectiveError(f"the objective is a class: call it, as in {objective.__name__}(...)")
    if objective is None or callable(objective):
        return Custom(objective)
    raise ObjectiveError(
        f"{objective!r:.60} is not an objective: give one such as Minimize('name') or "
        "Match({'name': series}), or a function from the output to its cost"
    )
