"""Runs a model on draws from a fit or a posterior, beyond the data and under scenarios."""
