"""The `priors` argument: checked, and turned into a marginal for each axis."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

import numpy as np

from calibrate.core.checks import is_number
from calibrate.core.errors import InputError, suggest
from calibrate.core.ranges import Choice, Integer, Range
from calibrate.core.space import Space, for_each_condition
from calibrate.kinds.posterior.marginals import Marginal, NormalScore, Subrange, Table

MAX_TABLE = 100_000
"""An integer with more values than this is treated as a real number that is rounded."""
LEAST_MASS = 1e-9
SHARES = np.array([0.01, 0.25, 0.5, 0.75, 0.99])
"""The quantiles by which a resumed study recognises a prior."""
EXAMPLE = "such as scipy.stats.lognorm(0.2, scale=0.125)"


class Priors(NamedTuple):
    """The marginals by axis, and by name what each is called and JSON that identifies it."""

    marginals: dict[int, Marginal]
    words: dict[str, str]
    identity: dict[str, list[float]]


def _refuse(values: Any) -> Any:
    raise TypeError


class _Distribution:
    """One of SciPy's, whether it calls its quantile function `ppf` or `icdf`."""

    def __init__(self, given: Any) -> None:
        self.ppf: Callable[..., Any] = getattr(given, "ppf", getattr(given, "icdf", _refuse))
        self.cdf: Callable[..., Any] = getattr(given, "cdf", _refuse)
        try:
            quantiles = np.asarray(self.ppf(SHARES), dtype=float)
            self.cdf(quantiles)
        except (TypeError, ValueError):
            raise InputError(
                f"{given!r} is not the distribution of one number: give one {EXAMPLE}"
            ) from None
        if quantiles.shape != SHARES.shape or not np.isfinite(quantiles).all():
            raise InputError(f"its arguments are not valid: give a distribution {EXAMPLE}")
        steps = (quantiles % 1 == 0) & (self.cdf(quantiles + 0.25) == self.cdf(quantiles))
        slopes = np.diff(quantiles) / np.diff(SHARES)
        self.is_discrete = bool(steps.all())
        self.is_flat = bool(np.ptp(slopes) < 1e-9 * slopes.max())


def check_priors(priors: Any, space: Space) -> Priors:
    """Each prior, cut to the range of its parameter."""
    if not isinstance(priors, Mapping | None):
        raise InputError(f"priors is not valid: give a dict of names and distributions {EXAMPLE}")
    checked = Priors({}, {}, {})
    priors = for_each_condition(priors or {}, space.parameters)
    # An array's own prior is that of each element, unless the element has one too.
    for key, given in sorted(priors.items(), key=lambda item: item[0] not in space.arrays):
        if key not in space.parameters and key not in space.elements:
            cure = suggest(str(key), space.parameters)
            raise InputError(f"priors: {key!r} is not a varied parameter: {cure}")
        names = space.arrays[key].elements if key in space.arrays else [key]
        if any(each.is_coupled and names[0] in each.elements for each in space.arrays.values()):
            raise InputError(
                f"priors: {key!r} is uniform over all that is ordered or sums to 1, which cannot "
                "be changed: leave it out, or use Real ranges and a constraint"
            )
        for name in names:
            try:
                marginal = _marginal(given, space.ranges[name])
            except InputError as error:
                raise InputError(f"the prior of {key!r}: {error}") from None
            checked.marginals[space.names.index(name)] = marginal
            checked.words[name] = _in_words(given)
            points = marginal.point(marginal.quantile(SHARES))
            checked.identity[name] = [float(f"{point:.9g}") for point in points]
    return checked


def _marginal(given: Any, span: Range) -> Marginal:
    if isinstance(span, Choice):
        return Table(_weights(given, span))
    distribution = _Distribution(given)
    whole = isinstance(span, Integer)
    if distribution.is_discrete and not whole:
        raise InputError(
            "it gives whole numbers: make the range an Integer, or the prior continuous"
        )
    low, high = span.low - whole / 2, span.high + whole / 2
    if not distribution.cdf(high) - distribution.cdf(low) > LEAST_MASS:
        middle = " to ".join(f"{end:.3g}" for end in distribution.ppf([0.025, 0.975]))
        raise InputError(
            f"it lies around {middle}, outside the range {span.low:g} to {span.high:g}: "
            "change one of the two"
        )
    if whole and high - low <= MAX_TABLE:
        return Table(np.diff(distribution.cdf(np.arange(low, high + 0.5))))
    if distribution.is_flat and not getattr(span, "log", False):
        ends = np.clip(distribution.ppf([0.0, 1.0]), span.low, span.high)
        return Subrange(*Space({"": span}).points(ends[:, None])[:, 0].tolist())
    return NormalScore(distribution, span)


def _weights(given: Any, span: Choice) -> np.ndarray:
    cure = f"give a probability for each of {list(span.choices)!r}, as a list or a dict"
    if isinstance(given, Mapping):
        by_text = {str(key): weight for key, weight in given.items()}  # a file's keys are text
        if by_text.keys() != set(map(str, span.choices)):
            raise InputError(f"it names {list(given)!r}: {cure}")
        given = [by_text[str(choice)] for choice in span.choices]
    if not isinstance(given, list | tuple | np.ndarray) or len(given) != len(span.choices):
        raise InputError(f"it does not suit a choice: {cure}")
    if not all(is_number(weight) and weight >= 0 for weight in given) or not sum(given):
        raise InputError(f"{list(given)!r} are not probabilities: {cure}")
    return np.array(given, dtype=float)


def _in_words(given: Any) -> str:
    if hasattr(given, "dist"):
        settings = [*map("{:g}".format, given.args), *(f"{k}={v:g}" for k, v in given.kwds.items())]
        return f"{given.dist.name}({', '.join(settings)})"
    return str(getattr(given, "name", given) if " at 0x" in str(given) else given)[:60]
