"""The room and its crowd: the parameters and outputs that `lattice` and `sde` have in common."""

import math
from typing import Any

import numpy as np

from simulators.base import Parameter, Params
from simulators.times import OUTPUT_TIMES, check_output_times

MAX_SIZE = 2000
GRID_INTERVALS = 100
CROWD = 1200
SPECIES = ("active", "passive")


def table(value: Any, columns: int, row: str) -> np.ndarray:
    """`value` as finite numbers in that many columns. `row` describes one row, for the error."""
    try:
        rows = np.asarray(value)
    except ValueError:  # ragged
        raise ValueError(f"give a list of {row}") from None
    if rows.shape == (0,):
        return np.empty((0, columns))
    if rows.dtype.kind not in "iuf" or rows.shape[1:] != (columns,) or not np.isfinite(rows).all():
        raise ValueError(f"give a list of {row}")
    return rows.astype(float)


def _sites(value: Any) -> np.ndarray:
    sites = table(value, 2, "[x, y] sites")
    if (sites != sites.round()).any() or (sites < 1).any() or (sites > MAX_SIZE).any():
        raise ValueError("give whole numbers from 1 to size")
    return sites.astype(np.int64)


def _rows(value: Any) -> int:
    try:
        return Parameter("visibility", 0, valid=(0, math.inf)).check(value)
    except ValueError:
        raise ValueError(f"{value!r} is not valid: give a whole number of rows") from None


PARAMETERS = (
    Parameter("size", 60, "sites", "side L of the square room", (1, MAX_SIZE)),
    Parameter(
        "door_width", 20, "sites", "width ω of the door in the top wall", (0, MAX_SIZE), (1, 60)
    ),
    Parameter("n_active", CROWD, "particles", "active particles at the start", (0, MAX_SIZE**2)),
    Parameter("n_passive", CROWD, "particles", "passive particles at the start", (0, MAX_SIZE**2)),
    Parameter(
        "drift", 0.1, "1/time", "extra rate ε of an active's hops to the door", (0, 100), (0, 0.5)
    ),
    Parameter(
        "visibility", None, "rows", "top rows in which the drift acts; all if unset", parse=_rows
    ),
    Parameter("duration", 500.0, "time", "length of the run", (1e-9, 1e9)),
    Parameter(
        "conversion",
        "all",
        "",
        "how many of its other neighbours must be active to turn a passive that has just hopped",
        choices=("all", "any"),
    ),
    Parameter(
        "active_positions", None, "sites", "[x, y] of each active; uniform if unset", parse=_sites
    ),
    Parameter(
        "passive_positions", None, "sites", "[x, y] of each passive; uniform if unset", parse=_sites
    ),
    OUTPUT_TIMES,
    Parameter("snapshots", 0, "", "evenly spaced states to add to the output", (0, 10_000)),
)

UNITS = {
    "time": "time",
    "active": "particles",
    "passive": "particles",
    "exited": "particles",
    "current": "particles/time",
    "peak_active": "particles",
    "snapshot_time": "time",
}


def population(params: Params, species: str) -> int:
    """How many of a species there are at the start."""
    sites = params[f"{species}_positions"]
    return params[f"n_{species}"] if sites is None else len(sites)


def total_population(params: Params) -> int:
    """How many particles there are at the start."""
    return sum(population(params, species) for species in SPECIES)


def given_sites(params: Params) -> np.ndarray:
    """The sites that the user has filled, of either species."""
    lists = (params[f"{species}_positions"] for species in SPECIES)
    return np.concatenate([np.empty((0, 2), np.int64), *(s for s in lists if s is not None)])


def door_span(params: Params) -> tuple[int, int]:
    """The door's edges, measured from the left wall: its sites are left < x ≤ right."""
    left = (params["size"] - params["door_width"]) // 2
    return left, left + params["door_width"]


def blind_rows(params: Params) -> int:
    """The number of bottom rows, from which the door cannot be seen."""
    visibility = params["visibility"]
    return 0 if visibility is None else max(0, params["size"] - visibility)


def output_times(params: Params) -> np.ndarray:
    """The times at which curves are recorded."""
    times = params["output_times"]
    if times is None:
        return np.linspace(0, params["duration"], GRID_INTERVALS + 1)
    return np.array(times)


def snapshot_times(params: Params) -> np.ndarray:
    """Evenly spaced times; a single snapshot shows the end."""
    if params["snapshots"] <= 1:
        return np.array(params["snapshots"] * [params["duration"]])
    return np.linspace(0, params["duration"], params["snapshots"])


def curves(
    time: np.ndarray, active: np.ndarray, passive: np.ndarray, exited: np.ndarray
) -> dict[str, Any]:
    """The curves that both models give."""
    current = np.divide(exited, time, out=np.zeros(len(time)), where=time > 0)
    return {
        "time": time,
        "active": active,
        "passive": passive,
        "exited": exited,
        "current": current,
    }


def check_room(params: Params) -> None:
    """Raise ValueError if the door, the crowd or the output times do not fit."""
    size, total = params["size"], total_population(params)
    if params["door_width"] > size:
        raise ValueError(
            f"a door of {params['door_width']} sites does not fit a wall of {size}: "
            "lower door_width or raise size"
        )
    if total > size**2:
        raise ValueError(
            f"{total} particles do not fit on {size} × {size} = {size**2} sites, one to a site: "
            f"raise size to at least {math.isqrt(total - 1) + 1}, or lower n_active and n_passive"
        )
    _check_positions(params)
    check_output_times(params)


def _check_positions(params: Params) -> None:
    for species in SPECIES:
        count, listed = params[f"n_{species}"], population(params, species)
        if count not in (listed, CROWD):
            raise ValueError(
                f"n_{species} = {count}, but {species}_positions lists {listed}: "
                f"leave n_{species} out"
            )
    sites = given_sites(params)
    if len(sites) == 0:
        return
    outside = sites[sites.max(axis=1) > params["size"]]
    if len(outside):
        raise ValueError(
            f"the position {outside[0].tolist()} is outside the room: "
            f"give coordinates from 1 to size = {params['size']}"
        )
    distinct, counts = np.unique(sites, axis=0, return_counts=True)
    if counts.max() > 1:
        raise ValueError(
            f"the position {distinct[counts.argmax()].tolist()} is given more than once, "
            "but a site holds one particle: move the others"
        )
