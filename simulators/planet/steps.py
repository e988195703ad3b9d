"""The time loop: move, infect, and let the disease take its course."""

from typing import NamedTuple

import numpy as np

from simulators.compiled import kernel
from simulators.keyed import Key, bits, exponential, uniform
from simulators.planet.contacts import Grid, find_contacts
from simulators.planet.movement import move
from simulators.planet.roster import Roster, regroup
from simulators.planet.state import (
    DEAD,
    EXPOSED,
    FATE,
    INFECTED,
    INFECTIONS,
    NEVER,
    REMOVED,
    SUSCEPTIBLE,
    VACCINATED,
    VACCINE,
    Agents,
    Rules,
)


class Scratch(NamedTuple):
    """Working memory for the moves and the clocks."""

    places: np.ndarray
    previous: np.ndarray
    is_due: np.ndarray
    any_due: np.ndarray
    """The same memory as `is_due`, eight agents to a word."""

    @classmethod
    def for_agents(cls, n_agents: int, has_zones: bool) -> "Scratch":
        """Room for that many agents."""
        any_due = np.zeros(n_agents // 8 + 1, np.uint64)
        places, previous = np.empty((3, n_agents), np.float32), np.empty((2, n_agents * has_zones))
        return cls(places, previous, any_due.view(np.uint8), any_due)


@kernel()
def advance(
    agents: Agents,
    roster: Roster,
    rules: Rules,
    zones: np.ndarray,
    grid: Grid,
    scratch: Scratch,
    tallies: np.ndarray,
    steps: tuple[int, int],
    recorded_steps: np.ndarray,
    curves: np.ndarray,
) -> tuple[int, int]:
    """Go from one step to a later one, and copy `tallies` to `curves` at the recorded steps.

    The agents' places change in `roster` alone. Returns the most infected in those steps, and when.
    """
    places = scratch.places
    can_be_refilled = rules.immune_steps < NEVER or rules.has_births
    changes_by_itself = rules.immune_steps < NEVER or rules.vaccinations_per_step > 0
    peak, peak_step = 0, 0
    column = 0
    while column < len(recorded_steps) and recorded_steps[column] <= steps[0]:
        column += 1
    for step in range(steps[0] + 1, steps[1] + 1):
        is_carried = tallies[EXPOSED] + tallies[INFECTED] > 0
        can_spread = is_carried and (tallies[SUSCEPTIBLE] > 0 or can_be_refilled)
        if can_spread or rules.has_snapshots:
            locked = rules.lockdown_start < step <= rules.lockdown_end
            factor = rules.lockdown_factor if locked else 1.0
            mobility = factor * rules.mobility_theta, factor * rules.mobility_phi
            move(roster, mobility[0], mobility[1], zones, step, places, scratch.previous)
        if can_spread:
            contacts = find_contacts(roster, places, rules.infection_distance, grid)
            for i in contacts:
                agents.state[i], agents.due[i] = EXPOSED, step + rules.latent_steps
            regroup(roster, contacts, agents.state)
            tallies[SUSCEPTIBLE] -= len(contacts)
            tallies[EXPOSED] += len(contacts)
            tallies[INFECTIONS] += len(contacts)
        if is_carried or changes_by_itself:
            who = _who_is_due(agents.due, step, scratch, grid.chosen)
            _progress(agents, who, rules, tallies, step)
            regroup(roster, who, agents.state)
        if tallies[INFECTED] > peak:
            peak, peak_step = tallies[INFECTED], step
        while column < len(recorded_steps) and recorded_steps[column] == step:
            for row in range(len(tallies)):
                curves[row, column] = tallies[row]
            column += 1
    return peak, peak_step


@kernel()
def _who_is_due(due: np.ndarray, step: int, scratch: Scratch, chosen: np.ndarray) -> np.ndarray:
    is_due, any_due = scratch.is_due, scratch.any_due
    n_words = len(due) // 8 + 1
    any_due[n_words - 1] = 0  # the population may have been larger
    for i in range(len(due)):  # this is vectorised, which a loop that also lists them is not
        is_due[i] = due[i] <= step
    n_due = 0
    for word in range(n_words):
        if any_due[word]:
            for i in range(8 * word, 8 * word + 8):
                chosen[n_due] = i
                n_due += is_due[i]
    return chosen[:n_due]


@kernel()
def _progress(
    agents: Agents, who: np.ndarray, rules: Rules, tallies: np.ndarray, step: int
) -> None:
    """Move on those whose time has come. A stage of no length is passed in the same step."""
    key, _, _, state, due, recoveries = agents
    for i in who:
        while due[i] <= step:
            tallies[state[i]] -= 1
            if state[i] == EXPOSED:
                state[i], due[i] = INFECTED, step + rules.infectious_steps
            elif state[i] == INFECTED:
                if uniform(bits(key[i], FATE), recoveries[i]) < rules.fatal_share:
                    state[i], due[i] = DEAD, NEVER
                else:
                    state[i], due[i] = REMOVED, step + rules.immune_steps
                    recoveries[i] += 1
            elif state[i] == REMOVED:
                state[i], due[i] = (
                    SUSCEPTIBLE,
                    _vaccination_step(key[i], recoveries[i], rules, step),
                )
            else:
                state[i], due[i] = VACCINATED, NEVER
            tallies[state[i]] += 1


@kernel()
def start_clocks(agents: Agents, rules: Rules, step: int) -> None:
    """Set when the state of each new agent is due to change."""
    key, _, _, state, due, recoveries = agents
    for i in range(len(due)):
        if state[i] == SUSCEPTIBLE:
            due[i] = _vaccination_step(key[i], recoveries[i], rules, step)
        else:
            due[i] = step + rules.infectious_steps if state[i] == INFECTED else NEVER


@kernel()
def _vaccination_step(key: Key, recoveries: int, rules: Rules, step: int) -> int:
    if rules.vaccinations_per_step == 0:
        return NEVER
    wait = exponential(bits(key, VACCINE), recoveries) / rules.vaccinations_per_step
    return max(step, rules.vaccination_start) + 1 + int(min(wait, NEVER))
