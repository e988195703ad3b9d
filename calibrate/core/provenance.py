"""The software that produced a result."""

import functools
import platform
from importlib.metadata import PackageNotFoundError, version

_PACKAGES = ("calibrate-sim", "numpy", "scipy", "numba", "scikit-learn", "optuna")


@functools.cache
def versions() -> dict[str, str]:
    """The versions on which a result's digits may depend."""
    found = {"python": platform.python_version()}
    for package in _PACKAGES:
        try:
            found[package] = version(package)
        except PackageNotFoundError:  # run from a source tree
            found[package] = "unknown"
    return found
