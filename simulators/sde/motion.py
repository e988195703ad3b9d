"""How parcels move. Each stage is a simple loop, so that the compiler can vectorise it."""

import math

import numpy as np

from simulators import keyed
from simulators.compiled import kernel
from simulators.sde.noise import EXPONENTIAL_X, FAST, NORMAL_X
from simulators.sde.obstacles import slide
from simulators.sde.state import GONE, Parcels, Setting, X, Y


@kernel(fastmath=FAST)
def diffuse(
    size: float,
    dt: float,
    position: np.ndarray,
    velocity: np.ndarray,
    noise: np.ndarray,
    moved: np.ndarray,
    push: np.ndarray,
) -> None:
    """Move between the walls. `push` is the Skorokhod term, signed as the way that it points."""
    spread = math.sqrt(2 * dt)
    for axis in range(2):
        for i in range(position.shape[1]):
            start = position[axis, i]
            step = velocity[axis, i] * dt + spread * noise[NORMAL_X + axis, i]
            outward = 1.0 if start > size / 2 else -1.0
            # The farthest that this step's Brownian bridge goes toward the nearer wall.
            root = np.sqrt(np.float32(step * step + 4 * dt * noise[EXPONENTIAL_X + axis, i]))
            inward = -outward * max(0.0, (outward * step + root) / 2 - min(start, size - start))
            push[axis, i] = inward
            moved[axis, i] = min(max(start + step + inward, 0.0), size)


@kernel()
def stop_at_obstacles(
    size: float, boxes: np.ndarray, parcels: Parcels, moved: np.ndarray, push: np.ndarray
) -> None:
    """Cut the moves short, x first and then y, on the faces that they meet."""
    position, state, _, local_time = parcels
    for i in range(len(state)):
        for axis in range(2):
            start, end = position[axis, i], moved[axis, i]
            across = position[Y, i] if axis == X else moved[X, i]
            wall = size if push[axis, i] < 0 else 0.0
            if push[axis, i] and slide(start, wall, across, axis, boxes) != wall:
                end, push[axis, i] = end - push[axis, i], 0.0  # that wall is behind an obstacle
            moved[axis, i] = min(max(slide(start, end, across, axis, boxes), 0.0), size)
            if state[i] != GONE:
                local_time[i] += abs(end - moved[axis, i])


@kernel()
def jump(setting: Setting, dt: float, boxes: np.ndarray, parcels: Parcels, key: np.uint64) -> None:
    """Make the jumps that fall within a step. A wall or an obstacle cuts a jump short."""
    position, state, _, local_time = parcels
    for i in range(len(state)):
        own, draw = keyed.bits(key, i), 0
        left = setting.jump_rate * dt - keyed.exponential(own, draw)
        while left > 0 and state[i] != GONE:
            for axis in range(2):
                start, across = position[axis, i], position[1 - axis, i]
                end = start + setting.jump_size * keyed.normal(own, draw + 1 + axis)
                position[axis, i] = min(
                    max(slide(start, end, across, axis, boxes), 0.0), setting.size
                )
                local_time[i] += abs(end - position[axis, i])
            draw += 3
            left -= keyed.exponential(own, draw)
