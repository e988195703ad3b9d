"""Objectives on single numbers. Of a curve, they take the last value."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np

from objectives.averaging import Averaged
from objectives.checks import finite, output_name, positive
from objectives.intervals import interval_of_mean
from objectives.outputs import last_value


class _OnOutputs(Averaged):
    _wording: str

    def __init__(self, outputs: list[str], average: str, **settings: float) -> None:
        super().__init__(average)
        self._outputs = [output_name(name) for name in outputs]
        self._settings = settings
        self.width = len(outputs)

    def summarize(self, output: Any, params: Mapping[str, Any]) -> np.ndarray:
        return np.array([last_value(output, name) for name in self._outputs])

    def run_costs(self, summaries: np.ndarray) -> list[float]:
        return self.row_costs(summaries).tolist()

    def in_words(self) -> str:
        return self._wording.format(*self._outputs, **self._settings)

    def describe(self) -> dict[str, Any]:
        kind = type(self).__name__.lower()
        return {"kind": kind, "outputs": self._outputs, **self._settings, "average": self.average}


class Balance(_OnOutputs):
    """Make two outputs equal: |a − b| / (|a| + |b|), which is 1 when both are 0.

    Args:
        a: the name of one output. Of a curve, the last value counts.
        b: the name of the other.
        average: "costs" for the mean of the runs' costs, or "outputs" for the cost of their mean.
    """

    floor = 0.0
    ceiling = 1.0
    _wording = "imbalance between {} and {}"

    def __init__(self, a: str, b: str, *, average: str = "costs") -> None:
        super().__init__([a, b], average)

    def row_costs(self, rows: np.ndarray) -> np.ndarray:
        return np.abs(self.row_residuals(rows)[:, 0])

    def row_residuals(self, rows: np.ndarray) -> np.ndarray:
        a, b = rows[:, :1], rows[:, 1:]
        total = np.abs(a) + np.abs(b)
        return np.divide(a - b, total, out=np.ones(total.shape), where=total != 0)


class Target(_OnOutputs):
    """Bring an output to a value: ((output − value) / scale)².

    Args:
        output: the output's name. Of a curve, the last value counts.
        value: what it should be.
        scale: the error that costs 1.
        average: "costs" for the mean of the runs' costs, or "outputs" for the cost of their mean.
    """

    floor = 0.0
    cost_per_square = 1.0
    _wording = "squared distance of {} from {value:g}"

    def __init__(
        self, output: str, value: float, *, scale: float = 1.0, average: str = "costs"
    ) -> None:
        self._value, self._scale = finite("value", value), positive("scale", scale)
        super().__init__([output], average, value=self._value, scale=self._scale)

    def row_costs(self, rows: np.ndarray) -> np.ndarray:
        return self.row_residuals(rows)[:, 0] ** 2

    def row_residuals(self, rows: np.ndarray) -> np.ndarray:
        return (rows - self._value) / self._scale


class Minimize(_OnOutputs):
    """Make an output small: the cost is the output.

    Args:
        output: the output's name. Of a curve, the last value counts.
        average: "costs" for the mean of the runs' costs, or "outputs" for the cost of their mean.
    """

    _wording = "{}"

    def __init__(self, output: str, *, average: str = "costs") -> None:
        super().__init__([output], average)

    def row_costs(self, rows: np.ndarray) -> np.ndarray:
        return rows[:, 0]


class Maximize(_OnOutputs):
    """Make an output large: the cost is minus the output.

    Args:
        output: the output's name. Of a curve, the last value counts.
        average: "costs" for the mean of the runs' costs, or "outputs" for the cost of their mean.
    """

    _wording = "minus {}"

    def __init__(self, output: str, *, average: str = "costs") -> None:
        super().__init__([output], average)

    def row_costs(self, rows: np.ndarray) -> np.ndarray:
        return -rows[:, 0]


class Limit(_OnOutputs):
    """Keep an output under a limit: `penalty` for each unit above `at_most`, and 0 below it.

    Args:
        output: the output's name. Of a curve, the last value counts.
        at_most: the limit.
        penalty: the cost of each unit of excess.
        average: "costs" for the mean of the runs' costs, or "outputs" for the cost of their mean.
    """

    floor = 0.0
    _wording = "excess of {} over {at_most:g}"

    def __init__(
        self, output: str, at_most: float, *, penalty: float = 1.0, average: str = "costs"
    ) -> None:
        self._at_most, self._penalty = finite("at_most", at_most), positive("penalty", penalty)
        super().__init__([output], average, at_most=self._at_most, penalty=self._penalty)

    def row_costs(self, rows: np.ndarray) -> np.ndarray:
        return self._penalty * np.maximum(rows[:, 0] - self._at_most, 0.0)

    def bounds(self, summaries: np.ndarray) -> tuple[float, float]:
        if not self.mean_of_costs or self.row_costs(summaries).any():
            return super().bounds(summaries)
        # No run broke the limit. One that did would do so by about the spread of the output.
        unseen = self._penalty * float(summaries.std(ddof=1))
        return interval_of_mean(np.zeros(len(summaries)), self.floor, unseen)
