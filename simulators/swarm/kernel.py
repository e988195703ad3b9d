"""The swarm's forces and motion, Eqs. 4.2–4.21.

Points are stored as rows of x, y and z, and inner loops run over agents without branches or
calls, so that the compiler turns them into vector instructions.
"""

import math
from typing import NamedTuple

import numpy as np

from simulators.compiled import kernel

LANES = 8  # loops over agents are padded to whole vectors of this many
LOG2_E = 1 / math.log(2)
# The polynomial that meets 2ˣ at eight Chebyshev points of [−½, ½], highest power first.
EXP2_SERIES = (
    1.5303699001379e-05,
    0.00015469729140705,
    0.0013333478480888,
    0.009618025613598,
    0.055504109063177,
    0.24022651213495,
    0.69314718055683,
    0.99999999995956,
)
LEAST_POWER = -1000.0
FAINT = 1e-280  # in a pull below this, the floor of `decay` could begin to show
NEGLIGIBLE = 40.0  # a term this many e-folds below another is lost in rounding
FUSED = {"contract"}  # not for sums of pulls, where equal and opposite ones must leave nothing


class Law(NamedTuple):
    """The pull toward a source at distance d: attraction·exp(−a·d) − repulsion·exp(−r·d)."""

    attraction: float
    attraction_decay: float
    repulsion: float
    repulsion_decay: float


class Rules(NamedTuple):
    """All that stays the same during a run."""

    targets: np.ndarray
    obstacles: np.ndarray
    target_law: Law
    obstacle_law: Law
    agent_law: Law
    acceleration: float
    max_speed: float
    tolerance: float
    arrived_interact: bool


class Flock(NamedTuple):
    """The agents, with those still moving first. `position` is padded to whole vectors."""

    position: np.ndarray
    velocity: np.ndarray
    number: np.ndarray
    arrival_time: np.ndarray
    """In order of `number`."""


@kernel(fastmath=FUSED)
def decay(rate: float, distance: float) -> float:
    """exp(−rate·distance), to 1 part in 10¹⁰ and never below 2⁻¹⁰⁰⁰. It vectorises."""
    power = max(-LOG2_E * rate * distance, LEAST_POWER)
    whole = np.rint(power)
    series = EXP2_SERIES[0]
    for coefficient in EXP2_SERIES[1:]:
        series = series * (power - whole) + coefficient
    # Adding 2⁵² leaves the biased exponent in the lowest bits, whence it is shifted into place.
    exponent_bits = np.float64(whole + (2.0**52 + 1023)).view(np.int64) << 52
    return series * np.int64(exponent_bits).view(np.float64)


@kernel(fastmath=FUSED, forceinline=True)
def _pull_per_metre(law: Law, dx: float, dy: float, dz: float) -> float:
    distance = math.sqrt(dx * dx + dy * dy + dz * dz)
    attraction = law.attraction * decay(law.attraction_decay, distance)
    repulsion = law.repulsion * decay(law.repulsion_decay, distance)
    return (attraction - repulsion) / distance if distance > 0.0 else 0.0


