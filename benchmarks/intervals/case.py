"""One synthetic data set, with all that is needed to fit it."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import objectives


@dataclass(frozen=True)
class Case:
    model: Any
    ranges: dict[str, Any]
    objective: objectives.Objective
    truth: dict[str, Any]
    fixed: dict[str, Any] = field(default_factory=dict)
    budget: int = 2000


MakeCase = Callable[[int], Case]
"""From the data set's seed."""
