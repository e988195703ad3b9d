"""The searches. Each sees a `Problem` on the unit cube, and nothing else."""
