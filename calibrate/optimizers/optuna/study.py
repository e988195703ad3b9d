"""An Optuna study over the unit cube, whose sampler draws on the fit's seed alone."""

from __future__ import annotations

import copy
import importlib.util
import math
import random
import threading
import warnings
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from typing import TYPE_CHECKING, Any

import numpy as np

from calibrate.core.errors import InputError, suggest
from calibrate.optimizers.problem import Estimate, Problem

if TYPE_CHECKING:
    from optuna import Trial
    from optuna.distributions import BaseDistribution
    from optuna.samplers import BaseSampler

_NAMES = ("tpe", "cmaes")


@contextmanager
def quiet() -> Iterator[None]:
    """Silence Optuna, and leave its logging as the user had it."""
    import optuna

    verbosity = optuna.logging.get_verbosity()
    optuna.logging.set_verbosity(optuna.logging.ERROR)
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", optuna.exceptions.ExperimentalWarning)
            yield
    finally:
        optuna.logging.set_verbosity(verbosity)


def check_sampler(sampler: object) -> None:
    """Refuse now what would fail in the middle of a study."""
    if isinstance(sampler, str):
        if sampler not in _NAMES:
            raise InputError(f"there is no sampler {sampler!r}: {suggest(sampler, _NAMES)}")
        return
    from optuna import samplers

    if not isinstance(sampler, samplers.BaseSampler):
        raise InputError(
            f"sampler is {sampler!r}: give 'tpe', 'cmaes' or an object such as TPESampler()"
        )
    for part in _copy_with_parts(sampler)[1]:
        if isinstance(part, samplers.GPSampler) and not importlib.util.find_spec("torch"):
            raise InputError("GPSampler needs torch: install that, or use optimizer='gp'")
        if isinstance(part, samplers.GridSampler | samplers.BruteForceSampler):
            raise InputError(f"{type(part).__name__} walks a grid: use `calibrate sweep` for that")
        if isinstance(part, samplers.PartialFixedSampler):
            raise InputError("PartialFixedSampler cannot see parameters' names: use `fixed`")


def _copy_with_parts(sampler: BaseSampler) -> tuple[BaseSampler, list[Any]]:
    """A deep copy, and every object inside it."""
    # The genetic samplers hold a lock, which cannot be copied, so the copy is handed a new one.
    locks = [part for part in vars(sampler).values() if isinstance(part, type(threading.Lock()))]
    parts: dict[int, Any] = {id(lock): threading.Lock() for lock in locks}
    try:
        return copy.deepcopy(sampler, parts), list(parts.values())
    except TypeError as error:
        raise InputError(f"the sampler cannot be copied ({error}): give it __deepcopy__") from None


def _named(name: str, batch: int, seed: int) -> BaseSampler:
    from optuna.samplers import CmaEsSampler, TPESampler

    if name == "tpe":
        return TPESampler(seed=seed)
    return CmaEsSampler(
        popsize=max(batch, 4),
        independent_sampler=TPESampler(seed=seed),  # for choices
        warn_independent_sampling=False,
        seed=seed,
    )


def _reseeded(sampler: BaseSampler, seed: int) -> BaseSampler:
    """A seeded copy. Optuna's own `reseed_rng` takes no seed, so the generators are sought out."""
    from optuna.samplers import QMCSampler

    sampler, parts = _copy_with_parts(sampler)
    for part in parts:
        if type(part).__name__ == "LazyRandomState":
            part.rng.seed(seed)
        elif isinstance(part, np.random.RandomState | random.Random):
            part.seed(seed)
        elif isinstance(part, np.random.Generator):
            part.bit_generator.state = type(part.bit_generator)(seed).state
        elif isinstance(part, QMCSampler):
            part._seed = seed
    return sampler


class CubeStudy:
    """Asks for points and is told their costs. Integers and choices stay what they are."""

    def __init__(self, problem: Problem, sampler: str | BaseSampler, size: int, seed: int) -> None:
        import optuna

        self._levels = problem.levels
        kinds = enumerate(zip(problem.levels.tolist(), problem.unordered, strict=True))
        self._axes = {f"x{axis}": _distribution(*kind) for axis, kind in kinds}
        self._asked: list[Trial] = []
        sampler = (
            _named(sampler, size, seed) if isinstance(sampler, str) else _reseeded(sampler, seed)
        )
        self._study = optuna.create_study(study_name="search", sampler=sampler)

    def remember(self, estimates: Iterable[Estimate]) -> None:
        """Add finished trials."""
        from optuna.trial import create_trial

        self._study.add_trials(
            create_trial(params=self._params(each.point), distributions=self._axes, value=each.cost)
            for each in estimates
        )

    def enqueue(self, points: np.ndarray) -> None:
        """Make these the next points that `ask` gives."""
        for point in points:
            self._study.enqueue_trial(self._params(point))

    def ask(self, count: int) -> np.ndarray:
        self._asked = [self._study.ask(self._axes) for _ in range(count)]
        values = np.array([[trial.params[name] for name in self._axes] for trial in self._asked])
        return np.where(self._levels > 0, (values + 0.5) / np.maximum(self._levels, 1), values)

    def tell(self, costs: Sequence[float]) -> None:
        """An infinite cost teaches the sampler to keep away; NaN teaches it nothing."""
        from optuna.trial import TrialState

        for trial, cost in zip(self._asked, costs, strict=True):
            if math.isnan(cost):
                self._study.tell(trial, state=TrialState.FAIL)
            else:
                self._study.tell(trial, cost)

    def _params(self, point: np.ndarray) -> dict[str, float]:
        return {
            name: min(int(share * levels), levels - 1) if levels else share
            for name, share, levels in zip(
                self._axes, point.tolist(), self._levels.tolist(), strict=True
            )
        }


def _distribution(levels: int, unordered: bool) -> BaseDistribution:
    from optuna import distributions

    if unordered:
        return distributions.CategoricalDistribution(range(levels))
    if levels:
        return distributions.IntDistribution(0, levels - 1)
    return distributions.FloatDistribution(0.0, 1.0)
