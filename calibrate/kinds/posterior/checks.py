"""When not to trust a posterior, in sentences that say what to do."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from calibrate.core.ranges import Simplex
from calibrate.core.wording import spell
from calibrate.kinds.posterior.inference.rounds import REMEMBERED, Inference
from calibrate.kinds.posterior.surrogates.scaling import Powers, Whitening
from calibrate.kinds.posterior.surrogates.summaries import Features
from objectives.base import Objective, Observed

MAX_COMPARED = 600
"""Runs, whose distances take time that grows as the square of this."""
NEIGHBOURS = 3
UNLIKE = 1.25
"""Data are unlike the runs if they lie this much farther from them than 99 runs in 100 do."""
DISAGREEING = 0.25
"""A gap between two distribution functions: that of normals 0.64 standard deviations apart."""
WIDER = 1.6
"""A ratio of widths that two rounds seldom reach by chance."""
AGREEING = 0.12
"""Twice the gap that chance may leave between two sets of particles."""
EXACT = 0.03
"""An error in the log-likelihood that moves no probability by more than 3%."""
ROUGH = 0.6
"""A surrogate flattened to this power has intervals 1.3 times as wide as it would have had."""
EDGE_SHARE = 0.135
"""Of the draws, within a tenth of their 95% interval's width from a bound. A flat posterior has
0.095 there, and one whose mode is on the bound 0.17."""
CONFLICT = 0.0005
"""A posterior whose median has less than this of the prior beyond it is at odds with it."""
FAILING = 0.1
"""Fewer failures than this cannot move a probability by much more than a tenth."""


def has_settled(inference: Inference) -> bool:
    """Whether an emulator is as good as exact, so that more runs would change nothing."""
    latest = inference.estimates
    emulators = [each.likelihood.emulator for each in latest]
    if len(latest) < REMEMBERED or not all(each and each.error <= EXACT for each in emulators):
        return False
    return all(_gaps(each.particles, latest[-1].particles).max() < AGREEING for each in latest)


def doubts(
    inference: Inference, draws: np.ndarray, prior_draws: np.ndarray, objective: Objective
) -> list[str]:
    """Warnings for the final `draws`, which are coordinates. `prior_draws` are values."""
    return [
        *(list(_noiseless(inference, draws)) or _misfit(inference, objective.observed())),
        *_unsettled(inference),
        *_bounds(inference, draws, prior_draws),
        *_failures(inference),
        *_ignored(objective),
    ]


def _noiseless(inference: Inference, draws: np.ndarray) -> Iterator[str]:
    target = inference.target
    space, middles = target.prior.space, np.median(target.scales(draws), axis=0)
    for axis, scale in enumerate(middles, start=target.varied):
        if target.deterministic and scale < 2 * space.low[axis]:
            yield (
                f"The model reproduces the data exactly ({space.names[axis]} is next to 0), so the "
                "intervals have no width to speak of. If the data have errors, give them as `sd`."
            )


def _misfit(inference: Inference, observed: Sequence[Observed]) -> Iterator[str]:
    """Compare the data's distance from the runs with the runs' distances from each other."""
    target, rng = inference.target, np.random.default_rng(0)
    last = inference.estimates[-1].likelihood
    runs = inference.predicted(MAX_COMPARED) if last.emulator else last.runs
    runs = runs.pick(slice(-MAX_COMPARED, None))
    if len(runs.shown) < 10 * NEIGHBOURS:
        return
    theta = target.prior.regressors(runs.coordinates)
    bend = Powers(Whitening(theta)(theta), runs.shown, target.observed, target.series, rng)
    rows = bend(np.vstack([runs.shown, target.observed]))

    def oddness(parts: Sequence[slice]) -> tuple[float, float]:
        """In the values, and in the dynamics."""
        ends = np.cumsum([0, *(part.stop - part.start for part in parts)]).tolist()
        own = np.hstack([rows[:, part] for part in parts])
        features = Features(own[:-1], list(map(slice, ends, ends[1:])))
        return _isolation(features.scaled(own)), _isolation(features(own, clip=False))

    pairs = zip(observed, target.series, strict=True)
    scores = {series.label: oddness([part]) for series, part in pairs}
    if len(observed) > 1 and max(map(max, scores.values())) <= UNLIKE:
        scores = {"all series together": oddness(target.series)}
    if odd := {label: score for label, score in scores.items() if max(score) > UNLIKE}:
        cure = "choose a loss whose scatter suits them" if target.noise else "try noise = 'loss'"
        is_close = all(values <= 1 for values, _ in odd.values())
        how = ": they lie among the runs, but are smoother or rougher" * is_close
        yield (
            f"The data ({', '.join(odd)}) look like no run of the model{how}. So the intervals "
            "may be too narrow or in the wrong place. Compare the data with the report's bands; "
            f"then mend the model, widen the ranges, or {cure}."
        )


def _isolation(rows: np.ndarray) -> float:
    """The last row's distance to its neighbours, over the 99th percentile of the others'."""
    from scipy.spatial.distance import cdist

    distances = np.sort(cdist(rows, rows[:-1]), axis=1)
    usual = np.quantile(distances[:-1, NEIGHBOURS], 0.99)  # column 0 is the run itself
    return float(distances[-1, NEIGHBOURS - 1] / max(usual, 1e-9))


def _gaps(first: np.ndarray, second: np.ndarray) -> np.ndarray:
    """The Kolmogorov distance on each axis."""
    marks = np.quantile(np.vstack([first, second]), np.linspace(0.02, 0.98, 49), axis=0)[:, None]
    return np.abs((first <= marks).mean(axis=1) - (second <= marks).mean(axis=1)).max(axis=0)


def _unsettled(inference: Inference) -> Iterator[str]:
    cure = "Run it again with a larger budget; in the same folder it goes on from here."
    target, last = inference.target, inference.estimates[-1]
    if len(inference.estimates) < 2:
        yield f"The budget allowed only one round, so nothing shows that it has settled. {cure}"
        return
    before, after = (
        target.prior.values(each.particles)[:, : target.varied] for each in inference.estimates[-2:]
    )
    widths = [np.ptp(np.quantile(p, [0.05, 0.95], axis=0), axis=0) for p in (before, after)]
    resized = np.maximum(*widths) > WIDER * np.minimum(*widths)
    moved = (_gaps(before, after) > DISAGREEING) | (
        resized & (target.prior.space.levels[: target.varied] == 0)
    )
    if moved.any():
        names = ", ".join(target.prior.space.names[axis] for axis in np.flatnonzero(moved))
        yield f"The last two rounds still disagree about {names}. {cure}"
    elif last.likelihood.power < ROUGH:
        yield (
            "The likelihood is known only roughly, so the intervals were widened beyond what the "
            f"data alone would give. {cure}"
        )


def _bounds(inference: Inference, draws: np.ndarray, prior_draws: np.ndarray) -> Iterator[str]:
    prior = inference.target.prior
    space = prior.space
    points, prior_points = space.positions(prior.values(draws)), space.positions(prior_draws)
    tails = prior.quantiles(np.repeat([[CONFLICT], [1 - CONFLICT]], prior.dimension, axis=1))
    bounded = ~space.unordered[: inference.target.varied]
    for name, array in space.arrays.items():
        bounded[array.axes] = not isinstance(space.parameters[name], Simplex)
    for axis in np.flatnonzero(bounded):
        name, own, before = space.names[axis], points[:, axis], prior_points[:, axis]
        levels = space.levels[axis]
        reach = max(np.ptp(np.quantile(own, [0.025, 0.975])) / 10, 1 / levels if levels else 0)
        for end, side, value in ((0, "lower", space.low[axis]), (1, "upper", space.high[axis])):
            share, expected = ((np.abs(p - end) <= reach).mean() for p in (own, before))
            inner = (np.abs(np.abs(own - end) - 1.5 * reach) <= reach / 2).mean()
            if share > max(EDGE_SHARE, 1.35 * expected, 0.9 * inner) and levels != 2:
                yield (
                    f"The posterior of {name} presses on its {side} bound, {spell(float(value))}. "
                    "Widen the range, unless that is a real limit."
                )
                break
        else:
            if not levels and not tails[0, axis] <= np.median(draws[:, axis]) <= tails[1, axis]:
                yield (
                    f"The posterior of {name} lies far out in a tail of its prior, so the two "
                    "disagree. Check the prior, and its units."
                )


def _failures(inference: Inference) -> Iterator[str]:
    if (share := 1 - inference.latest.succeeded.mean()) > FAILING:
        yield (
            f"{share:.0%} of the last round's simulations failed. A failed run counts as one that "
            "cannot have given the data, so the posterior avoids parameters at which runs fail. "
            "If that is not meant, mend the model or raise the timeout."
        )


def _ignored(objective: Objective) -> Iterator[str]:
    if _has_other_terms(objective.describe()):
        yield (
            "Only the observed series of the objective play a part in a posterior, and its other "
            "terms none. Give what those stand for as priors or constraints, or as a series."
        )
    if len({series.weight for series in objective.observed()}) > 1:
        yield (
            "The weights of the series play no part in a posterior: each series counts by its own "
            "scatter. Leave them out, and give the data's errors as `sd` if they are known."
        )


def _has_other_terms(described: dict[str, Any]) -> bool:
    terms = described.get("terms", ()) if described.get("kind") == "sum" else ()
    return any(
        term.get("kind") not in ("series", "sum") or _has_other_terms(term) for term in terms
    )
