import numpy as np
import pytest
from scipy import stats

from simulators import keyed

DRAWS = range(20_000)


def test_bits_are_the_reference_sequence_of_splitmix64():
    assert [keyed.bits(0, k) for k in range(2)] == [0xE220A8397B1DCDAF, 0x6E789E6AA1B965F4]


@pytest.mark.parametrize(
    ("draw", "law"),
    [(keyed.uniform, "uniform"), (keyed.exponential, "expon"), (keyed.normal, "norm")],
)
def test_continuous_draws_follow_their_laws(draw, law):
    assert stats.kstest([draw(5, k) for k in DRAWS], law).pvalue > 0.001


@pytest.mark.parametrize(
    ("trials", "chance"), [(1, 0.3), (40, 0.9), (10**9, 2e-8), (300, 0.6), (10**6, 1.2e-4)]
)
def test_binomial_draws_follow_their_law(trials, chance):
    counts = np.sort([keyed.binomial(float(trials), chance, 5, k) for k in DRAWS])
    values = np.unique(counts)
    shares = np.searchsorted(counts, values, side="right") / len(counts)
    assert np.abs(shares - stats.binom.cdf(values, trials, chance)).max() < 0.012
