"""Finds every susceptible within reach of an infected agent (Eq. 2.1).

The sphere is projected onto a plane, which never lengthens a distance, and the plane is cut into
square cells. Each infected agent is listed in the cells that its reach touches, so a susceptible
looks in one cell only. Poles and the seam of φ need no special case.
"""

import math
from typing import NamedTuple

import numpy as np

from simulators.compiled import kernel
from simulators.planet.geometry import ROUGH_ERROR, place
from simulators.planet.state import INFECTED, SUSCEPTIBLE, Agents

# The plane is tilted so that the two crowded poles do not fall on the same cells.
_COS_TILT, _SIN_TILT = np.float32(0.96), np.float32(0.28)
_EMPTY = 0


class Grid(NamedTuple):
    """Working memory. The lists are linked, and all are empty between steps."""

    side: int
    first_entry: np.ndarray
    """For each cell."""
    entries: np.ndarray
    """Rows of an agent, the next entry of the cell, and the cell."""
    cell: np.ndarray
    """For each agent."""
    chosen: np.ndarray

    @classmethod
    def for_agents(cls, n_agents: int, distance: float) -> "Grid":
        """Cells are wider than the reach's diameter, so that it touches four at most."""
        side = max(1, int(min(0.99 / (distance + ROUGH_ERROR), 3 * math.sqrt(n_agents))))
        return cls(
            side,
            np.zeros(side * side, np.uint32),
            np.empty((4 * n_agents + 1, 3), np.uint32),
            np.empty(n_agents, np.uint32),
            np.empty(n_agents + 1, np.uint32),
        )


@kernel()
def find_contacts(agents: Agents, places: np.ndarray, distance: float, grid: Grid) -> np.ndarray:
    """The susceptibles who are within `distance` of someone infected."""
    state, theta, phi = agents.state, agents.theta, agents.phi
    side, first_entry, entries, cell, chosen = grid
    x, y, z = places[0], places[1], places[2]
    reach = np.float32(distance + ROUGH_ERROR)
    n_entries = _list_infected(state, places, reach, grid)

    for i in range(len(state)):
        cell[i] = _band(_across(x[i], z[i]), side) * side + _band(y[i], side)
    n_candidates = 0
    for i in range(len(state)):  # without branches, as these would be hard to predict
        chosen[np.uint32(n_candidates)] = i
        n_candidates += (first_entry[cell[i]] != _EMPTY) & (state[i] == SUSCEPTIBLE)

    n_contacts = 0
    for k in range(n_candidates):
        i = chosen[k]
        entry = first_entry[cell[i]]
        while entry != _EMPTY:
            j, entry = entries[entry, 0], entries[entry, 1]
            near = (x[i] - x[j]) ** 2 + (y[i] - y[j]) ** 2 + (z[i] - z[j]) ** 2 <= reach * reach
            if near and _separation(theta[i], phi[i], theta[j], phi[j]) <= distance:
                chosen[n_contacts] = i
                n_contacts += 1
                break

    for entry in range(1, n_entries + 1):
        first_entry[entries[entry, 2]] = _EMPTY
    return chosen[:n_contacts]


@kernel()
def _list_infected(state: np.ndarray, places: np.ndarray, reach: float, grid: Grid) -> int:
    side, first_entry, entries, _, chosen = grid
    n_infected = 0
    for i in range(len(state)):
        chosen[np.uint32(n_infected)] = i
        n_infected += state[i] == INFECTED
    n_entries = 0
    for k in range(n_infected):
        i = chosen[k]
        u, v = _across(places[0, i], places[2, i]), places[1, i]
        for row in range(_band(u - reach, side), _band(u + reach, side) + 1):
            for column in range(_band(v - reach, side), _band(v + reach, side) + 1):
                cell = row * side + column
                n_entries += 1
                entries[n_entries, 0] = i
                entries[n_entries, 1] = first_entry[cell]
                entries[n_entries, 2] = cell
                first_entry[cell] = n_entries
    return n_entries


@kernel(forceinline=True)
def _across(x: float, z: float) -> float:
    return _COS_TILT * x + _SIN_TILT * z


@kernel(forceinline=True)
def _band(coordinate: float, side: int) -> np.int32:
    scaled = (coordinate + np.float32(1)) * np.float32(side / 2)
    return np.int32(min(max(scaled, np.float32(0)), np.float32(side - 1)))


@kernel()
def _separation(theta: float, phi: float, other_theta: float, other_phi: float) -> float:
    a, b = place(theta, phi), place(other_theta, other_phi)
    return math.sqrt((a[0] - b[0]) ** 2 + (a[1] - b[1]) ** 2 + (a[2] - b[2]) ** 2)
