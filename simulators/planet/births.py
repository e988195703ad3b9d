"""At maturity an agent leaves offspring near itself, and dies (Eq. 3.9)."""

import math

import numpy as np

from simulators.base import Params, check_size
from simulators.compiled import kernel
from simulators.keyed import Key, bits, uniform
from simulators.planet.geometry import is_forbidden, place
from simulators.planet.movement import MOST_REDRAWS
from simulators.planet.state import (
    AGE,
    BORN,
    CHILD,
    DEAD,
    DIED_OF_AGE,
    LITTER,
    MAX_AGENTS,
    NATURE,
    PLACE,
    RESISTANT,
    STATES,
    SUSCEPTIBLE,
    Agents,
    Rules,
)
from simulators.planet.steps import start_clocks


class Births:
    """Keeps the step in which each agent matures. The founders' ages are uniform."""

    def __init__(
        self, founders: Agents, lifespan: int, params: Params, rules: Rules, zones: np.ndarray
    ) -> None:
        self.lifespan, self.params, self.rules, self.zones = lifespan, params, rules, zones
        self.matures = 1 + (_uniforms(founders.key, AGE) * lifespan).astype(np.int64)

    def renew(self, agents: Agents, tallies: np.ndarray, step: int) -> Agents:
        """The agents once those who mature in this step have been replaced by their offspring."""
        staying = self.matures != step
        parents = np.flatnonzero(~staying & (agents.state != DEAD))
        draws = _uniforms(agents.key[parents], LITTER)
        litters = np.rint(draws * self.params["max_offspring"]).astype(np.int64)
        n_born = int(litters.sum())
        size = int(staying.sum()) + n_born
        check_size("the grown population", size, MAX_AGENTS, "lower max_offspring or duration")

        children = Agents.blank(n_born)
        _bear(agents, parents, litters, self.params["offspring_radius"], self.zones, children)
        can_catch_it = _uniforms(children.key, NATURE) < self.params["susceptible_fraction"]
        children.state[:] = np.where(can_catch_it, SUSCEPTIBLE, RESISTANT)
        start_clocks(children, self.rules, step - 1)

        tallies[: len(STATES)] += np.bincount(children.state, minlength=len(STATES))
        tallies[: len(STATES)] -= np.bincount(agents.state[parents], minlength=len(STATES))
        tallies[BORN] += n_born
        tallies[DIED_OF_AGE] += len(parents)
        self.matures = np.append(self.matures[staying], np.full(n_born, step + self.lifespan))
        traits = zip(agents, children, strict=True)
        return Agents(*(np.append(old[staying], new) for old, new in traits))


@kernel()
def _uniforms(keys: np.ndarray, counter: int) -> np.ndarray:
    draws = np.empty(len(keys))
    for i in range(len(keys)):
        draws[i] = uniform(keys[i], counter)
    return draws


@kernel()
def _bear(
    agents: Agents,
    parents: np.ndarray,
    litters: np.ndarray,
    radius: float,
    zones: np.ndarray,
    children: Agents,
) -> None:
    """Give each child its key and its place."""
    child = 0
    for k, parent in enumerate(parents):
        home = agents.theta[parent], agents.phi[parent]
        for sibling in range(litters[k]):
            children.key[child] = bits(bits(agents.key[parent], CHILD), sibling)
            children.theta[child], children.phi[child] = home
            for attempt in range(MOST_REDRAWS):
                stream = bits(bits(children.key[child], PLACE), attempt)
                theta, phi = _nearby(home[0], home[1], radius, stream)
                if not is_forbidden(theta, phi, zones):
                    children.theta[child], children.phi[child] = theta, phi
                    break
            child += 1


@kernel()
def _nearby(theta: float, phi: float, radius: float, key: Key) -> tuple[float, float]:
    """A place uniform by area within the straight-line `radius` of the given one."""
    arc = 2 * math.asin(radius * math.sqrt(uniform(key, 0)) / 2)
    # Drawn around the north pole, then turned by θ about y and by φ about z.
    x, y, z = place(arc, 2 * math.pi * uniform(key, 1))
    x, z = x * math.cos(theta) + z * math.sin(theta), z * math.cos(theta) - x * math.sin(theta)
    return math.atan2(math.hypot(x, y), z), phi + math.atan2(y, x)
