"""Rectangular obstacles, each a row [left, bottom, right, top]."""

from typing import Any

import numpy as np

from simulators.base import Params
from simulators.compiled import kernel
from simulators.lattice import room

MAX_OBSTACLES = 100
SEAL = 1e-9
"""Obstacles are grown by this, so that nothing slips between two that touch, or along a wall."""


def parse_obstacles(value: Any) -> np.ndarray:
    """Check the user's list of rectangles."""
    boxes = room.table(value, 4, "[left, bottom, right, top] rectangles")
    if len(boxes) > MAX_OBSTACLES:
        raise ValueError(f"{len(boxes)} are too many: give at most {MAX_OBSTACLES}")
    if (boxes[:, 2:] <= boxes[:, :2]).any():
        raise ValueError("a rectangle has no area: give left < right and bottom < top")
    return boxes


def check_obstacles(params: Params) -> None:
    """Raise ValueError if the obstacles miss the room, or leave no place for the crowd."""
    boxes, size = params["obstacles"], params["size"]
    if boxes is None:
        return
    if (boxes < 0).any() or (boxes > size).any():
        raise ValueError(f"an obstacle reaches outside the room: give corners from 0 to {size}")
    area, total = (
        free_tiles(size, sealed(params))[1].prod(axis=1).sum(),
        room.total_population(params),
    )
    if total > area + 1e-3:
        raise ValueError(
            f"{total} particles do not fit on the {area:.6g} sites that the obstacles leave free: "
            "shrink the obstacles, or lower n_active and n_passive"
        )
    sites = room.given_sites(params)
    buried = sites[covered(sites - 0.5, sealed(params))]
    if len(buried):
        raise ValueError(f"the position {buried[0].tolist()} is in an obstacle: move one of them")


def sealed(params: Params) -> np.ndarray:
    """The obstacles as the kernel sees them."""
    if params["obstacles"] is None:
        return np.empty((0, 4))
    return np.ascontiguousarray(params["obstacles"] + [-SEAL, -SEAL, SEAL, SEAL])


def covered(points: np.ndarray, boxes: np.ndarray) -> np.ndarray:
    """Which points lie in an obstacle or on its edge."""
    inside = np.zeros(len(points), bool)
    for box in boxes:
        inside |= ((box[:2] <= points) & (points <= box[2:])).all(axis=1)
    return inside


def free_tiles(size: int, boxes: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Rectangles that tile the free floor: their lower left corners, and their sides."""
    xs, ys = (np.union1d([0, size], boxes[:, axis::2].clip(0, size)) for axis in (0, 1))
    corners = np.stack(np.meshgrid(xs[:-1], ys[:-1]), axis=-1).reshape(-1, 2)
    sides = np.stack(np.meshgrid(np.diff(xs), np.diff(ys)), axis=-1).reshape(-1, 2)
    free = ~covered(corners + sides / 2, boxes)
    return corners[free], sides[free]


def scatter(count: int, size: int, boxes: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """Points uniform on the free floor."""
    uniform = rng.random((count, 2))
    if len(boxes) == 0 or count == 0:
        return size * uniform
    corners, sides = free_tiles(size, boxes)
    areas = sides.prod(axis=1)
    tile = rng.choice(len(areas), count, p=areas / areas.sum())
    return corners[tile] + sides[tile] * uniform


@kernel()
def slide(start: float, end: float, across: float, axis: int, boxes: np.ndarray) -> float:
    """Where a move along `axis` ends: at `end`, or on the first face in its way."""
    for box in range(len(boxes)):
        if boxes[box, 1 - axis] < across < boxes[box, 3 - axis]:
            low, high = boxes[box, axis], boxes[box, axis + 2]
            if start <= low:
                end = min(end, low)
            elif start >= high:
                end = max(end, high)
    return end
