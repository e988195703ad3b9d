"""The compartments and the flows between them, common to the equations and the events."""

from typing import NamedTuple

import numpy as np

from simulators.compiled import kernel

CURVES = (
    "susceptible",
    "exposed",
    "infected",
    "removed",
    "dead",
    "cumulative_infections",
    "new_infections",
    "reported",
    "cumulative_reported",
)
SUSCEPTIBLE, EXPOSED, INFECTED, REMOVED, DEAD, CUMULATIVE = range(6)
NEW, REPORTED, CUMULATIVE_REPORTED = range(6, len(CURVES))
STATE_SIZE = CUMULATIVE + 1
N_FLOWS = 4
"""Flow k leaves compartment k: infection, onset, removal and waning."""


class Rates(NamedTuple):
    """The rate of each flow for one person, and where the flows lead."""

    beta: float
    onset: float
    """0 where there is no latent period."""
    gamma: float
    waning: float
    total: float
    fatal_share: float
    reporting_rate: float
    gives_immunity: bool


@kernel(inline="always")
def transfer(state: np.ndarray, rates: Rates, flow: int, people: float, deaths: float) -> None:
    """Move `people` along a flow. If it is removal, `deaths` of them die."""
    state[flow] -= people
    if flow == SUSCEPTIBLE:
        state[EXPOSED if rates.onset > 0 else INFECTED] += people
        state[CUMULATIVE] += people
    elif flow == EXPOSED:
        state[INFECTED] += people
    elif flow == INFECTED:
        state[REMOVED if rates.gives_immunity else SUSCEPTIBLE] += people - deaths
        state[DEAD] += deaths
    else:
        state[SUSCEPTIBLE] += people
