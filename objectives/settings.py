"""The options of a match that can differ from series to series."""

from __future__ import annotations

from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass
from typing import Any

from objectives.base import ObjectiveError
from objectives.checks import cure, finite, not_negative, one_of, positive

MEASURES = ("level", "counts", "cumulative")
DELAY_CV = 0.5
"""A gamma distribution of shape 4: 95% of delays are from 0.27 to 2.2 times their mean."""


@dataclass(frozen=True)
class Settings:
    """See `Match` for their meaning."""

    weights: float = 1.0
    measure: str = "level"
    period: float | str | None = None
    increments: bool = False
    reporting: float | str = 1.0
    interpolation: str = "cubic"
    shift: float | str = 0.0
    delay: float | str = 0.0
    delay_cv: float = DELAY_CV
    warmup: float = 0.0
    holdout: Any = None

    def __post_init__(self) -> None:
        positive("weights", self.weights)
        one_of("measure", self.measure, MEASURES)
        one_of("interpolation", self.interpolation, ("cubic", "previous"))
        for option, check in ("reporting", positive), ("shift", finite), ("delay", not_negative):
            if not isinstance(value := getattr(self, option), str):
                check(option, value)
            else:  # the name that its range has
                object.__setattr__(self, option, value.removeprefix("*."))
        not_negative("delay_cv", self.delay_cv)
        not_negative("warmup", self.warmup)
        if isinstance(self.period, str):
            one_of("period", self.period, ("between_rows",))
        if self.period is not None and self.measure != "counts":
            raise ObjectiveError("period is the interval of a count: set measure = 'counts' too")
        if self.increments and self.measure == "level":
            raise ObjectiveError("increments are added up: set measure = 'counts' or 'cumulative'")

    @property
    def parameters(self) -> list[str]:
        return [each for each in (self.reporting, self.shift, self.delay) if isinstance(each, str)]

    @property
    def moves_time(self) -> bool:
        return self.shift != 0 or self.delay != 0

    def describe(self) -> dict[str, Any]:
        """Those that the data's digest does not show."""
        described = {
            "weight": float(self.weights),
            "measure": self.measure,
            "increments": bool(self.increments),
            "reporting": _plain(self.reporting),
            "interpolation": self.interpolation,
        }
        if self.shift != 0:
            described["shift"] = _plain(self.shift)
        if self.delay != 0:
            described |= {"delay": _plain(self.delay), "delay_cv": float(self.delay_cv)}
        return described


def by_output(option: str, given: Mapping[str, Any], outputs: Iterable[Any]) -> dict[str, Any]:
    """An option's dict by whole names: "deaths" stands for "north.deaths" and its like."""
    outputs = list(outputs)
    found: dict[str, Any] = {}
    for key in sorted(given, key=lambda key: len(str(key).removeprefix("*."))):
        ending = "." + str(key).removeprefix("*.")
        named = [name for name in outputs if f".{name}".endswith(ending)]
        if not named:
            raise ObjectiveError(f"{option} names {key!r}, not matched: {cure(key, outputs)}")
        # A key that is itself matched means that series alone.
        found |= dict.fromkeys([key] if key in outputs else named, given[key])
    return found


def own_name(parameter: str, output: str, names: Collection[str]) -> str:
    """For the output "north.cases", "start" is "north.start" if that is among the `names`."""
    while "." in output:
        output = output.rpartition(".")[0]
        if (own := f"{output}.{parameter}") in names:
            return own
    return parameter


def value_of(setting: float | str, params: Mapping[str, Any], output: str = "") -> float:
    """A number as it is, or the value of the parameter that it names for that `output`."""
    if not isinstance(setting, str):
        return setting
    setting = own_name(setting, output, params)
    if setting not in params:
        raise ObjectiveError(f"the objective reads {setting!r}: search it, or fix its value")
    return params[setting]


def _plain(setting: float | str) -> float | str:
    return setting if isinstance(setting, str) else float(setting)
