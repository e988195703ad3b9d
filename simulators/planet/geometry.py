"""Places on the unit sphere: exact, and rough but fast."""

import math

import numpy as np

from simulators.compiled import kernel

ROUGH_ERROR = 1e-5
"""Covers the error of a distance or a dot product made from rough places, which is under 3e-6."""


@kernel()
def place(theta: float, phi: float) -> tuple[float, float, float]:
    """Eqs. 3.1–3.3, with z = cos θ."""
    return math.sin(theta) * math.cos(phi), math.sin(theta) * math.sin(phi), math.cos(theta)


@kernel()
def is_forbidden(theta: float, phi: float, zones: np.ndarray) -> bool:
    """Whether a place is in a zone. Each row of `zones` is a centre and its radius's cosine."""
    if len(zones) == 0:
        return False
    x, y, z = place(theta, phi)
    for k in range(len(zones)):
        if x * zones[k, 0] + y * zones[k, 1] + z * zones[k, 2] > zones[k, 3]:
            return True
    return False


@kernel(fastmath={"contract"})
def rough_places(theta: np.ndarray, phi: np.ndarray, places: np.ndarray) -> None:
    """Fill the rows x, y and z of `places` in single precision.

    Calls of sin and cos would keep this loop from being vectorised. Where rough places are too
    near a limit to decide, exact ones do.
    """
    x, y, z = places[0], places[1], places[2]
    for i in range(len(theta)):  # apart, as a loop without doubles takes twice as many at once
        x[i], y[i] = _half_angle(theta[i]), _half_angle(phi[i])
    for i in range(len(theta)):
        sin_theta, cos_theta = _rough_sin_cos(x[i])
        sin_phi, cos_phi = _rough_sin_cos(y[i])
        x[i], y[i], z[i] = sin_theta * cos_phi, sin_theta * sin_phi, cos_theta


_SINE = tuple(np.float32((-1) ** k / math.factorial(2 * k + 1)) for k in range(6))
_COSINE = tuple(np.float32((-1) ** k / math.factorial(2 * k)) for k in range(7))


@kernel(fastmath={"contract"}, forceinline=True)
def _half_angle(angle: float) -> np.float32:
    """Half the angle, once that is brought into [−π, π]."""
    turns = angle * (0.5 / math.pi)
    return np.float32(turns - np.rint(turns)) * np.float32(math.pi)


@kernel(fastmath={"contract"}, forceinline=True)
def _rough_sin_cos(half: np.float32) -> tuple[np.float32, np.float32]:
    """Of an angle, from the Taylor series of its half."""
    h2, s, c = half * half, _SINE, _COSINE
    sin = half * (s[0] + h2 * (s[1] + h2 * (s[2] + h2 * (s[3] + h2 * (s[4] + h2 * s[5])))))
    cos = c[0] + h2 * (c[1] + h2 * (c[2] + h2 * (c[3] + h2 * (c[4] + h2 * (c[5] + h2 * c[6])))))
    return (sin + sin) * cos, cos * cos - sin * sin
