"""Search on a low-fidelity model (the twin), which a few high-fidelity runs correct."""

from calibrate.optimizers.multifidelity.search import search_with_twin

__all__ = ["search_with_twin"]
