"""The problems, in groups. Optimisers are tuned on "tuning" alone."""

from collections.abc import Callable, Iterable
from functools import partial

import numpy as np

from benchmarks.suite import built_in, coco, designs, nist, operations, populations, simopt
from benchmarks.suite.case import Case

HALVES = ("tuning", "held-out")


def _data(simulate: Callable[[np.ndarray, int], np.ndarray], truth: list[float]) -> np.ndarray:
    """Synthetic observations: the mean of a few runs, so that no fit is perfect."""
    return np.mean([simulate(np.array(truth), seed) for seed in range(8)], axis=0)


def _tuning() -> list[Case]:
    case = partial(Case, group="tuning")
    return [
        case("stock", simulate=operations.stock, bounds=[(0, 250), (5, 300)]),
        case("ambulances", simulate=operations.ambulances, bounds=[(0, 1)] * 6),
        case("project", simulate=operations.project, bounds=[(0.15, 5)] * 15),
        case(
            "foragers",
            simulate=populations.foragers,
            bounds=[(0, 10), (0, 1.5), (0, 10), (0, 2), (0, 10), (0, 2), (0, 2), (0, 2)],
        ),
        case(
            "outbreak",
            simulate=populations.outbreak,
            bounds=[(0.1, 1.5), (1, 8), (1, 10), (5, 50), (0, 1)],
            observed=_data(populations.outbreak, [0.62, 3.0, 5.0, 24.0, 0.25]),
        ),
        case(
            "ricker",
            simulate=populations.ricker,
            bounds=[(1.5, 5), (0, 1), (1, 25)],
            observed=_data(populations.ricker, [3.8, 0.3, 10.0]),
        ),
        built_in.school("tuning"),
        *designs.tuning(),
    ]


def _held_out() -> list[Case]:
    case = partial(Case, group="held-out")
    return [
        case("tandem", simulate=operations.tandem, bounds=[(0.7, 5)] * 6),
        case("clinic", simulate=operations.clinic, bounds=[(0, 45)] * 11),
        case(
            "predators",
            simulate=populations.predators,
            bounds=[(0.2, 2.5), (0.2, 2.5), (-1, 1), (-1.5, 1.5)],
            observed=_data(populations.predators, [1.3, 0.7, 0.2, -0.6]),
        ),
        case(
            "gene",
            simulate=populations.gene,
            bounds=[(-3, 1), (-3, 1), (0, 3), (-2, 1)],
            observed=_data(populations.gene, [-1.6, -0.8, 2.4, -0.4]),
        ),
        built_in.planet("held-out"),
        built_in.swarm("held-out"),
        *designs.held_out(),
    ]


def _regression(problem: nist.Regression) -> Case:
    def sum_of_squares(b: np.ndarray) -> float:
        with np.errstate(over="ignore"):
            return float(((problem.predict(b) - problem.y) ** 2).sum())

    return Case(
        problem.name,
        "nist",
        lambda b, seed: problem.predict(b),
        list(problem.bounds.values()),
        observed=problem.y,
        deterministic=True,
        noise_free=sum_of_squares,
        optimum=problem.certified_sse,
    )


GROUPS: dict[str, Callable[[], list[Case]]] = {
    "tuning": _tuning,
    "held-out": _held_out,
    "simopt": simopt.problems,
    "bbob": coco.noiseless,
    "bbob-noisy": coco.noisy,
    "nist": lambda: [_regression(problem) for problem in nist.regressions()],
}


def cases(groups: Iterable[str] = HALVES) -> list[Case]:
    """The problems of those groups."""
    return [case for group in groups for case in GROUPS[group]()]
