"""The quantiles that an export can be asked for."""

from typing import Any

import numpy as np

from calibrate.core.checks import is_number
from calibrate.core.errors import InputError

USUAL = (0.025, 0.05, 0.25, 0.5, 0.75, 0.95, 0.975)
"""The median, and the ends of the 50%, 90% and 95% intervals."""


def check_shares(quantiles: Any) -> list[float]:
    """One share or several from 0 to 1, or for True the usual ones."""
    shares = USUAL if quantiles is True else np.atleast_1d(quantiles).tolist()
    if not shares or not all(is_number(share) and 0 <= share <= 1 for share in shares):
        raise InputError(f"quantiles = {quantiles!r} is not valid: give shares from 0 to 1")
    return list(shares)
