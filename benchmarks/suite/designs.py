"""Problems that defeat a search in one particular way each. Their mean costs are known exactly.

Each kind has problems in both halves of the suite.
"""

# In compiled code np.random is Numba's own generator, not NumPy's global one.
# ruff: noqa: NPY002

from collections.abc import Callable

import numpy as np
from scipy.optimize import minimize
from scipy.special import ndtr

from benchmarks.suite.case import Case
from simulators.compiled import kernel


@kernel()
def _own_seed(x: np.ndarray, seed: int) -> None:
    """Seed by the point too, so that common random numbers cancel nothing."""
    np.random.seed((seed + int(np.abs(x).sum() * 1e12)) % 2**32)


def _shortfall(mean: np.ndarray, deviation: np.ndarray) -> np.ndarray:
    """E max(0, N(mean, deviation²))."""
    z = mean / deviation
    return mean * ndtr(z) + deviation * np.exp(-(z**2) / 2) / np.sqrt(2 * np.pi)


def _spread(low: float, high: float, count: int, stream: int) -> np.ndarray:
    return np.random.default_rng(stream).uniform(low, high, count)


def _rotation(size: int) -> np.ndarray:
    return np.linalg.qr(np.random.default_rng(size).normal(size=(size, size)))[0].copy()


# Wide ranges: the noise grows with the cost, and the best values lie in the lowest tenth.
SETUPS = _spread(4, 60, 12, 1)
VISITS, FAULTS = _spread(20, 100, 10, 2), _spread(0.2, 0.8, 10, 3)


@kernel()
def lots(x: np.ndarray, seed: int) -> float:
    """Lot sizes of twelve products: set-ups, holding, and a crowded store that all share."""
    np.random.seed(seed)
    held = x * np.random.exponential(1.0, len(x))
    return (SETUPS / x).sum() + held.sum() + 0.01 * held.sum() ** 2


def _lots(x: np.ndarray) -> float:
    return (SETUPS / x).sum() + x.sum() + 0.01 * (x.sum() ** 2 + x @ x)


@kernel()
def inspections(x: np.ndarray, seed: int) -> float:
    """Days between inspections of ten machines, whose faults do harm until they are found."""
    np.random.seed(seed)
    cost = (VISITS / x).sum()
    for machine in range(len(x)):
        for _ in range(np.random.poisson(4 * FAULTS[machine])):
            cost += (np.random.random() * x[machine]) ** 1.5 / 4
    return cost


def _inspections(x: np.ndarray) -> float:
    return (VISITS / x + FAULTS * x**1.5 / 2.5).sum()


# Skewed runs: the typical run is best elsewhere than the mean.
DAMAGES = np.array([20.0, 45.0, 30.0, 70.0])
USUAL, UNUSUAL = np.array([0.25, 0.6, 0.3]), np.array([0.7, 0.2, 0.8])

WET, DRY = np.array([0.3, 0.7, 0.5, 0.2]), np.array([0.9, 0.1, 0.6, 0.9])


@kernel()
def levees(x: np.ndarray, seed: int) -> float:
    """Heights of four levees. At the best heights, one run in five has a ruinous flood."""
    np.random.seed(seed)
    return x.sum() + 0.2 * (x @ x) + (DAMAGES * (np.random.exponential(1.0, 4) > x)).sum()


def _levees(x: np.ndarray) -> float:
    return x.sum() + 0.2 * (x @ x) + DAMAGES @ np.exp(-x)


@kernel()
def crops(x: np.ndarray, seed: int) -> float:
    """Areas of four crops. A rare drought calls for others, and makes a miss six times as dear."""
    np.random.seed(seed)
    loss = 6 * ((x - DRY) ** 2).sum() if np.random.random() < 0.07 else ((x - WET) ** 2).sum()
    _own_seed(x, seed)
    return loss + 0.01 * np.random.normal()


def _crops(x: np.ndarray) -> float:
    return 0.42 * ((x - DRY) ** 2).sum() + 0.93 * ((x - WET) ** 2).sum()


