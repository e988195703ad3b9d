"""The seeds that simulations get, from the study's seed alone."""

import numpy as np

_WORD = 2**32 - 1
_MULTIPLIER = 0x9E3779B1  # Knuth's: a prime near 2³² over the golden ratio
_INVERSE = pow(_MULTIPLIER, -1, 2**32)

# Searches count their runs from 0. These blocks keep the seeds of other uses apart from theirs.
PROBES = 2**30
"""Repeats that show whether a model is deterministic."""
CONFIRMATIONS = PROBES + 2**29
"""Runs that show whether a target cost has really been reached."""
FRESH = 2**31
"""Validation and analysis."""


class Seeds:
    """Maps run numbers below 2³² to seeds, one to one: different runs never share a seed."""

    def __init__(self, study_seed: int) -> None:
        self._keys: list[int] = np.random.SeedSequence(study_seed).generate_state(3).tolist()

    def __getitem__(self, run: int) -> int:
        # Adding, multiplying by an odd number and folding down are each invertible on 32 bits.
        for key in self._keys:
            run = (run + key) * _MULTIPLIER & _WORD
            run ^= run >> 16
        return run

    def run_of(self, seed: int) -> int:
        """The run that has this seed."""
        for key in reversed(self._keys):
            seed ^= seed >> 16
            seed = seed * _INVERSE - key & _WORD
        return seed
