"""Sweeps: run a model all over a design, and sum up its outputs without holding them."""
