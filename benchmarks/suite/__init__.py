"""Optimisers side by side on noisy problems: `python -m benchmarks.suite`."""
