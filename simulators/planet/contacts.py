"""Finds every susceptible within reach of an infected agent (Eq. 2.1).

Space is cut into boxes at least twice as wide as the reach: square cells on a plane, each with up
to 32 layers in depth, one bit for each. A susceptible belongs to one box, and an infected agent to
the eight nearest, so two who are within reach share a box. Poles and the seam of φ need no special
case. Few agents share a box with the other group, and only those few are looked at in pairs.
"""

import math
from typing import NamedTuple

import numpy as np

from simulators.compiled import kernel
from simulators.planet.geometry import ROUGH_ERROR, place
from simulators.planet.roster import AT_RISK, INFECTIOUS, Roster

# The plane is tilted so that the two crowded poles do not fall on the same cells.
_COS_TILT, _SIN_TILT = np.float32(0.96), np.float32(0.28)
_MOST_LAYERS_PER_RADIUS = np.float32(15)  # with the margins, a diameter fills 32 bits
_LISTING_COST = 4
"""Listing an infected agent takes about this many times as long as marking a susceptible's box."""
_EMPTY = 0


class Grid(NamedTuple):
    """Working memory."""

    cells_per_radius: float
    side: int
    occupied: np.ndarray
    """The layers of each cell that hold someone of one group."""
    first_entry: np.ndarray
    next_entry: np.ndarray
    """Each cell's linked list of the infected. The k-th who is listed has entries 4k + 4 to 7."""
    cell: np.ndarray
    layers: np.ndarray
    """Of each slot; for the infected, the first of their four cells, and two layers."""
    listed: np.ndarray
    chosen: np.ndarray

    @classmethod
    def for_agents(cls, n_agents: int, distance: float) -> "Grid":
        """A grid as fine as the reach allows, with at most about 16 cells for each agent."""
        cells_per_radius = min(0.5 / (distance + ROUGH_ERROR), 2 * math.sqrt(n_agents))
        side = int(2 * cells_per_radius) + 3
        sizes = side * side, side * side, 4 * n_agents + 4, *[n_agents + 1] * 4
        return cls(cells_per_radius, side, *(np.zeros(size, np.uint32) for size in sizes))


@kernel()
def find_contacts(roster: Roster, places: np.ndarray, distance: float, grid: Grid) -> np.ndarray:
    """The susceptible agents who are within `distance` of someone infected."""
    _, _, occupied, first_entry, next_entry, cell, layers, listed, chosen = grid
    theta, phi, agent = roster.theta, roster.phi, roster.agent
    n_susceptible, n_slots = roster.ends[AT_RISK], roster.ends[INFECTIOUS]
    x, y, z = places[0], places[1], places[2]
    _find_boxes(x, y, z, n_susceptible, n_slots, grid)
    _list_infected(_infected_near_susceptibles(n_susceptible, n_slots, grid), grid)

    n_candidates = np.uint64(0)
    for i in range(n_susceptible):  # without branches, as these would be hard to predict
        chosen[n_candidates] = i
        n_candidates += np.uint64(occupied[cell[i]] & layers[i] != 0)

    surely_beyond = np.float32((distance + ROUGH_ERROR) ** 2)
    surely_within = np.float32((distance - ROUGH_ERROR) ** 2 if distance > ROUGH_ERROR else 0)
    entries, contacts = layers, cell  # neither is needed after this loop
    for k in range(n_candidates):
        entries[k] = first_entry[cell[chosen[k]]]
    n_contacts = np.uint64(0)
    # Each round tries one more entry of every candidate's list, again without branches.
    while n_candidates:
        n_left = np.uint64(0)
        for k in range(n_candidates):
            i, entry = chosen[k], entries[k]
            j = listed[np.uint32(entry // 4 - 1)]
            rough = (x[i] - x[j]) ** 2 + (y[i] - y[j]) ** 2 + (z[i] - z[j]) ** 2
            is_contact = rough < surely_within
            if is_contact != (rough <= surely_beyond):
                is_contact = _separation(theta[i], phi[i], theta[j], phi[j]) <= distance
            contacts[n_contacts] = agent[i]
            n_contacts += np.uint64(is_contact)
            chosen[n_left], entries[n_left] = i, next_entry[entry]
            n_left += np.uint64((next_entry[entry] != _EMPTY) & (not is_contact))
        n_candidates = n_left
    return contacts[:n_contacts]


@kernel()
def _find_boxes(
    x: np.ndarray, y: np.ndarray, z: np.ndarray, n_susceptible: int, n_slots: int, grid: Grid
) -> None:
    cell, layers = grid.cell, grid.layers
    scale, side = np.float32(grid.cells_per_radius), np.int32(grid.side)
    depth_scale = scale if scale < _MOST_LAYERS_PER_RADIUS else _MOST_LAYERS_PER_RADIUS
    for i in range(n_slots):
        is_susceptible = np.int32(i) < np.int32(n_susceptible)
        shift = np.float32(0.75) if is_susceptible else np.float32(0.25)
        row = np.int32((_COS_TILT * x[i] + _SIN_TILT * z[i]) * scale + (scale + shift))
        cell[i] = row * side + np.int32(y[i] * scale + (scale + shift))
        depth = (_COS_TILT * z[i] - _SIN_TILT * x[i]) * depth_scale + (depth_scale + shift)
        layers[i] = (1 if is_susceptible else 3) << (np.int32(depth) & 31)


@kernel()
def _infected_near_susceptibles(n_susceptible: int, n_slots: int, grid: Grid) -> int:
    """Put into `listed` the infected who may have a contact, and count them."""
    _, _, occupied, _, _, cell, layers, listed, _ = grid
    n_infected = n_slots - n_susceptible
    if _LISTING_COST * n_infected < n_susceptible:  # too few to be worth sifting
        for k in range(n_infected):
            listed[k] = n_susceptible + k
        return n_infected
    for k in range(len(occupied)):
        occupied[k] = 0
    for i in range(n_susceptible):
        occupied[cell[i]] |= layers[i]
    n_listed, one, side = np.uint64(0), np.uint64(1), np.uint64(grid.side)
    for j in range(np.uint64(n_susceptible), np.uint64(n_slots)):
        low, high = np.uint64(cell[j]), cell[j] + side
        near = occupied[low] | occupied[low + one] | occupied[high] | occupied[high + one]
        listed[n_listed] = j
        n_listed += np.uint64(near & layers[j] != 0)
    return np.int64(n_listed)  # type: ignore[return-value]


@kernel()
def _list_infected(n_listed: int, grid: Grid) -> None:
    _, side, occupied, first_entry, next_entry, cell, layers, listed, _ = grid
    for k in range(len(occupied)):
        occupied[k] = 0
    for k in range(n_listed):
        j = listed[k]
        for corner in range(4):
            entry = np.uint32(4 * k + 4 + corner)
            touched = np.uint32(cell[j] + corner // 2 * side + corner % 2)
            # The list of an unoccupied cell is left from an earlier step.
            next_entry[entry] = first_entry[touched] * (occupied[touched] != 0)
            first_entry[touched] = entry
            occupied[touched] |= layers[j]


@kernel()
def _separation(theta: float, phi: float, other_theta: float, other_phi: float) -> float:
    a, b = place(theta, phi), place(other_theta, other_phi)
    return math.sqrt((a[0] - b[0]) ** 2 + (a[1] - b[1]) ** 2 + (a[2] - b[2]) ** 2)
