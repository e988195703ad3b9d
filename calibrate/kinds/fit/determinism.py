"""Decides whether a model's seed matters."""

from __future__ import annotations

from collections import Counter
from collections.abc import Mapping

from calibrate.runtime.seeding import is_round

Runs = dict[int, bytes | None]
"""The summaries of one point by run; None where it failed."""

# Two seeds that agree on a number with many digits say more than two that agree on a count.
_STRONG, _WEAK, _ENOUGH = 3, 1, 6
_MANY_RUNS = 8


class Determinism:
    """One disagreement between seeds proves noise.

    Agreement is no evidence at the *plateau*: the commonest result of different points, such as an
    outbreak that never starts, which a noisy model gives for every seed too.
    """

    def __init__(self, declared: bool | None) -> None:
        self.deterministic = bool(declared)
        self.settled = declared is not None
        self._points_by_summary: Counter[bytes] = Counter()
        self._counted: set[bytes] = set()
        self._agreed: dict[bytes, int] = {}
        """For a summary, the most runs of one point that all gave it."""

    def observe(self, points: Mapping[bytes, Runs]) -> None:
        """Weigh all runs so far of some points."""
        for key, runs in points.items():
            if self.deterministic and len(runs) == 1:
                continue
            outcomes = set(runs.values())
            if len(outcomes) > 1:
                self.deterministic, self.settled = False, True
                return
            summary = next(iter(outcomes), None)
            if summary and not self.deterministic:
                self._points_by_summary[summary] += key not in self._counted
                self._counted.add(key)
                if len(runs) > 1:
                    self._agreed[summary] = max(len(runs), self._agreed.get(summary, 0))
        self.deterministic = self.deterministic or self._evidence() >= _ENOUGH

    def worth_repeating(self, points: Mapping[bytes, Runs]) -> list[bytes]:
        """The fewest of these points whose agreement on a second seed would decide."""
        if self.settled or self.deterministic:
            return []
        missing, plateau = _ENOUGH - self._evidence(), self._plateau()
        chosen: dict[bytes, bytes] = {}
        for key, runs in points.items():
            summary = next(iter(runs.values()))
            new = summary not in self._agreed and summary not in chosen and summary != plateau
            if summary and new and missing > 0:
                chosen[summary] = key
                missing -= self._weight(summary)
        return list(chosen.values())

    def _plateau(self) -> bytes | None:
        for summary, count in self._points_by_summary.most_common(1):
            if count > 1 or len(self._points_by_summary) == 1:
                return summary
        return None

    def _evidence(self) -> int:
        return sum(map(self._weight, self._agreed.keys() - {self._plateau()}))

    def _weight(self, summary: bytes) -> int:
        if self._agreed.get(summary, 0) >= _MANY_RUNS:
            return _STRONG
        return _WEAK if is_round(summary) or self._points_by_summary[summary] > 1 else _STRONG
