import numpy as np
import pytest
from scipy import stats

import objectives
from calibrate import Integer, Real
from calibrate.core.space import Space
from calibrate.kinds.posterior.inference.rounds import Inference
from calibrate.kinds.posterior.inference.schedule import later_rounds
from calibrate.kinds.posterior.inference.smc import Sampler
from calibrate.kinds.posterior.noise import LossNoise
from calibrate.kinds.posterior.prior import Prior
from calibrate.kinds.posterior.priors import check_priors
from calibrate.kinds.posterior.surrogates.autoregression import Autoregression
from calibrate.kinds.posterior.surrogates.emulator import Emulator
from calibrate.kinds.posterior.surrogates.polynomial import fit_polynomial
from calibrate.kinds.posterior.surrogates.scaling import choose_power
from calibrate.kinds.posterior.surrogates.stacking import stack
from calibrate.kinds.posterior.surrogates.usable import Chance, resemble_data
from calibrate.kinds.posterior.target import Target


@pytest.fixture(params=range(5))
def rng(request):
    return np.random.default_rng(request.param)


@pytest.mark.parametrize(
    ("span", "given", "exact"),
    [
        (Real(0, 10), None, stats.uniform(0, 10)),
        (Real(1, 100, log=True), None, stats.loguniform(1, 100)),
        (Real(1, 100, log=True), stats.uniform(0, 1000), stats.uniform(1, 99)),
        (Real(0, 10), stats.uniform(2, 3), stats.uniform(2, 3)),
        (Real(0, 1e6), stats.lognorm(0.2, scale=0.125), stats.lognorm(0.2, scale=0.125)),
        (Real(1, 3), stats.Normal(mu=0, sigma=1), stats.truncnorm(1, 3)),
        (Real(0, 1), stats.beta(0.5, 0.5), stats.beta(0.5, 0.5)),
        (Integer(0, 10**7), stats.norm(5e6, 1e5), stats.norm(5e6, 1e5)),
    ],
)
def test_with_no_information_the_sampler_gives_the_prior(span, given, exact):
    space = Space({"x": span})
    prior = Prior(space, check_priors(given and {"x": given}, space).marginals)
    sampler = Sampler(prior, None, lambda rows: np.zeros(len(rows)), np.random.default_rng(0))
    sampler.temper(1.0)
    assert stats.kstest(prior.values(sampler.draws(5000))[:, 0], exact.cdf).statistic < 0.03


def test_the_sampler_weighs_a_narrow_mode_against_a_broad_one(rng):
    def log_likelihood(rows):
        modes = [stats.norm.logpdf(rows, *mode).sum(axis=1) for mode in ((0.3, 0.05), (0.8, 0.01))]
        return np.logaddexp(np.log(0.7) + modes[0], np.log(0.3) + modes[1])

    sampler = Sampler(Prior(Space({"x": (-1, 1), "y": (-1, 1)})), None, log_likelihood, rng)
    sampler.temper(1.0)
    assert (sampler.draws(3000)[:, 0] > 0.6).mean() == pytest.approx(0.3, abs=0.04)


def test_the_polynomial_finds_its_few_terms_among_many_variables(rng):
    x = rng.normal(size=(8, 500))
    fitted = fit_polynomial(x, 1 + x[0] - 2 * x[3] * x[5] + x[2] ** 3 + rng.normal(0, 0.1, 500))
    large = {t: round(c, 1) for t, c in zip(fitted.terms, fitted.coefficients, strict=True)}
    assert {t: c for t, c in large.items() if c} == {(): 1, (0,): 1, (3, 5): -2, (2, 2, 2): 1}
    assert len(fitted.terms) <= 6


