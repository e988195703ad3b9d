"""Says once what holds for many series."""

from __future__ import annotations

import re
from collections.abc import Sequence

from objectives.checks import listing
from objectives.selection import Selection

FEWEST_MERGED = 3
MOST_NAMED = 5


def merged_notes(selections: Sequence[Selection]) -> list[str]:
    """The notes of all the series, with one for any that differ only in the series' name."""
    labels: dict[tuple[str, ...], list[str]] = {}
    for each in selections:
        name = re.compile(rf"(?:^|(?<= )){re.escape(each.label)}(?=[ :,.])")
        for note in each.notes:
            labels.setdefault(tuple(name.split(note, maxsplit=1)), []).append(each.label)
    notes = []
    for around, own in labels.items():
        if len(around) == 1 or len(own) < FEWEST_MERGED:
            notes += [label.join(around) for label in own]
        else:
            which = (
                f"the {len(own)} series"
                if len(own) == len(selections)
                else listing(own, MOST_NAMED)
            )
            notes.append(f"{'each' if around[0] else 'Each'} of {which}".join(around))
    return notes
