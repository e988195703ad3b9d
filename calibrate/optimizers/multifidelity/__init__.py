"""Search on a cheap twin of the model, which a few dear runs correct and keep honest."""

from calibrate.optimizers.multifidelity.search import search_with_twin

__all__ = ["search_with_twin"]