def test_the_autoregression_learns_spreads_and_correlations_that_depend_on_theta(rng):
    theta = rng.uniform(-1.5, 1.5, (1500, 2))
    first = np.exp(theta[:, 0]) * rng.normal(size=1500)
    centre = theta[:, 1] * first * np.exp(-theta[:, 0])
    x = np.column_stack([first, rng.normal(centre)])
    exact = stats.norm.logpdf(first, 0, np.exp(theta[:, 0])) + stats.norm.logpdf(x[:, 1], centre)
    assert np.std(Autoregression(theta, x).log_density(theta, x) - exact) < 0.25


@pytest.mark.parametrize("power", [1.0, 0.5, 0.0])
def test_the_transform_suits_the_noise(power, rng):
    theta = rng.uniform(-1, 1, (300, 1))
    mean = 200 * (1.1 + theta) ** 2 * np.ones(3)
    values = {
        1.0: rng.normal(mean, 0.3),
        0.5: rng.poisson(mean),
        0.0: rng.lognormal(np.log(mean), 0.5),
    }
    assert choose_power(theta, values[power], mean[0], rng).power == power


def test_stacking_prefers_the_true_likelihood_and_flattens_one_that_is_too_sure(rng):
    theta = rng.normal(0, 2, (600, 25))
    x = theta[:, :1] + rng.normal(size=(600, 1))

    def ratios(shift, sd):
        logs = stats.norm.logpdf(x, theta + shift, sd)
        return logs[:, 1:] - logs[:, :1]

    assert stack(np.array([ratios(0, 1), ratios(1.5, 1)]))[0] > 0.75
    assert stack(np.array([ratios(0, 0.5)]))[0] == pytest.approx(0.25, abs=0.07)


def test_outbreaks_that_die_out_are_set_aside_and_their_chance_is_learnt(rng):
    theta = rng.uniform(1.2, 4, (800, 1))
    grows = rng.random(800) > 1 / theta[:, 0]
    rows = rng.poisson(0.2 + grows[:, None] * (200 + 20 * theta) * np.ones(6)).astype(float)
    usable = resemble_data(theta, rows, np.full(6, 250.0), [slice(0, 6)], rng)
    assert np.array_equal(usable, grows)
    assert np.abs(np.exp(Chance(theta, usable)(theta)) - (1 - 1 / theta[:, 0])).mean() < 0.06
    assert resemble_data(theta[grows], rows[grows], np.full(6, 250.0), [slice(0, 6)], rng).all()


@pytest.mark.parametrize("runs", [0, 1, 39, 81, 1000, 99_999])
@pytest.mark.parametrize("deterministic", [False, True])
def test_rounds_spend_exactly_their_runs(runs, deterministic):
    sizes = later_rounds(runs, 2, deterministic)
    assert sum(sizes) == runs
    assert all(size > 0 for size in sizes)


def test_an_emulated_dispersion_stays_above_zero(rng):
    match = objectives.Match({"y": [3, 9, 4]}, "negative_binomial", dispersion="k")
    prior = Prior(Space({"mean": (1, 10), "k": Real(0.01, 1e4, log=True)}))
    data = match.observed()
    target = Target(prior, data[0].values, [slice(0, 3)], LossNoise(data), True, np.arange(3))
    coordinates = prior.draw(30, rng)
    runs = target.show(coordinates, prior.values(coordinates)[:, [0, 0, 0, 1]], rng)
    others = prior.draw(200, rng)
    found = Emulator(target, runs, rng).rows(others)[:, 3]
    assert found == pytest.approx(prior.values(others)[:, 1], rel=0.05)


def test_earlier_runs_far_beyond_a_prior_are_left_out(rng):
    space = Space({"x": (-100, 100)})
    prior = Prior(space, check_priors({"x": stats.norm(0, 0.1)}, space).marginals)
    inference = Inference(Target(prior, np.zeros(1), [slice(0, 1)]), 0)
    values = np.array([[-90.0], [-0.2], [0.3], [2.0]])
    inference.start_from(space.points(values), values, np.ones(4, dtype=bool))
    assert sorted(inference.runs.rows[:, 0]) == [-0.2, 0.3]
