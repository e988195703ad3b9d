"""The CPU time that "gp" and TPE take to propose a point, as 2000 points pile up."""

import time

import numpy as np

import calibrate
from benchmarks.suite.operations import tandem

STRETCHES = ((500, 600), (1000, 1100), (1700, 1800))


def milliseconds(optimizer: calibrate.GP | calibrate.Optuna) -> list[float]:
    """For each stretch of simulations, the mean time from one to the next."""
    clock = []

    def model(params: dict[str, float], seed: int) -> float:
        clock.append(time.process_time())
        return tandem(np.array(list(params.values())), seed)

    space = {f"rate{station}": (0.7, 5) for station in range(6)}
    calibrate.fit(model, space, optimizer=optimizer, budget=2000, progress=False)
    return [1000 * (clock[end] - clock[start]) / (end - start) for start, end in STRETCHES]


if __name__ == "__main__":
    print("ms a proposal at points", *(f"{start}-{end}" for start, end in STRETCHES))
    for name, optimizer in (("gp", calibrate.GP(runs=1)), ("tpe", calibrate.Optuna(runs=1))):
        print(name, *(f"{each:.0f}" for each in milliseconds(optimizer)))
