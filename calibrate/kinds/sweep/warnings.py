"""The warnings of a sweep."""

from __future__ import annotations

from collections.abc import Sequence

from calibrate.core.blobs import unpack
from calibrate.kinds.sweep.groups import SALTELLI
from calibrate.kinds.sweep.survey import MOST_FAILURES, Survey
from calibrate.kinds.sweep.work import Reply
from calibrate.runtime.dispatch import alike

UNFINISHED = (
    "This sweep has not finished, so its points may cover only part of the ranges. "
    "Run the same command again to resume."
)
_MOST_NAMED = 4


def cautions(state: Survey, finished: bool, moving: Sequence[str]) -> list[str]:
    """The warnings of a sweep. `moving` are the moments that have not met a tolerance."""
    n_points, outputs = state.steps[-1]
    found = [] if finished else [UNFINISHED]
    if finished and moving:
        found.append(f"The sweep has not settled ({_some(moving)}): raise points or the tolerance.")
    if state.n_failures:
        sampled = state.n_failures > MOST_FAILURES
        found.append(
            f"{state.n_failures:,} of the simulations failed and are left out, so the figures hold "
            "only where the model works: mend it, or narrow the ranges."
            + f" The failures that are shown are a sample of {MOST_FAILURES:,}."
            * sampled
        )
    most = max((each.count for each in outputs.values()), default=0)
    usual = most if state.n_failures else n_points
    lacking = [
        f"{name} at {n_points - m.count:,}" for name, m in outputs.items() if m.count < usual
    ]
    if finished and lacking:
        found.append(
            f"Some outputs are missing or not finite at some of the {n_points:,} points "
            f"({_some(lacking)}), and their figures leave those out."
        )
    if finished and state.design.groups[0].kind == SALTELLI and (state.n_failures or lacking):
        found.append(
            "The indices use only rows of the design that have all their values, and so may be "
            "biased or absent: narrow the ranges to where the model gives a value."
        )
    return found


def unsteady_outputs(old: Reply, new: Reply) -> str:
    """Names the outputs that changed when a run was repeated, if others did not."""
    names = old[0]
    if not names or new[0] != names or not alike(old[2], new[2]):
        return ""
    before, after = (unpack(reply[1], -1, len(names)).T for reply in (old, new))
    columns = zip(names, before, after, strict=True)
    changed = [name for name, one, other in columns if not alike(one.tobytes(), other.tobytes())]
    if len(changed) == len(names):
        return ""
    return f" Only {_some(changed)} differed: if that is a timing or the like, all is well."


def _some(things: Sequence[str]) -> str:
    rest = len(things) - _MOST_NAMED
    return ", ".join(things[:_MOST_NAMED]) + f" and {rest} more" * (rest > 0)
