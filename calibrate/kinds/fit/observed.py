"""A stored fit's series and loss, also from folders of the first release, which note less."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Any

from objectives.base import Observed
from objectives.losses import LOSSES, make_loss


def stored_series(notes: Mapping[str, Any], params: Mapping[str, Any]) -> list[Observed]:
    """The fitted series, each with the scatter that its loss implies at `params`."""
    stored = notes["about"]["observed"]
    observed = [Observed.from_json(each) for each in stored]
    matches = list(_matches(notes["study"]["objective"]))
    described = [(match, series) for match in matches for series in match["series"]]
    if all("noise" in each for each in stored) or len(described) != len(observed):
        return observed
    values = {**notes["study"]["model"]["fixed"], **params}
    return [_completed(each, *own, values) for each, own in zip(observed, described, strict=True)]


def loss_in_words(notes: Mapping[str, Any]) -> str:
    """What the cost is, or "" if an old folder does not say."""
    described = notes["study"]["objective"]
    loss = LOSSES.get(described.get("loss")) if described.get("kind") == "series" else None
    return notes["about"].get("loss") or (loss.title if loss else "")


def _matches(described: Mapping[str, Any]) -> Iterator[Mapping[str, Any]]:
    if described.get("kind") == "sum":
        for term in described.get("terms", ()):
            yield from _matches(term)
    elif described.get("kind") == "series" and described.get("loss") in LOSSES:
        yield described


def _completed(
    series: Observed,
    match: Mapping[str, Any],
    settings: Mapping[str, Any],
    values: Mapping[str, Any],
) -> Observed:
    dispersion: Any = match.get("dispersion")
    loss = make_loss(
        match["loss"], dispersion=values.get(dispersion, dispersion), offset=match.get("offset")
    )
    if loss.least_runs > 1:
        return replace(series, noise={"family": "none"}, measure=settings["measure"])
    alone = replace(series, columns=slice(0, len(series.values)))
    are_rises = loss.is_likelihood and settings["measure"] == "cumulative"
    measure = "counts" if are_rises else settings["measure"]
    return replace(series, noise=loss.bound_to([alone]).noise(alone), measure=measure)
