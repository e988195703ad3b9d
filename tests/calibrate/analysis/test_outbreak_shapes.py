"""Simulated outbreaks with the faults of the real ones in test_warnings.py, for a fresh clone."""

import numpy as np
import pytest

import calibrate
import objectives


def fit_counts(output, expected, ranges, **fixed):
    counts = np.random.default_rng(0).poisson(expected)
    series = objectives.Series(np.arange(1, len(counts) + 1), counts, "cases")
    match = objectives.Match({output: series}, measure="counts")
    return calibrate.fit("sir", ranges, match, fixed={"duration": len(counts), **fixed})


def test_a_symmetric_wave_of_deaths_does_not_determine_the_rates():
    """It is the limit of any SIR model just above its threshold (Kermack and McKendrick)."""
    ranges = {
        "population": calibrate.Real(1e4, 1e6, log=True),
        "initial_infected": calibrate.Real(0.01, 100, log=True),
        "beta": (0.5, 20),
        "gamma": (0.5, 16),
    }
    deaths = 900 / np.cosh(0.2 * np.arange(1, 31) - 3.4) ** 2
    result = fit_counts("removed", deaths, ranges, method="ode")
    assert any("gamma" in each and "cannot be told apart" in each for each in result.warnings)


@pytest.mark.parametrize("method", ["ode", "stochastic"])
def test_a_model_of_one_wave_misses_two(method):
    days = np.arange(1, 51)
    cases = 35 * np.exp(-(((days - 9) / 3) ** 2)) + 8 * np.exp(-(((days - 32) / 6) ** 2))
    ranges = {"beta": (0.1, 5), "gamma": (0.05, 2)}
    fixed = {"population": 300, "initial_infected": 2, "method": method}
    result = fit_counts("cumulative_infections", cases, ranges, **fixed)
    assert any("misses cases systematically" in each for each in result.warnings)
