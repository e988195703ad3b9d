"""Other libraries' optimisers. Each searches with the whole budget and validates nothing."""

import contextlib
import importlib.metadata
import math
import warnings
from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from benchmarks.suite import simopt
from benchmarks.suite.case import Case

WORST = 1e100  # stands for an overflow, which some peers cannot rank


class Spent(Exception):
    """The budget is used up."""


class Meter:
    """A problem as a function on the unit cube, which counts simulations and keeps the best."""

    def __init__(self, case: Case, budget: int, runs: int, rng: np.random.Generator) -> None:
        self.case, self.runs, self.rng = case, runs, rng
        self.dimension = case.dimension
        self.calls_left = budget // runs
        self.best_cost, self.best_point = math.inf, np.full(case.dimension, 0.5)

    def new_seeds(self) -> np.ndarray:
        # The seeds from 2³¹ up are kept for scoring.
        return self.rng.integers(2**31, size=self.runs)

    def __call__(self, point: np.ndarray, seeds: np.ndarray | None = None) -> float:
        if self.calls_left == 0:
            raise Spent
        self.calls_left -= 1
        point = np.clip(point, 0, 1)
        seeds = self.new_seeds() if seeds is None else seeds
        cost = self.case.cost(self.case.ensemble(self.case.from_unit(point), seeds))
        cost = cost if cost < WORST else WORST
        if cost < self.best_cost:
            self.best_cost, self.best_point = cost, point
        return cost


@dataclass(frozen=True)
class Peer(ABC):
    """Its fields and its library's version identify its cached results."""

    library: ClassVar[str]
    runs_for_cost: int = 5
    """Runs averaged at each point of a noisy problem, for every 2000 of budget; at least 1."""
    runs_for_fit: int = 5
    """The same where the mean of the runs is compared with data."""

    def solve(self, case: Case, budget: int, seed: int) -> np.ndarray:
        """The parameters that this peer recommends."""
        runs = 1 if case.deterministic else max(self.runs(case, budget), 1)
        meter = Meter(case, budget, runs, np.random.default_rng(seed))
        answer = None
        with contextlib.suppress(Spent), warnings.catch_warnings(action="ignore"):
            answer = self.search(meter, seed)
        return case.from_unit(meter.best_point if answer is None else answer)

    def suits(self, case: Case) -> bool:
        return True

    def runs(self, case: Case, budget: int) -> int:
        return (self.runs_for_cost if case.observed is None else self.runs_for_fit) * budget // 2000

    @abstractmethod
    def search(self, meter: Meter, seed: int) -> np.ndarray | None:
        """Search until `meter` raises Spent. Return a point, or None for the best one seen."""

    @property
    def fingerprint(self) -> str:
        return f"{self} {importlib.metadata.version(self.library)}"


@dataclass(frozen=True)
class RandomSearch(Peer):
    library = "numpy"

    def search(self, meter: Meter, seed: int) -> None:
        while True:
            meter(meter.rng.random(meter.dimension))


@dataclass(frozen=True)
class Pycma(Peer):
    """CMA-ES from a random start, restarted with twice the population whenever it stops.

    On a noisy problem it answers with its mean, as its manual advises.
    """

    library = "cma"
    runs_for_cost: int = 1
    runs_for_fit: int = 4
    population_factor: int = 1
    shared_seeds: bool = False
    noise_handler: bool = False

    def suits(self, case: Case) -> bool:
        return case.dimension > 1

    def search(self, meter: Meter, seed: int) -> np.ndarray | None:
        population = self.population_factor * (4 + int(3 * math.log(meter.dimension)))
        ends = []
        while meter.calls_left >= population or not ends:
            ends.append(self._descend(meter, population))
            population *= 2
        return None if meter.case.deterministic else min(ends, key=lambda end: end[0])[1]

    def _descend(self, meter: Meter, population: int) -> tuple[float, np.ndarray]:
        """The last generation's median cost, and the mean."""
        import cma

        options = {
            "bounds": [0, 1],
            "popsize": population,
            "randn": lambda *shape: meter.rng.standard_normal(shape),
            "seed": math.nan,
            "verbose": -9,
            "tolflatfitness": 10,  # the default gives up on a plateau at once
        }
        strategy = cma.CMAEvolutionStrategy(
            meter.rng.uniform(0.2, 0.8, meter.dimension), 0.3, options
        )
        np.random.seed(meter.rng.integers(2**32))  # noqa: NPY002  (NoiseHandler draws from it)
        handler = cma.NoiseHandler(meter.dimension, maxevals=[1, 1, 30], aggregate=np.mean)
        level = math.inf
        with contextlib.suppress(Spent):
            while not strategy.stop():
                points = strategy.ask()
                seeds = meter.new_seeds() if self.shared_seeds else None
                repeats = range(int(handler.evaluations))
                costs = [np.mean([meter(point, seeds) for _ in repeats]) for point in points]
                strategy.tell(points, costs)
                level = float(np.median(costs))
                if self.noise_handler:
                    strategy.sigma *= handler(points, costs, meter, strategy.ask)
        return level, np.clip(strategy.result.xfavorite, 0, 1)