@kernel()
def padded(count: int) -> int:
    """`count`, rounded up to whole vectors."""
    return -(-count // LANES) * LANES


@kernel()
def _add_fixed_sources(
    law: Law, sources: np.ndarray, count: int, position: np.ndarray, pull: np.ndarray
) -> None:
    """Add the pull of each source on the first `count` agents."""
    for j in range(sources.shape[1]):
        x, y, z = sources[0, j], sources[1, j], sources[2, j]
        for i in range(padded(count)):
            dx, dy, dz = x - position[0, i], y - position[1, i], z - position[2, i]
            scale = _pull_per_metre(law, dx, dy, dz)
            pull[0, i] += scale * dx
            pull[1, i] += scale * dy
            pull[2, i] += scale * dz


@kernel()
def _add_mutual(law: Law, count: int, position: np.ndarray, pull: np.ndarray) -> None:
    """Add the pulls of the first `count` agents on each other, working out each pair once.

    Seated in a ring, each agent meets the one `shift` seats on, for shifts up to half the ring.
    Unlike the rows of a triangle, these loops are all long.
    """
    width = padded(count)
    ring, reaction = np.zeros((3, 2 * width)), np.zeros((3, 2 * width))
    for axis in range(3):
        for i in range(count):
            ring[axis, i] = ring[axis, count + i] = position[axis, i]
    for shift in range(1, count // 2 + 1):
        pairs = shift if 2 * shift == count else count  # opposite seats would meet twice
        for i in range(width):
            j = np.uint64(i + shift)  # unsigned, so no test for a negative index
            dx, dy, dz = ring[0, j] - ring[0, i], ring[1, j] - ring[1, i], ring[2, j] - ring[2, i]
            scale = _pull_per_metre(law, dx, dy, dz) * (i < pairs)
            pull[0, i] += scale * dx
            pull[1, i] += scale * dy
            pull[2, i] += scale * dz
            reaction[0, j] += scale * dx
            reaction[1, j] += scale * dy
            reaction[2, j] += scale * dz
    for axis in range(3):
        for i in range(count):
            pull[axis, i] -= reaction[axis, i] + reaction[axis, count + i]


@kernel()
def _add_faint(
    law: Law, sources: np.ndarray, point: np.ndarray, pull: np.ndarray, level: float
) -> float:
    """Add pulls on one agent to `pull`, which counts in units of exp(`level`); return the level.

    The level follows the strongest term so far, so no distance is too great.
    """
    terms = (law.attraction, law.attraction_decay), (-law.repulsion, law.repulsion_decay)
    for weight, rate in terms:
        if weight == 0.0:
            continue
        log_weight = math.log(abs(weight))
        for j in range(sources.shape[1]):
            gap = sources[0, j] - point[0], sources[1, j] - point[1], sources[2, j] - point[2]
            distance = math.sqrt(gap[0] ** 2 + gap[1] ** 2 + gap[2] ** 2)
            strength = log_weight - rate * distance
            if distance == 0.0 or strength < level - NEGLIGIBLE:
                continue
            if strength > level:
                pull *= math.exp(level - strength)
                level = strength
            scale = math.copysign(math.exp(strength - level), weight) / distance
            for axis in range(3):
                pull[axis] += scale * gap[axis]
    return level


@kernel(forceinline=True)
def _squared_length(vectors: np.ndarray, i: int) -> float:
    return vectors[0, i] ** 2 + vectors[1, i] ** 2 + vectors[2, i] ** 2


@kernel()
def _find_pulls(rules: Rules, position: np.ndarray, moving: int, acting: int) -> np.ndarray:
    """The sum of Eq. 4.14 for each moving agent, scaled to a length near 1."""
    pull = np.zeros((3, padded(acting)))
    _add_mutual(rules.agent_law, acting, position, pull)
    _add_fixed_sources(rules.obstacle_law, rules.obstacles, moving, position, pull)
    _add_fixed_sources(rules.target_law, rules.targets, moving, position, pull)
    for i in range(moving):
        size = abs(pull[0, i]) + abs(pull[1, i]) + abs(pull[2, i])
        if size >= FAINT:
            for axis in range(3):
                pull[axis, i] *= 1 / size  # or its square might underflow
        else:
            point, faint = position[:, i], pull[:, i]
            faint[:] = 0.0
            level = _add_faint(rules.agent_law, position[:, :acting], point, faint, -math.inf)
            level = _add_faint(rules.obstacle_law, rules.obstacles[:, :], point, faint, level)
            _add_faint(rules.target_law, rules.targets[:, :], point, faint, level)
    return pull


@kernel()
def settle_arrivals(rules: Rules, flock: Flock, moving: int, time: float) -> int:
    """Move agents within reach of a target (Eq. 5.1) behind the rest; return how many move on."""
    position, velocity, number = flock.position, flock.velocity, flock.number
    targets = rules.targets
    for j in range(targets.shape[1]):
        for i in range(moving - 1, -1, -1):
            squared = 0.0
            for axis in range(3):
                squared += (targets[axis, j] - position[axis, i]) ** 2
            if squared <= rules.tolerance**2:
                moving -= 1
                flock.arrival_time[number[i]] = time
                number[i], number[moving] = number[moving], number[i]
                for axis in range(3):
                    row = position[axis]
                    row[i], row[moving] = row[moving], row[i]
                    velocity[axis, i] = velocity[axis, moving]
    return moving


@kernel()
def advance(rules: Rules, flock: Flock, moving: int, times: np.ndarray) -> int:
    """Step from the first of `times` through the others; return how many agents still move."""
    position, velocity = flock.position, flock.velocity
    for step in range(1, len(times)):
        dt = times[step] - times[step - 1]
        acting = len(flock.number) if rules.arrived_interact else moving
        pull = _find_pulls(rules, position, moving, acting)
        for i in range(moving):
            size = math.sqrt(_squared_length(pull, i))
            gain = dt * rules.acceleration / size if size > 0.0 else 0.0
            for axis in range(3):
                position[axis, i] += dt * velocity[axis, i]
                velocity[axis, i] += gain * pull[axis, i]
            speed = math.sqrt(_squared_length(velocity, i))
            brake = rules.max_speed / speed if speed > rules.max_speed else 1.0
            for axis in range(3):
                velocity[axis, i] *= brake
        moving = settle_arrivals(rules, flock, moving, times[step])
        if moving == 0:
            break
    return moving