@kernel()
def doses(x: np.ndarray, seed: int) -> float:
    """Three doses. One patient in ten needs others, and suffers five times as much from a miss."""
    np.random.seed(seed)
    harm = 5 * ((x - UNUSUAL) ** 2).sum() if np.random.random() < 0.1 else ((x - USUAL) ** 2).sum()
    _own_seed(x, seed)
    return harm + 0.02 * np.random.normal()


def _doses(x: np.ndarray) -> float:
    return 0.5 * ((x - UNUSUAL) ** 2).sum() + 0.9 * ((x - USUAL) ** 2).sum()


# A huge constant where the model is invalid, which is close to the best point.
@kernel()
def _kiln(x: np.ndarray) -> float:
    if x[0] + x[1] > 1.2:
        return 1e30
    heat = x[0] + x[1] - 1.15
    return 4 * heat**2 + (x[0] - x[1] - 0.2) ** 2 + (x[2] - x[0] / 2) ** 2 + (x[3] - 0.7) ** 2


@kernel()
def kiln(x: np.ndarray, seed: int) -> float:
    """Four settings of a kiln, which cracks if two of them are too high together."""
    _own_seed(x, seed)
    return _kiln(x) + 0.05 * np.random.normal()


@kernel()
def _beam(x: np.ndarray) -> float:
    if x.min() < 1.4:
        return 1e12
    return x.sum() + (np.array([61.0, 37.0, 19.0, 7.0, 4.0]) / x**3).sum()


@kernel()
def beam(x: np.ndarray, seed: int) -> float:
    """Weight and sag of a cantilever of five sections, any of which buckles if it is too thin."""
    np.random.seed(seed)
    load = np.random.normal()
    _own_seed(x, seed)
    return _beam(x) * (1 + 0.03 * load + 0.01 * np.random.normal())


# Noise that fades toward the optimum.
GAINS, RESPONSE = _spread(-0.6, 0.6, 6, 4), _rotation(6) * np.geomspace(1, 10, 6)[:, None]
SHAPE, OPTICS = _spread(-0.7, 0.7, 8, 5), _rotation(8) * np.geomspace(1, 4, 8)[:, None]


@kernel()
def tracking(x: np.ndarray, seed: int) -> float:
    """How far a controller with six gains strays from the ideal one, on two random inputs."""
    _own_seed(x, seed)
    return ((np.random.standard_normal((2, 6)) @ (RESPONSE @ np.sinh(x - GAINS))) ** 2).mean()


def _tracking(x: np.ndarray) -> float:
    return ((RESPONSE @ np.sinh(x - GAINS)) ** 2).sum()


@kernel()
def _mirror(x: np.ndarray) -> float:
    return np.log1p((OPTICS @ (x - SHAPE)) ** 2).sum()


@kernel()
def mirror(x: np.ndarray, seed: int) -> float:
    """The flickering stray light of a mirror with eight actuators."""
    _own_seed(x, seed)
    return _mirror(x) * np.random.gamma(3.0, 1 / 3)


# 30 to 100 parameters.
DEMANDS, MARGINS = _spread(15, 70, 40, 6), _spread(1, 6, 40, 7)
GROUND = 0.5 + 0.25 * np.sin(np.arange(100) / 7) + _spread(-0.15, 0.15, 100, 8)
CALLS = 26 + 16 * np.sin(np.arange(30) * 2 * np.pi / 15) + _spread(-4, 4, 30, 9)
BLUR = np.exp(-(((np.arange(120)[:, None] / 2 - np.arange(60)) / 1.2) ** 2))
RELEASES = 4 + 3 * np.sin(np.arange(60) / 4) ** 3 + _spread(-1, 1, 60, 10)
READINGS = BLUR @ RELEASES**1.5 + np.random.default_rng(11).normal(0, 0.5, 120)


