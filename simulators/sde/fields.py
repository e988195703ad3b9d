"""How parcels act on each other: through their densities on a grid of square cells."""

from typing import NamedTuple

import numpy as np

from simulators.compiled import kernel
from simulators.sde.noise import FAST
from simulators.sde.state import ACTIVE, PASSIVE, Parcels, Setting, X, Y


class Fields(NamedTuple):
    """The cells, row by row from the bottom left."""

    cell: np.ndarray
    """Where each parcel is."""
    mass: np.ndarray
    """The mass of each state in each cell."""
    density: np.ndarray
    conversion: np.ndarray
    """The rate at which a passive would turn active if it could hop freely."""


def empty_fields(cells: int, parcels: int) -> Fields:
    """Space for the fields of that many cells a side."""
    n = cells**2
    return Fields(np.empty(parcels, np.uint32), np.empty((3, n)), np.empty(n), np.empty(n))


@kernel(fastmath=FAST)
def deposit(setting: Setting, parcels: Parcels, fields: Fields) -> None:
    """Work out the fields from where the parcels are."""
    position, state, mass, _ = parcels
    cell, cell_mass, density, conversion = fields
    scale, last = setting.cells / setting.size, setting.cells - 1.0
    for i in range(len(state)):
        column = np.int32(min(position[X, i] * scale, last))
        row = np.int32(min(position[Y, i] * scale, last))
        cell[i] = row * setting.cells + column
    cell_mass[:] = 0
    for i in range(len(state)):
        cell_mass[state[i], cell[i]] += mass[i]

    for c in range(len(density)):
        density[c] = (cell_mass[ACTIVE, c] + cell_mass[PASSIVE, c]) * scale**2
        a = min(1.0, cell_mass[ACTIVE, c] * scale**2)
        # A site has four neighbours; the share 4/L of the sites that lie along a wall have three.
        inside, edge = (
            (1 - (1 - a) ** 3, 1 - (1 - a) ** 2) if setting.any_neighbour else (a**3, a**2)
        )
        conversion[c] = 4 * inside + 3 * edge * 4 / setting.size


@kernel(fastmath=FAST)
def read_fields(
    setting: Setting, parcels: Parcels, fields: Fields, velocity: np.ndarray, rate: np.ndarray
) -> None:
    """Fill in each parcel's drift velocity and its rate of conversion."""
    position, state, mass, _ = parcels
    cell, _, density, conversion = fields
    per_area = (setting.cells / setting.size) ** 2
    f = np.empty(len(state))
    for i in range(len(state)):  # a loop to itself, as looking up cells cannot be vectorised
        f[i], rate[i] = 1 - density[cell[i]], conversion[cell[i]]
    for i in range(len(state)):
        f[i] = max(0.0, f[i] + mass[i] * per_area)
        rate[i] *= f[i]
    for i in range(len(state)):
        guided = (state[i] == ACTIVE) & (position[Y, i] >= setting.blind_below)
        speed = setting.drift * f[i] * guided
        velocity[X, i], velocity[Y, i] = speed * np.sign(setting.size / 2 - position[X, i]), speed


@kernel()
def repel(setting: Setting, fields: Fields, velocity: np.ndarray) -> None:
    """Add −κ∇ρ, by central differences with the outer cells mirrored in the walls."""
    n, density = setting.cells, fields.density
    scale = setting.repulsion * n / (2 * setting.size)
    for i in range(len(fields.cell)):
        c = np.int64(fields.cell[i])
        row, column = divmod(c, n)
        velocity[X, i] -= scale * (density[c + (column < n - 1)] - density[c - (column > 0)])
        velocity[Y, i] -= scale * (density[c + n * (row < n - 1)] - density[c - n * (row > 0)])