def _population(meter: Meter, default: int) -> int:
    """The library's default, unless that leaves fewer than 20 generations."""
    return max(min(default, meter.calls_left // 20), 10)


@dataclass(frozen=True)
class DifferentialEvolution(Peer):
    library = "scipy"

    def search(self, meter: Meter, seed: int) -> None:
        from scipy.optimize import differential_evolution
        from scipy.stats import qmc

        size = _population(meter, 15 * meter.dimension)
        while True:  # it stops when all costs are equal, as on a plateau
            start = qmc.LatinHypercube(meter.dimension, rng=meter.rng).random(size)
            box = [(0, 1)] * meter.dimension
            differential_evolution(meter, box, init=start, tol=0, polish=False, rng=meter.rng)


@dataclass(frozen=True)
class PymooGA(Peer):
    library = "pymoo"

    def search(self, meter: Meter, seed: int) -> None:
        from pymoo.algorithms.soo.nonconvex.ga import GA
        from pymoo.optimize import minimize
        from pymoo.problems.functional import FunctionalProblem

        problem = FunctionalProblem(meter.dimension, lambda point: meter(point), xl=0, xu=1)
        algorithm = GA(pop_size=_population(meter, 100))
        minimize(problem, algorithm, ("n_gen", 10**9), seed=seed, copy_algorithm=False)


@dataclass(frozen=True)
class TPE(Peer):
    library = "optuna"

    def search(self, meter: Meter, seed: int) -> None:
        import optuna

        optuna.logging.set_verbosity(optuna.logging.ERROR)
        study = optuna.create_study(sampler=optuna.samplers.TPESampler(seed=seed))
        unit = optuna.distributions.FloatDistribution(0, 1)
        axes = {f"x{axis}": unit for axis in range(meter.dimension)}
        while True:
            trial = study.ask(axes)
            study.tell(trial, meter(np.array([trial.params[name] for name in axes])))


@dataclass(frozen=True)
class Cobyqa(Peer):
    """A trust-region method on the mean over fixed seeds, from the middle and then at random."""

    library = "scipy"
    points_an_axis: int = 25
    """It gets as many seeds as leave so many points for each parameter and one more."""

    def runs(self, case: Case, budget: int) -> int:
        return round(budget / (self.points_an_axis * (case.dimension + 1)))

    def search(self, meter: Meter, seed: int) -> None:
        from scipy.optimize import minimize

        seeds, start = meter.new_seeds(), np.full(meter.dimension, 0.5)
        options = {"initial_tr_radius": 0.25, "final_tr_radius": 1e-6, "maxfev": 10**9}
        while True:
            box = [(0, 1)] * meter.dimension
            minimize(meter, start, (seeds,), method="COBYQA", bounds=box, options=options)
            start = meter.rng.random(meter.dimension)


@dataclass(frozen=True)
class NelderMead(Cobyqa):
    """SimOpt's, with as many fixed seeds as COBYQA: its own 30 are too many for these budgets."""

    library = "simoptlib"

    def search(self, meter: Meter, seed: int) -> np.ndarray:
        return simopt.solve("neldmd.NelderMead", {"r": 1}, meter, seed)


@dataclass(frozen=True)
class AstroDF(Peer):
    """SimOpt's stochastic trust-region method, which chooses its own number of runs."""

    library = "simoptlib"
    runs_for_cost: int = 1
    runs_for_fit: int = 2

    def search(self, meter: Meter, seed: int) -> np.ndarray:
        return simopt.solve("astrodf.ASTRODF", {"use_gradients": False}, meter, seed)


PEERS: dict[str, Peer] = {
    "random": RandomSearch(),
    "scipy-de": DifferentialEvolution(),
    "pymoo-ga": PymooGA(),
    "tpe": TPE(),
    "pycma": Pycma(),
    "pycma-noise": Pycma(noise_handler=True),
    "pycma-shared": Pycma(runs_for_fit=1, population_factor=4, shared_seeds=True),
    "cobyqa": Cobyqa(),
    "astro-df": AstroDF(),
    "nelder-mead": NelderMead(),
}
