"""One run of the planet: sets up the agents, calls the kernels, and gathers the output."""

from typing import Any

import numpy as np

from simulators.base import Output, Params
from simulators.planet.births import Births
from simulators.planet.clock import recording, steps_to_reach, steps_within
from simulators.planet.contacts import Grid
from simulators.planet.movement import scatter
from simulators.planet.roster import Roster
from simulators.planet.state import (
    DEAD,
    INFECTED,
    RESISTANT,
    SUSCEPTIBLE,
    TALLIES,
    Agents,
    Rules,
)
from simulators.planet.steps import Scratch, advance, start_clocks
from simulators.planet.zones import as_caps, cartesian

ABSENT = -1
"""The state that pads a snapshot when the population changes in size."""
_SPARE_ROOM = 1.1
"""So that a growing population does not need new working memory in every step."""
_MOVES_IN_A_CALL = 10**8
"""Compiled code cannot be interrupted, so it returns a few times a second."""


class World:
    """The agents at some step, and the curves up to that step."""

    def __init__(self, params: Params, seed: int) -> None:
        self.params, self.rules = params, _rules(params)
        self.zones = as_caps(params["forbidden_zones"])
        size = params["n_agents"]
        n_infected = round(params["initial_infected"] * size)
        n_susceptible = min(round(params["susceptible_fraction"] * size), size - n_infected)
        self.tallies = np.zeros(len(TALLIES), np.int64)
        self.tallies[[INFECTED, SUSCEPTIBLE]] = n_infected, n_susceptible
        self.tallies[RESISTANT] = size - n_infected - n_susceptible

        # The resistant come last, and are left out unless they are drawn or have offspring.
        everyone = self.rules.has_snapshots or self.rules.has_births
        self.agents = Agents.blank(size if everyone else n_infected + n_susceptible)
        self.agents.state[:] = RESISTANT
        self.agents.state[: n_infected + n_susceptible] = SUSCEPTIBLE
        self.agents.state[:n_infected] = INFECTED
        scatter(self.agents, self.zones, seed)
        start_clocks(self.agents, self.rules, 0)
        self.births = None
        if self.rules.has_births:
            self.births = Births(self.agents, lifespan(params), params, self.rules, self.zones)

        self._make_room(len(self.agents.key))
        self.step, self.peak, self.peak_step = 0, n_infected, 0
        self.time, self.recorded_steps = recording(params)
        self.curves = np.repeat(self.tallies[:, None].astype(float), len(self.time), axis=1)

    def run(self) -> Output:
        """Go on to the end, stopping for each snapshot."""
        dt = self.params["dt"]
        last = steps_within(self.params["duration"], dt)
        # Counted from the end, so that a single snapshot is of the last step.
        stops = np.linspace(last, 0, self.params["snapshots"])[::-1].round().astype(int)
        frames = []
        for stop in stops.tolist():
            self._go_to(stop)
            frames.append((cartesian(self.agents.theta, self.agents.phi), self.agents.state.copy()))
        self._go_to(last)

        output: dict[str, Any] = {"time": self.time, **dict(zip(TALLIES, self.curves, strict=True))}
        output["new_infections"] = np.diff(output["cumulative_infections"], prepend=0)
        output["peak_infected"], output["peak_time"] = float(self.peak), self.peak_step * dt
        locked_steps = min(self.rules.lockdown_end, last) - min(self.rules.lockdown_start, last)
        output["mobility_lost"] = (1 - self.rules.lockdown_factor) * locked_steps * dt
        if frames:
            output |= {"snapshot_time": stops * dt, **_stack(frames)}
        return output

    def _make_room(self, n_agents: float) -> None:
        self.room = int(n_agents)
        self.grid = Grid.for_agents(self.room, self.rules.infection_distance)
        self.scratch = Scratch.for_agents(self.room, len(self.zones) > 0)

    def _go_to(self, stop: int) -> None:
        while self.step < stop:
            end = min(stop, self.step + 1 + _MOVES_IN_A_CALL // (len(self.agents.key) + 1))
            if self.births is not None:
                end = self.step + 1
                self.agents = self.births.renew(self.agents, self.tallies, end)
                if len(self.agents.key) > self.room:
                    self._make_room(_SPARE_ROOM * len(self.agents.key))
            roster = Roster.of(self.agents, self.rules)
            peak, peak_step = advance(
                self.agents,
                roster,
                self.rules,
                self.zones,
                self.grid,
                self.scratch,
                self.tallies,
                (self.step, end),
                self.recorded_steps,
                self.curves,
            )
            roster.copy_places_to(self.agents)
            if peak > self.peak:
                self.peak, self.peak_step = peak, peak_step
            self.step = end


def lifespan(params: Params) -> int:
    """The steps from birth to maturity."""
    return max(1, steps_to_reach(params["maturity"], params["dt"]))


def _rules(params: Params) -> Rules:
    dt = params["dt"]
    return Rules(
        infection_distance=params["infection_distance"],
        mobility_theta=params["mobility_theta"],
        mobility_phi=params["mobility_phi"],
        latent_steps=steps_to_reach(params["latent_period"], dt),
        infectious_steps=steps_to_reach(params["infectious_period"], dt),
        immune_steps=steps_to_reach(params["immunity_period"], dt),
        fatal_share=params["fatal_share"],
        vaccinations_per_step=params["vaccination_rate"] * dt,
        vaccination_start=steps_to_reach(params["vaccination_start"], dt),
        lockdown_start=steps_to_reach(params["lockdown_start"], dt),
        lockdown_end=steps_to_reach(params["lockdown_end"], dt),
        lockdown_factor=params["lockdown_factor"],
        has_births=params["maturity"] is not None,
        has_snapshots=params["snapshots"] > 0,
    )


def _stack(frames: list[tuple[np.ndarray, np.ndarray]]) -> dict[str, np.ndarray]:
    shape = len(frames), max(len(state) for _, state in frames)
    positions, states = np.full((*shape, 3), np.nan), np.full(shape, ABSENT, np.int8)
    for k, (position, state) in enumerate(frames):
        positions[k, : len(state)], states[k, : len(state)] = position, state
    positions[states == DEAD] = np.nan
    return {"snapshot_position": positions, "snapshot_state": states}
