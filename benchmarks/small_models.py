"""The cost of a run of `sir` and `service`, and how much noise a shared seed cancels.

python -m benchmarks.small_models
"""

import time
import timeit
from functools import partial

import numpy as np
from scipy.integrate import odeint

import simulators

SCHOOL = {"population": 763, "initial_infected": 3, "beta": 1.78, "gamma": 0.437, "duration": 13}
SCHOOL["output_times"] = list(range(14))
CHANGES = {"change_times": [2, 6], "change_factors": [0.8, 0.5], "change_duration": 4}
TIMED = {
    "sir, equations": ("sir", SCHOOL | {"method": "ode"}),
    "sir, events": ("sir", SCHOOL),
    "sir, 100 million people": ("sir", SCHOOL | {"population": 1e8, "duration": 40}),
    "sir, equations, two smooth changes": ("sir", SCHOOL | CHANGES | {"method": "ode"}),
    "sir, events, two smooth changes": ("sir", SCHOOL | CHANGES),
    "service, events": ("service", {}),
    "service, diffusion": ("service", {"method": "diffusion"}),
}
NUDGED = {
    "planet": ("mobility_theta", "peak_infected"),
    "sir": ("beta", "peak_infected"),
    "service": ("arrival_rate", "mean_length"),
}


def school_with_scipy() -> np.ndarray:
    def slope(state: np.ndarray, _: float) -> tuple[float, float]:
        infections = SCHOOL["beta"] * state[0] * state[1] / SCHOOL["population"]
        return -infections, infections - SCHOOL["gamma"] * state[1]

    return odeint(slope, (760, 3), SCHOOL["output_times"], rtol=1e-10, atol=1e-10)


def time_runs() -> None:
    runs = {name: partial(simulators.get(model).simulate, p) for name, (model, p) in TIMED.items()}
    runs["sir, equations by SciPy's odeint"] = school_with_scipy
    rounds = [
        [timeit.timeit(run, number=100, timer=time.process_time) / 100 for run in runs.values()]
        for _ in range(7)
    ]
    for name, seconds in zip(runs, np.min(rounds, axis=0), strict=True):
        print(f"{name}: {seconds * 1e6:.0f} µs")


def compare_noise(runs: int = 200) -> None:
    """The noise in the effect of a 2% change, with the same seed and with different ones."""
    for name, (parameter, output) in NUDGED.items():
        model = simulators.get(name)
        default = model.parameter(parameter).default
        before, after = (
            np.array([model.simulate({parameter: value}, seed)[output] for seed in range(runs)])
            for value in (default, 1.02 * default)
        )
        ratio = np.std(after - np.roll(before, 1)) / np.std(after - before)
        print(f"{name}: a shared seed divides the standard deviation by {ratio:.1f}")


if __name__ == "__main__":
    time_runs()
    compare_noise()
