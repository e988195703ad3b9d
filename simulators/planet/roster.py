"""The agents' keys and places, sorted into groups that the inner loops take as plain ranges.

First come the susceptible, then the infected, then the others who must move. The rest can never
again catch or pass on the disease, and stand still. Each agent's moves follow from its key, so the
order changes no result.
"""

from typing import NamedTuple

import numpy as np

from simulators.compiled import kernel
from simulators.planet.state import (
    EXPOSED,
    INFECTED,
    NEVER,
    REMOVED,
    STATES,
    SUSCEPTIBLE,
    Agents,
    Rules,
)

AT_RISK, INFECTIOUS, MOVING, STILL = range(4)


class Roster(NamedTuple):
    """One slot for each agent."""

    key: np.ndarray
    theta: np.ndarray
    phi: np.ndarray
    agent: np.ndarray
    """The index in `Agents` of each slot's agent."""
    slot: np.ndarray
    """The inverse of `agent`."""
    ends: np.ndarray
    """The slot before which each group ends."""
    group_of_state: np.ndarray

    @classmethod
    def of(cls, agents: Agents, rules: Rules) -> "Roster":
        """A sorted copy of the agents' keys and places."""
        group_of_state = np.full(len(STATES), STILL, np.int8)
        if rules.has_snapshots or rules.has_births:
            group_of_state[:] = MOVING
        if rules.immune_steps < NEVER:
            group_of_state[REMOVED] = MOVING
        group_of_state[[SUSCEPTIBLE, INFECTED, EXPOSED]] = AT_RISK, INFECTIOUS, MOVING
        size = len(agents.key)
        traits = (agents.key.copy(), agents.theta.copy(), agents.phi.copy())
        order = np.arange(size, dtype=np.uint32)
        roster = cls(
            *traits, order.copy(), order.copy(), np.array([0, 0, size, size]), group_of_state
        )
        regroup(roster, order, agents.state)
        return roster

    def copy_places_to(self, agents: Agents) -> None:
        """Undo the sorting."""
        np.take(self.theta, self.slot, out=agents.theta, mode="clip")  # "raise" would buffer
        np.take(self.phi, self.slot, out=agents.phi, mode="clip")


@kernel()
def regroup(roster: Roster, who: np.ndarray, state: np.ndarray) -> None:
    """Take each of these agents to the group of its new state, one boundary at a time."""
    key, theta, phi, agent, slot, ends, group_of_state = roster
    for i in who:
        here, group = np.int64(slot[i]), 0
        while here >= ends[group]:
            group += 1
        while group != group_of_state[state[i]]:
            if group < group_of_state[state[i]]:
                ends[group] -= 1
                there, group = ends[group], group + 1
            else:
                there, group = ends[group - 1], group - 1
                ends[group] += 1
            key[here], key[there] = key[there], key[here]
            theta[here], theta[there] = theta[there], theta[here]
            phi[here], phi[there] = phi[there], phi[here]
            agent[here], agent[there] = agent[there], agent[here]
            slot[agent[here]], slot[i] = here, there
            here = there
