"""What the kernels share: the agents, the rules in whole steps, and the tallies."""

from typing import NamedTuple

import numpy as np

STATES = ("susceptible", "exposed", "infected", "removed", "dead", "vaccinated", "resistant")
TALLIES = (*STATES, "cumulative_infections", "born", "died_of_age")
SUSCEPTIBLE, EXPOSED, INFECTED, REMOVED, DEAD, VACCINATED, RESISTANT = range(len(STATES))
INFECTIONS, BORN, DIED_OF_AGE = range(len(STATES), len(TALLIES))

MAX_AGENTS = 20_000_000
NEVER = 2**30
"""A step that no run reaches."""

# An agent's move in a step uses that step as the counter of its key. Its other streams come after.
PLACE, REDRAW, VACCINE, FATE, AGE, LITTER, CHILD, NATURE = range(NEVER, NEVER + 8)


class Agents(NamedTuple):
    """One array for each trait, with one entry for each agent."""

    key: np.ndarray
    theta: np.ndarray
    phi: np.ndarray
    state: np.ndarray
    due: np.ndarray
    """The step in which the state next changes by itself."""
    recoveries: np.ndarray

    @classmethod
    def blank(cls, size: int) -> "Agents":
        """Room for `size` agents."""
        kinds = (np.uint64, np.float64, np.float64, np.int8, np.int64, np.int32)
        return cls(*(np.zeros(size, kind) for kind in kinds))


class Rules(NamedTuple):
    """The parameters that the kernels need, with times counted in steps."""

    infection_distance: float
    mobility_theta: float
    mobility_phi: float
    latent_steps: int
    infectious_steps: int
    immune_steps: int
    fatal_share: float
    vaccinations_per_step: float
    vaccination_start: int
    lockdown_start: int
    lockdown_end: int
    lockdown_factor: float
    has_births: bool
    has_snapshots: bool
