"""NIST's 27 nonlinear regression problems, read from a folder beside the checkout."""

import re
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy import arctan, cos, exp, pi, sin

FOLDER = Path(__file__).parents[3] / "shared" / "data" / "nist"

Curve = Callable[[np.ndarray, np.ndarray], np.ndarray]


def _saturation(b: np.ndarray, x: np.ndarray) -> np.ndarray:
    return b[0] * (1 - exp(-b[1] * x))


def _chwirut(b: np.ndarray, x: np.ndarray) -> np.ndarray:
    return exp(-b[0] * x) / (b[1] + b[2] * x)


def _two_peaks(b: np.ndarray, x: np.ndarray) -> np.ndarray:
    peaks = b[2] * exp(-(((x - b[3]) / b[4]) ** 2)) + b[5] * exp(-(((x - b[6]) / b[7]) ** 2))
    return b[0] * exp(-b[1] * x) + peaks


def _three_decays(b: np.ndarray, x: np.ndarray) -> np.ndarray:
    return b[0] * exp(-b[1] * x) + b[2] * exp(-b[3] * x) + b[4] * exp(-b[5] * x)


def _cubic_ratio(b: np.ndarray, x: np.ndarray) -> np.ndarray:
    return (b[0] + x * (b[1] + x * (b[2] + x * b[3]))) / (1 + x * (b[4] + x * (b[5] + x * b[6])))


def _three_cycles(b: np.ndarray, x: np.ndarray) -> np.ndarray:
    cycles = ((12, b[1], b[2]), b[3:6], b[6:9])
    return b[0] + sum(c * cos(2 * pi * x / t) + s * sin(2 * pi * x / t) for t, c, s in cycles)


CURVES: dict[str, Curve] = {
    "Bennett5": lambda b, x: b[0] * (b[1] + x) ** (-1 / b[2]),
    "BoxBOD": _saturation,
    "Chwirut1": _chwirut,
    "Chwirut2": _chwirut,
    "DanWood": lambda b, x: b[0] * x ** b[1],
    "ENSO": _three_cycles,
    "Eckerle4": lambda b, x: b[0] / b[1] * exp(-0.5 * ((x - b[2]) / b[1]) ** 2),
    "Gauss1": _two_peaks,
    "Gauss2": _two_peaks,
    "Gauss3": _two_peaks,
    "Hahn1": _cubic_ratio,
    "Kirby2": lambda b, x: (b[0] + x * (b[1] + x * b[2])) / (1 + x * (b[3] + x * b[4])),
    "Lanczos1": _three_decays,
    "Lanczos2": _three_decays,
    "Lanczos3": _three_decays,
    "MGH09": lambda b, x: b[0] * (x**2 + x * b[1]) / (x**2 + x * b[2] + b[3]),
    "MGH10": lambda b, x: b[0] * exp(b[1] / (x + b[2])),
    "MGH17": lambda b, x: b[0] + b[1] * exp(-x * b[3]) + b[2] * exp(-x * b[4]),
    "Misra1a": _saturation,
    "Misra1b": lambda b, x: b[0] * (1 - (1 + b[1] * x / 2) ** -2),
    "Misra1c": lambda b, x: b[0] * (1 - (1 + 2 * b[1] * x) ** -0.5),
    "Misra1d": lambda b, x: b[0] * b[1] * x / (1 + b[1] * x),
    "Nelson": lambda b, x: b[0] - b[1] * x[0] * exp(-b[2] * x[1]),
    "Rat42": lambda b, x: b[0] / (1 + exp(b[1] - b[2] * x)),
    "Rat43": lambda b, x: b[0] / (1 + exp(b[1] - b[2] * x)) ** (1 / b[3]),
    "Roszman1": lambda b, x: b[0] - b[1] * x - arctan(b[2] / (x - b[3])) / pi,
    "Thurber": _cubic_ratio,
}


@dataclass(frozen=True, eq=False)
class Regression:
    """One data set with its model and certified solution."""

    name: str
    x: np.ndarray
    y: np.ndarray
    starts: np.ndarray
    """NIST's two starting points, one a row."""
    certified: np.ndarray
    certified_deviations: np.ndarray
    certified_sse: float

    def predict(self, b: np.ndarray) -> np.ndarray:
        """The curve at the data's x. Not finite where the model overflows or is undefined."""
        with np.errstate(all="ignore"):
            return CURVES[self.name](np.asarray(b, dtype=float), self.x)

    @property
    def bounds(self) -> dict[str, tuple[float, float]]:
        """From 0 to five times the larger starting value, which holds every certified value."""
        low = 5 * np.minimum(self.starts.min(axis=0), 0)
        high = 5 * np.maximum(self.starts.max(axis=0), 0)
        if self.name == "ENSO":  # NIST starts an amplitude with the wrong sign
            amplitudes = [1, 2, 4, 5, 7, 8]
            high[amplitudes] = np.maximum(high, -low)[amplitudes]
            low[amplitudes] = -high[amplitudes]
        return {f"b{i + 1}": (float(low[i]), float(high[i])) for i in range(len(low))}


def read(path: Path) -> Regression:
    """Read one of NIST's .dat files."""
    text = path.read_text()
    table = np.array([row.split() for row in re.findall(r"^ *b\d+ *=(.*)$", text, re.M)], float)
    sse = float(re.findall(r"Residual Sum of Squares: *(\S+)", text)[0])
    y, *x = np.loadtxt(text.splitlines()[60:], unpack=True)
    if path.stem == "Nelson":
        y = np.log(y)
    return Regression(path.stem, np.squeeze(x), y, table[:, :2].T, table[:, 2], table[:, 3], sse)


def regressions(folder: Path = FOLDER) -> list[Regression]:
    """All the problems in the folder; none if it is absent."""
    return [read(path) for path in sorted(folder.glob("*.dat"))]
