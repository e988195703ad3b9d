"""The time stepping of the reflected SDEs."""

import numpy as np

from simulators import keyed
from simulators.compiled import kernel
from simulators.sde.fields import Fields, deposit, read_fields, repel
from simulators.sde.motion import diffuse, jump, stop_at_obstacles
from simulators.sde.noise import EXPONENTIAL_FATE, FAST, ROWS, fill_noise
from simulators.sde.state import ACTIVE, GONE, PASSIVE, Parcels, Setting, X, Y

LOCAL_TIME = 3
"""The totals are the mass in each of the three states, and then the sum of mass × |Φ|."""


@kernel(fastmath=FAST)
def _settle(
    setting: Setting,
    dt: float,
    parcels: Parcels,
    moved: np.ndarray,
    push: np.ndarray,
    rate: np.ndarray,
    luck: np.ndarray,
) -> None:
    """Take the moves, and let parcels leave or turn active."""
    position, state, _, local_time = parcels
    for i in range(len(state)):
        local_time[i] += (abs(push[X, i]) + abs(push[Y, i])) * (state[i] != GONE)
    for i in range(len(state)):
        in_door = (setting.door_left < moved[X, i]) & (moved[X, i] <= setting.door_right)
        # An exponential variate falls below h with probability 1 − exp(−h).
        leaves = (state[i] == ACTIVE) & in_door & (luck[i] < -2 * push[Y, i])
        turns = (state[i] == PASSIVE) & (luck[i] < rate[i] * dt)
        state[i] = GONE if leaves else ACTIVE if turns else state[i]
    for axis in range(2):
        for i in range(len(state)):
            position[axis, i] = moved[axis, i]


@kernel(fastmath=FAST | {"reassoc"})
def _add_up(parcels: Parcels, fields: Fields, totals: np.ndarray) -> None:
    for state in range(3):
        total = 0.0
        for c in range(len(fields.density)):
            total += fields.mass[state, c]
        totals[state] = total
    total = 0.0
    for i in range(len(parcels.mass)):
        total += parcels.mass[i] * parcels.local_time[i]
    totals[LOCAL_TIME] = total


@kernel(nogil=True)
def integrate(
    setting: Setting,
    boxes: np.ndarray,
    parcels: Parcels,
    fields: Fields,
    key: int,
    first_step: int,
    dt: np.ndarray,
    totals: np.ndarray,
) -> None:
    """Take steps of the lengths `dt` in place. Row k of `totals` is the state after k of them."""
    n = len(parcels.state)
    noise, rate = np.empty((ROWS, n), np.float32), np.empty(n)
    velocity, moved, push = np.empty((2, n)), np.empty((2, n)), np.empty((2, n))
    for k in range(len(dt) + 1):
        deposit(setting, parcels, fields)
        _add_up(parcels, fields, totals[k])
        if k == len(dt):
            break
        fill_noise(noise, keyed.bits(key, 2 * (first_step + k)))
        read_fields(setting, parcels, fields, velocity, rate)
        if setting.repulsion:
            repel(setting, fields, velocity)
        diffuse(setting.size, dt[k], parcels.position, velocity, noise, moved, push)
        if len(boxes):
            stop_at_obstacles(setting.size, boxes, parcels, moved, push)
        _settle(setting, dt[k], parcels, moved, push, rate, noise[EXPONENTIAL_FATE])
        if setting.jump_rate:
            jump(setting, dt[k], boxes, parcels, keyed.bits(key, 2 * (first_step + k) + 1))
