"""The distributions of data about a model's curve, by the names that losses give them."""

from __future__ import annotations

from objectives.base import Observed
from objectives.noise.base import SMALLEST_MEAN, Noise, Scales
from objectives.noise.counts import Binomial, Counts
from objectives.noise.normal import Laplace, Normal

__all__ = ["SMALLEST_MEAN", "Noise", "Normal", "Scales", "noise_of"]

FAMILIES: dict[str, type[Noise]] = {
    "none": Noise,
    "normal": Normal,
    "laplace": Laplace,
    "counts": Counts,
    "binomial": Binomial,
}


def noise_of(series: Observed) -> Noise:
    """The noise that `series.noise` describes."""
    options = dict(series.noise)
    return FAMILIES[options.pop("family")](series, **options)
