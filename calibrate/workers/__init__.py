"""Run simulations here, in worker processes or on a cluster, and survive their faults."""
