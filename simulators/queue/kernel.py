"""The walk through the queue, and how close each pair of people comes. Feet and seconds."""

import math
from typing import NamedTuple

import numpy as np

from simulators.compiled import kernel

DT = 0.05
RELAXATION_TIME = 0.4
REPULSION = 10.0  # ft/s² at a gap of one foot
STEPS_PER_LOOK = 10


class Floor(NamedTuple):
    """Parallel lanes, joined at alternate ends by semicircles."""

    n_lanes: int
    lane_length: float
    lane_width: float
    walled: bool


@kernel(forceinline=True)
def path_length(floor: Floor) -> float:
    """The distance from the entrance to the desk, along the middle of the lanes."""
    bend = math.pi * floor.lane_width / 2
    return floor.n_lanes * floor.lane_length + (floor.n_lanes - 1) * bend


@kernel()
def locate(floor: Floor, along: np.ndarray, offset: np.ndarray, points: np.ndarray) -> None:
    """Fill `points` with the (x, y) of people `along` the path and `offset` to its left."""
    length, radius = floor.lane_length, floor.lane_width / 2
    period = length + math.pi * radius
    for i in range(len(along)):
        lane = min(int(along[i] / period), floor.n_lanes - 1)
        into_lane = along[i] - lane * period
        sine, cosine = 0.0, 1.0
        if into_lane > length:
            angle = (into_lane - length) / radius
            sine, cosine = math.sin(angle), math.cos(angle)
        heading, start = (-1.0, length) if lane % 2 else (1.0, 0.0)
        points[i, 0] = start + heading * (min(into_lane, length) + radius * sine) - offset[i] * sine
        points[i, 1] = (2 * lane + 1 - cosine) * radius + offset[i] * heading * cosine


@kernel(forceinline=True)
def _wall_between(floor: Floor, x0: float, y0: float, x1: float, y1: float) -> bool:
    """Whether the line between two people crosses a wall. Each wall is open at its bend."""
    lane0, lane1 = int(y0 / floor.lane_width + 0.5), int(y1 / floor.lane_width + 0.5)
    for wall in range(min(lane0, lane1), max(lane0, lane1)):
        crossing = x0 + (x1 - x0) * ((wall + 0.5) * floor.lane_width - y0) / (y1 - y0)
        if crossing > 0.0 if wall % 2 else crossing < floor.lane_length:
            return True
    return False


@kernel()
def _note_distances(floor: Floor, points: np.ndarray, reach: float, closest: np.ndarray) -> None:
    """Lower `closest[i, j]`, i < j, to the squared distance, missing no pair within `reach`."""
    count = len(points)
    width = floor.lane_length + 2 * floor.lane_width
    height = floor.n_lanes * floor.lane_width
    # Cells grow on a sparse floor, so that there are never many more of them than people.
    side = max(reach, math.sqrt(width * height / (4 * count)))
    columns = int(width / side) + 3  # an empty border spares the tests for edges
    newest = np.full(columns * (int(height / side) + 3), -1)
    earlier = np.empty(count, np.int64)
    for j in range(count):
        x, y = points[j, 0], points[j, 1]
        row, column = int((y + floor.lane_width / 2) / side), int((x + floor.lane_width) / side)
        cell = (row + 1) * columns + column + 1
        for middle in (cell - columns, cell, cell + columns):
            for neighbour in range(middle - 1, middle + 2):
                i = newest[neighbour]
                while i >= 0:
                    squared = (points[i, 0] - x) ** 2 + (points[i, 1] - y) ** 2
                    if not (
                        floor.walled and _wall_between(floor, points[i, 0], points[i, 1], x, y)
                    ):
                        closest[i, j] = min(closest[i, j], squared)
                    i = earlier[i]
        earlier[j] = newest[cell]
        newest[cell] = j


@kernel(forceinline=True)
def _advance(along: np.ndarray, speed: np.ndarray, spacing: np.ndarray, free_speed: float) -> None:
    """One step of Eqs. 1–3. The first person has nobody ahead."""
    speed[0] += DT * (free_speed - speed[0]) / RELAXATION_TIME
    for i in range(1, len(along)):
        nearness = 1.0 / (along[i - 1] - along[i])
        wanted = free_speed * max(0.0, 1.0 - spacing[i] * nearness)
        force = (wanted - speed[i]) * (1 / RELAXATION_TIME) - REPULSION * nearness**13
        speed[i] = max(0.0, speed[i] + DT * force)
    for i in range(len(along)):
        along[i] += DT * speed[i]


@kernel()
def walk(
    floor: Floor,
    along: np.ndarray,
    spacing: np.ndarray,
    offset: np.ndarray,
    free_speed: float,
    service_steps: int,
    reach: float,
    closest: np.ndarray,
    snapshot_steps: np.ndarray,
    snapshots: np.ndarray,
) -> int:
    """Move people from `along` until all have left, and return the number of steps.

    `closest` receives least squared distances, exact for the pairs that come within `reach`.
    `snapshots` receives the places of those on the floor before each of `snapshot_steps`.
    """
    n_people, desk = len(along), path_length(floor)
    speed, points = np.zeros(n_people), np.empty((n_people, 2))
    head = outside = step = served = frame = 0
    while head < n_people:
        while outside < n_people and along[outside] >= 0.0:
            outside += 1
        here = slice(head, outside)
        if step % STEPS_PER_LOOK == 0 and outside - head > 1:
            locate(floor, along[here], offset[here], points[here])
            _note_distances(floor, points[here], reach, closest[head:, head:])
        while frame < len(snapshot_steps) and snapshot_steps[frame] == step:
            locate(floor, along[here], offset[here], snapshots[frame, head:])
            frame += 1

        _advance(along[head:], speed[head:], spacing[head:], free_speed)
        step += 1
        if along[head] >= desk:
            if served >= service_steps:
                head, served = head + 1, 0
            else:
                along[head], speed[head], served = desk, 0.0, served + 1
    return step
