"""Random numbers for a whole step at once, in arithmetic that the compiler can vectorise.

Each number is a hash of the step's key and its place in the step, so a parcel meets the same noise
whatever the drift or the door. They have single precision: the polynomials err by less than 10⁻⁶.
"""

import numpy as np

from simulators.compiled import kernel
from simulators.keyed import bits

NORMAL_X, NORMAL_Y, EXPONENTIAL_X, EXPONENTIAL_Y, EXPONENTIAL_FATE = range(5)
ROWS = 5
FAST = {"contract", "nnan", "ninf", "nsz"}

single = np.float32


@kernel(fastmath=FAST)
def exponential(word: np.uint32) -> np.float32:
    """−ln U, for the U in (0, 1] that `word` stands for."""
    uniform = (single(np.int32(word >> np.uint32(1))) + single(0.5)) * single(2.0**-31)
    # U = m·2^k with m in [√½, √2), and ln m = 2·atanh((m − 1)/(m + 1)).
    pattern = single(uniform).view(np.int32)
    k = np.int32(np.int32(pattern - np.int32(0x3F3504F3)) >> np.int32(23))
    m = np.int32(pattern - (k << np.int32(23))).view(np.float32)
    r = (m - single(1)) / (m + single(1))
    r2 = r * r
    series = single(2) + r2 * (single(2 / 3) + r2 * (single(2 / 5) + r2 * single(2 / 7)))
    return -(single(k) * single(np.log(2)) + r * series)


@kernel(fastmath=FAST)
def direction(word: np.uint32) -> tuple[np.float32, np.float32]:
    """The cosine and sine of the angle 2π·word/2³², from Taylor series at a quarter of it."""
    a = single(np.int32(word)) * single(np.pi / 2**33)
    a2 = a * a
    tail = single(1 / 120) + a2 * (single(-1 / 5040) + a2 * single(1 / 362880))
    sin = a + a * a2 * (single(-1 / 6) + a2 * tail)
    tail = single(1 / 24) + a2 * (single(-1 / 720) + a2 * single(1 / 40320))
    cos = single(1) + a2 * (single(-1 / 2) + a2 * tail)
    cos, sin = cos * cos - sin * sin, single(2) * sin * cos
    return cos * cos - sin * sin, single(2) * sin * cos


@kernel(fastmath=FAST)
def fill_noise(noise: np.ndarray, key: np.uint64) -> None:
    """Fill each parcel's column with two standard normals and three unit exponentials."""
    # Hashing has a loop to itself: beside 64-bit integers, vectors hold half as many floats.
    pairs = np.empty((noise.size + 1) // 2, np.uint64)
    for i in range(len(pairs)):
        pairs[i] = bits(key, i)
    words = pairs.view(np.uint32)[: noise.size].reshape(noise.shape)
    for row in range(NORMAL_Y, ROWS):
        for i in range(noise.shape[1]):
            noise[row, i] = exponential(words[row, i])
    for i in range(noise.shape[1]):
        radius = np.sqrt(single(2) * noise[NORMAL_Y, i])  # Box and Muller
        cos, sin = direction(words[NORMAL_X, i])
        noise[NORMAL_X, i], noise[NORMAL_Y, i] = radius * cos, radius * sin
