"""The losses of `Match`, by name. A new one is a class, and a line in `LOSSES`."""

from __future__ import annotations

import inspect
from typing import Any

from objectives.base import ObjectiveError
from objectives.checks import one_of
from objectives.losses import counts, distances, efficiency, energy, normal, synthetic
from objectives.losses.base import Loss

LOSSES: dict[str, type[Loss]] = {
    "sse": distances.SquaredError,
    "rmse": distances.RootMeanSquaredError,
    "mae": distances.MeanAbsoluteError,
    "sqrt": distances.SquareRootError,
    "log": distances.LogError,
    "nse": efficiency.NashSutcliffe,
    "kge": efficiency.KlingGupta,
    "normal": normal.Normal,
    "poisson": counts.Poisson,
    "negative_binomial": counts.NegativeBinomial,
    "binomial": counts.Binomial,
    "energy": energy.EnergyScore,
    "synthetic": synthetic.SyntheticLikelihood,
}


def make_loss(loss: Any, **options: Any) -> Loss:
    """The loss of that name with the options that are not None, or a user's own as it is."""
    if isinstance(loss, type) and issubclass(loss, Loss):
        raise ObjectiveError(f"the loss is a class: call it, as in {loss.__name__}()")
    if callable(loss) and not isinstance(loss, Loss):
        raise ObjectiveError("the loss is a function: make it `costs` of an objectives.Loss")
    kind = None if isinstance(loss, Loss) else LOSSES[one_of("loss", loss, LOSSES)]
    given = {option: value for option, value in options.items() if value is not None}
    for option in given:
        owners = [name for name in LOSSES if option in inspect.signature(LOSSES[name]).parameters]
        if loss not in owners:
            names = " or ".join(map(repr, owners))
            raise ObjectiveError(f"{option} belongs to loss = {names}: set that, or drop it")
    return kind(**given) if kind else loss
