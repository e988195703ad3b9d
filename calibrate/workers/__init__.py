"""Run simulations in this process, in worker processes or on a cluster, and survive their faults."""