@kernel()
def shelves(x: np.ndarray, seed: int) -> float:
    """Stocks of forty perishable goods, against lost sales."""
    np.random.seed(seed)
    demand = DEMANDS * (1 + 0.2 * np.random.standard_normal(len(x)))
    return (x + (1 + MARGINS) * np.maximum(demand - x, 0.0)).sum()


def _shelves(x: np.ndarray) -> float:
    return (x + (1 + MARGINS) * _shortfall(DEMANDS - x, 0.2 * DEMANDS)).sum()


@kernel()
def _road(x: np.ndarray) -> float:
    return ((x - GROUND) ** 2).sum() + 2 * (np.diff(x) ** 2).sum()


@kernel()
def road(x: np.ndarray, seed: int) -> float:
    """A hundred heights of a road: earthworks against slopes."""
    _own_seed(x, seed)
    return _road(x) + 0.3 * np.random.normal()


@kernel()
def roster(x: np.ndarray, seed: int) -> float:
    """Staff who start a shift of three periods in each of thirty, against unanswered calls."""
    np.random.seed(seed)
    calls = CALLS + np.sqrt(CALLS) * np.random.standard_normal(len(x))
    on_duty = x + np.roll(x, 1) + np.roll(x, 2)
    return 3 * x.sum() + 0.03 * (x @ x) + 5 * np.maximum(calls - on_duty, 0.0).sum()


def _roster(x: np.ndarray) -> float:
    on_duty = x + np.roll(x, 1) + np.roll(x, 2)
    return 3 * x.sum() + 0.03 * (x @ x) + 5 * _shortfall(CALLS - on_duty, np.sqrt(CALLS)).sum()


@kernel()
def plume(x: np.ndarray, seed: int) -> np.ndarray:
    """Readings downwind of a source with sixty rates of release, to be fitted."""
    _own_seed(x, seed)
    return (BLUR @ x**1.5) * (1 + 0.1 * np.random.standard_normal(len(BLUR)))


def _plume(x: np.ndarray) -> float:
    return ((BLUR @ x**1.5 - READINGS) ** 2).sum()


def _case(
    group: str,
    simulate: Callable,
    mean: Callable[[np.ndarray], float],
    bounds: list[tuple[float, float]],
    near: float | np.ndarray,
    observed: np.ndarray | None = None,
) -> Case:
    """The optimum is where a descent on the exact `mean` ends, from a point `near` it."""
    start = np.full(len(bounds), near, dtype=float)
    least = minimize(
        mean, start, method="SLSQP", bounds=bounds, tol=1e-13, options={"maxiter": 500}
    )
    return Case(simulate.__name__, group, simulate, bounds, observed, False, mean, float(least.fun))


def tuning() -> list[Case]:
    return [
        _case("tuning", lots, _lots, [(0.05, 100)] * 12, 4),
        _case("tuning", levees, _levees, [(0, 8)] * 4, 3),
        _case("tuning", crops, _crops, [(0, 1)] * 4, 0.5),
        _case("tuning", kiln, _kiln, [(0, 1)] * 4, np.array([0.675, 0.475, 0.3375, 0.7])),
        _case("tuning", tracking, _tracking, [(-1, 1)] * 6, GAINS),
        _case("tuning", shelves, _shelves, [(0, 120)] * 40, DEMANDS),
        _case("tuning", road, _road, [(0, 1)] * 100, GROUND),
    ]


def held_out() -> list[Case]:
    return [
        _case("held-out", inspections, _inspections, [(0.2, 180)] * 10, 8),
        _case("held-out", doses, _doses, [(0, 1)] * 3, 0.4),
        _case("held-out", beam, _beam, [(1, 8)] * 5, np.array([3.7, 3.2, 2.7, 2.1, 1.9])),
        _case("held-out", mirror, _mirror, [(-1, 1)] * 8, SHAPE),
        _case("held-out", roster, _roster, [(0, 40)] * 30, CALLS / 3),
        _case("held-out", plume, _plume, [(0, 12)] * 60, RELEASES, READINGS),
    ]
