"""An outbreak in daily steps. Put your own model in its place."""

import numpy as np


def simulate(params, seed):
    rng = np.random.default_rng(seed)  # all randomness must come from the seed
    population = params["population"]
    susceptible, infected = population - 10, 10
    curve = [infected]
    for _ in range(params["days"]):
        cases = rng.binomial(susceptible, 1 - np.exp(-params["beta"] * infected / population))
        recoveries = rng.binomial(infected, 1 - np.exp(-params["gamma"]))
        susceptible -= cases
        infected += cases - recoveries
        curve.append(infected)
    return {"time": np.arange(len(curve)), "infected": np.array(curve)}
