"""The compartments and the flows between them, common to the equations and the events."""

from typing import NamedTuple

import numpy as np

from simulators.compiled import kernel

CURVES = (
    "susceptible",
    "exposed",
    "infected",
    "removed",
    "maternal",
    "dead",
    "cumulative_infections",
    "born",
    "died_naturally",
    "new_infections",
    "reported",
    "cumulative_reported",
    "transmission_rate",
)
SUSCEPTIBLE, EXPOSED, INFECTED, REMOVED, MATERNAL, DEAD, CUMULATIVE, BORN, DIED = range(9)
NEW, REPORTED, CUMULATIVE_REPORTED, TRANSMISSION = range(9, len(CURVES))
N_LIVING, STATE_SIZE = MATERNAL + 1, DIED + 1

# Flow k leaves living compartment k for the next stage, and flow NATURAL_DEATH + k by death.
INFECTION, ONSET, REMOVAL, WANING, MATERNAL_WANING, NATURAL_DEATH = range(N_LIVING + 1)
BIRTH_TO_SUSCEPTIBLE, BIRTH_TO_OTHERS = 2 * N_LIVING, 2 * N_LIVING + 1  # by the mother's state
N_DISEASE_FLOWS, N_FLOWS = WANING + 1, BIRTH_TO_OTHERS + 1


class Rates(NamedTuple):
    """The rate of each flow but infection for one person, and where the flows lead."""

    onset: float
    """0 where there is no latent period."""
    gamma: float
    waning: float
    maternal_waning: float
    """0 where there is no maternal immunity."""
    birth: float
    death: float
    total: float
    """The sum of all rates, at the greatest β: nothing changes faster than this."""
    fatal_share: float
    reporting_rate: float
    gives_immunity: bool
    n_flows: int
    """Without births and natural deaths, only the first flows need to be looked at."""


@kernel(forceinline=True)
def linear_flows(state: np.ndarray, rates: Rates, flows: np.ndarray) -> None:
    """Fill in the people a day who take each flow but infection."""
    flows[ONSET] = rates.onset * state[EXPOSED]
    flows[REMOVAL] = rates.gamma * state[INFECTED]
    flows[WANING] = rates.waning * state[REMOVED]
    if rates.n_flows > N_DISEASE_FLOWS:
        flows[MATERNAL_WANING] = rates.maternal_waning * state[MATERNAL]
        for row in range(N_LIVING):
            flows[NATURAL_DEATH + row] = rates.death * state[row]
        others = state[EXPOSED] + state[INFECTED] + state[REMOVED] + state[MATERNAL]
        flows[BIRTH_TO_SUSCEPTIBLE] = rates.birth * state[SUSCEPTIBLE]
        flows[BIRTH_TO_OTHERS] = rates.birth * others


@kernel(forceinline=True)
def transfer(state: np.ndarray, rates: Rates, flow: int, people: float, deaths: float) -> None:
    """Move `people` along a flow. If it is removal, `deaths` of them die."""
    if flow >= BIRTH_TO_SUSCEPTIBLE:
        is_protected = flow == BIRTH_TO_OTHERS and rates.maternal_waning > 0
        state[MATERNAL if is_protected else SUSCEPTIBLE] += people
        state[BORN] += people
    elif flow >= NATURAL_DEATH:
        state[flow - NATURAL_DEATH] -= people
        state[DIED] += people
    else:
        state[flow] -= people
        if flow == INFECTION:
            state[EXPOSED if rates.onset > 0 else INFECTED] += people
            state[CUMULATIVE] += people
        elif flow == ONSET:
            state[INFECTED] += people
        elif flow == REMOVAL:
            state[REMOVED if rates.gives_immunity else SUSCEPTIBLE] += people - deaths
            state[DEAD] += deaths
        else:
            state[SUSCEPTIBLE] += people
