"""The part of a report that tells of failed simulations."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

from calibrate.core.failures import Failed, count_by_kind, whereabouts
from calibrate.core.space import Space
from calibrate.core.wording import replay_command

_MOST_EXAMPLES = 8


def describe_failures(
    failures: Sequence[Failed], space: Space, source: Mapping[str, str] | None
) -> dict[str, Any] | None:
    """A sentence, and examples with different messages, every kind first."""
    if not failures:
        return None
    kinds = {failure.kind: failure for failure in failures}
    messages = {failure.message: failure for failure in (*failures, *kinds.values())}
    examples = [*kinds.values(), *(f for f in messages.values() if f is not kinds[f.kind])]
    return {
        "sentence": f"Failed: {count_by_kind(failures)}, {whereabouts(failures, space)}.",
        "examples": [
            {"failure": failure, "replay": replay_command(source, failure)}
            for failure in examples[:_MOST_EXAMPLES]
        ],
    }
