"""Local descents on a cost that is deterministic, or made so by fixed seeds."""
