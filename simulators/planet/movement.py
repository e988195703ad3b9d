"""Where agents start, and how they move (Eqs. 3.7 and 3.8) around forbidden zones."""

import math

import numpy as np

from simulators.compiled import kernel
from simulators.keyed import Key, bits, uniform
from simulators.planet.geometry import ROUGH_ERROR, is_forbidden, rough_places
from simulators.planet.roster import MOVING, Roster
from simulators.planet.state import PLACE, REDRAW, Agents

MOST_REDRAWS = 100


@kernel()
def scatter(agents: Agents, zones: np.ndarray, seed: int) -> None:
    """Give each agent its key and its first place, with θ and φ uniform."""
    root = bits(seed, 0)
    for i in range(len(agents.key)):
        agents.key[i] = bits(root, i)
        stream = bits(agents.key[i], PLACE)
        for draw in range(0, 2**62, 2):  # the zones are known to leave room
            theta, phi = math.pi * uniform(stream, draw), 2 * math.pi * uniform(stream, draw + 1)
            if not is_forbidden(theta, phi, zones):
                agents.theta[i], agents.phi[i] = theta, phi
                break


@kernel(forceinline=True)
def _strides(key: Key, counter: int) -> tuple[float, float]:
    """Two numbers uniform on (−1, 1), from the halves of one draw."""
    draw = bits(key, counter)
    high, low = np.int32(draw >> np.uint64(32)), np.int32(draw)
    return (float(high) + 0.5) * 2.0**-31, (float(low) + 0.5) * 2.0**-31


@kernel()
def move(
    roster: Roster,
    mobility_theta: float,
    mobility_phi: float,
    zones: np.ndarray,
    step: int,
    places: np.ndarray,
    previous: np.ndarray,
) -> None:
    """Move the agents once, and fill `places` with their rough places. `previous` is scratch."""
    count = roster.ends[MOVING]
    key, theta, phi = roster.key[:count], roster.theta[:count], roster.phi[:count]
    old_theta, old_phi = previous[0], previous[1]
    for i in range(count if len(zones) else 0):
        old_theta[i], old_phi[i] = theta[i], phi[i]
    for i in range(len(key)):
        along, across = _strides(key[i], step)
        theta[i] += mobility_theta * along
        phi[i] += mobility_phi * across
    rough_places(theta, phi, places)

    redrawn = False
    for zone in range(len(zones)):
        x, y, z, rim = zones[zone, 0], zones[zone, 1], zones[zone, 2], zones[zone, 3]
        for i in range(len(key)):
            if x * places[0, i] + y * places[1, i] + z * places[2, i] < rim - ROUGH_ERROR:
                continue
            stream = bits(bits(key[i], REDRAW), step)
            for attempt in range(MOST_REDRAWS + 1):
                if not is_forbidden(theta[i], phi[i], zones):
                    break
                along, across = _strides(stream, attempt) if attempt < MOST_REDRAWS else (0.0, 0.0)
                theta[i] = old_theta[i] + mobility_theta * along
                phi[i] = old_phi[i] + mobility_phi * across
                redrawn = True
    if redrawn:
        rough_places(theta, phi, places)
