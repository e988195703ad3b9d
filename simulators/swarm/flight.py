"""One run of the swarm: the scene is set, and the kernel is driven in short stretches."""

import math

import numpy as np

from simulators.base import Params
from simulators.swarm.kernel import Flock, Law, Rules, advance, padded, settle_arrivals

START_SQUARE = (0.0, 10.0)
OBSTACLE_SQUARE = (50.0, 350.0)
PAIRS_PER_STRETCH = 2_000_000
"""Between stretches Ctrl-C is heard, and a run that is decided can end."""


class Flight:
    """A swarm on its way."""

    def __init__(self, params: Params, starts: np.ndarray, obstacles: np.ndarray) -> None:
        self.dimensions = max(
            np.shape(points)[-1] for points in (starts, obstacles, params["targets"])
        )
        self.dt, self.duration = params["dt"], params["duration"]
        self.step, self.n_steps = 0, count_steps(params)
        self.rules = Rules(
            _as_rows(params["targets"]),
            _as_rows(obstacles),
            _law(*(params[name] for name in ("W_target", "wt1", "a1", "wt2", "a2"))),
            _law(*(params[name] for name in ("W_obstacle", "wo1", "b1", "wo2", "b2"))),
            _law(*(params[name] for name in ("W_agent", "wa1", "c1", "wa2", "c2"))),
            params["thrust"] / params["mass"],
            params["max_speed"],
            params["tolerance"],
            params["arrived_interact"],
        )
        n = len(starts)
        position = np.zeros((3, padded(n)))
        position[:, :n] = _as_rows(starts)
        self.flock = Flock(position, np.zeros((3, n)), np.arange(n), np.full(n, np.nan))
        self.moving = settle_arrivals(self.rules, self.flock, n, 0.0)
        self._stretch = 1 + PAIRS_PER_STRETCH // max(count_pairs(params), 1000)

    def time_at(self, steps: np.ndarray) -> np.ndarray:
        """The time after so many steps. The last step is cut short to end at `duration`."""
        return np.where(steps < self.n_steps, steps * self.dt, self.duration)

    def fly_to(self, step: int) -> np.ndarray:
        """Go on to `step`, and return where each agent is."""
        while self.step < step:
            self._fly_stretch(step)
        return self.flock.position.T[np.argsort(self.flock.number), : self.dimensions]

    def finish(self) -> np.ndarray:
        """Go on for as long as anyone might still arrive, and return the arrival times."""
        while self.step < self.n_steps and self._target_in_range():
            self._fly_stretch(self.n_steps)
        return self.flock.arrival_time

    def _fly_stretch(self, at_most: int) -> None:
        end = min(self.step + self._stretch, at_most)
        times = self.time_at(np.arange(self.step, end + 1))
        self.moving = advance(self.rules, self.flock, self.moving, times)
        self.step = end

    def _target_in_range(self) -> bool:
        time_left = self.duration - (self.step - 1) * self.dt  # a step to spare for rounding
        reach = self.rules.tolerance + self.rules.max_speed * time_left
        gaps = self.flock.position[:, : self.moving, None] - self.rules.targets[:, None]
        return bool(((gaps**2).sum(axis=0) <= reach**2).any())


def draw_scene(params: Params, seed: int) -> tuple[np.ndarray, np.ndarray]:
    """Where the agents start and the obstacles stand: as given, or else drawn on the ground."""
    for_starts, for_obstacles = np.random.default_rng(seed).spawn(2)
    starts, obstacles = params["starts"], params["obstacles"]
    if starts is None:
        starts = for_starts.uniform(*START_SQUARE, (params["n_agents"], 2))
    if obstacles is None:
        obstacles = for_obstacles.uniform(*OBSTACLE_SQUARE, (params["n_obstacles"], 2))
    return np.asarray(starts), np.asarray(obstacles)


def count_steps(params: Params) -> int:
    """The steps of a whole run."""
    return math.ceil(params["duration"] / params["dt"] * (1 - 1e-12))


def count_agents(params: Params) -> int:
    """The size of the swarm."""
    return params["n_agents"] if params["starts"] is None else len(params["starts"])


def count_pairs(params: Params) -> int:
    """The pulls that one step works out, at most."""
    agents = count_agents(params)
    obstacles = params["n_obstacles"] if params["obstacles"] is None else len(params["obstacles"])
    return agents * (agents // 2 + obstacles + len(params["targets"]))


def _law(
    weight: float,
    attraction: float,
    attraction_decay: float,
    repulsion: float,
    repulsion_decay: float,
) -> Law:
    if attraction_decay == repulsion_decay:  # what cancels must leave no rounding error behind
        attraction, repulsion = attraction - repulsion, 0.0
    return Law(weight * attraction, attraction_decay, weight * repulsion, repulsion_decay)


def _as_rows(points: np.ndarray) -> np.ndarray:
    """Rows of x, y and z. Points in two dimensions lie at z = 0."""
    columns = np.transpose(points)
    rows = np.zeros((3, len(points)))
    rows[: len(columns)] = columns
    return rows
